"""Exact solutions of large sparse vertical linear complementarity problems."""

from ._mdp import solve_mdp
from ._native import __version__
from ._results import Attempt, Gradient, Iteration, MdpResult, Result
from ._solver import Sensitivity, Solver, solve

__all__ = [
    "Attempt",
    "Gradient",
    "Iteration",
    "MdpResult",
    "Result",
    "Sensitivity",
    "Solver",
    "__version__",
    "solve",
    "solve_mdp",
]
