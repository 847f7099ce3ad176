"""Exact solutions of large sparse vertical linear complementarity problems."""

from ._mdp import solve_mdp
from ._native import __version__
from ._results import Gradient, Iteration, MdpResult, Result
from ._solver import Sensitivity, Solver, solve

__all__ = ["Gradient", "Iteration", "MdpResult", "Result", "Sensitivity", "Solver", "__version__", "solve", "solve_mdp"]
