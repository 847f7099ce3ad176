"""Exact solutions of large sparse vertical linear complementarity problems, and nonlinear ones."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ._native import __version__

if TYPE_CHECKING:
    from ._batch import BatchGradient, BatchResult, DegenerateWarning, solve_batch
    from ._game import solve_game
    from ._mdp import MdpSolver, solve_average_mdp, solve_finite_mdp, solve_mdp
    from ._nonlinear import NonlinearSolver, check_jacobian, nonlinear_sensitivity, solve_nonlinear
    from ._results import (
        Attempt,
        AverageMdpResult,
        Continuation,
        FiniteMdpResult,
        GameResult,
        Gradient,
        Iteration,
        JacobianCheck,
        MdpResult,
        NonlinearResult,
        Result,
    )
    from ._sensitivity import Sensitivity
    from ._settings import LinearSettings, Settings
    from ._solver import Solver, solve
    from ._steps import Progress, StepsResult, solve_steps

__all__ = [
    "Attempt",
    "AverageMdpResult",
    "BatchGradient",
    "BatchResult",
    "Continuation",
    "DegenerateWarning",
    "FiniteMdpResult",
    "GameResult",
    "Gradient",
    "Iteration",
    "JacobianCheck",
    "LinearSettings",
    "MdpResult",
    "MdpSolver",
    "NonlinearResult",
    "NonlinearSolver",
    "Progress",
    "Result",
    "Sensitivity",
    "Settings",
    "Solver",
    "StepsResult",
    "__version__",
    "check_jacobian",
    "nonlinear_sensitivity",
    "solve",
    "solve_average_mdp",
    "solve_batch",
    "solve_finite_mdp",
    "solve_game",
    "solve_mdp",
    "solve_nonlinear",
    "solve_steps",
]

#: The modules that define those names. They load on first use, since the command needs neither NumPy nor SciPy.
_MODULES = ("._results", "._settings", "._solver", "._batch", "._steps", "._mdp", "._game", "._nonlinear")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("petsc", "torch", "jax"):
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        for module in _MODULES:
            defined = vars(import_module(module, __name__))
            globals().update({public: defined[public] for public in __all__ if public in defined})
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if "pyomo.opt" in sys.modules:
    try:
        import_module(".pyomo", __name__)
    except Exception as cause:
        # The rest of the package does not need Pyomo.
        import_module("logging").getLogger(__name__).warning("SolverFactory('vlcp') is not registered: %s", cause)
