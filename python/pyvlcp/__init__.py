"""Exact solutions of large sparse vertical linear complementarity problems."""

from ._batch import solve_batch
from ._mdp import solve_mdp
from ._native import __version__
from ._results import Attempt, BatchResult, Gradient, Iteration, MdpResult, Result
from ._solver import Sensitivity, Solver, solve

__all__ = [
    "Attempt",
    "BatchResult",
    "Gradient",
    "Iteration",
    "MdpResult",
    "Result",
    "Sensitivity",
    "Solver",
    "__version__",
    "solve",
    "solve_batch",
    "solve_mdp",
]
