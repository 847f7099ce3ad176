"""The linear solves: GMRES with the first preconditioner that works, or what the user's options choose."""

from __future__ import annotations

import faulthandler
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from petsc4py import PETSc

from ._group import Group, describe
from ._options import defaults

PREFIX = "vlcp_"

#: Rounding keeps GMRES from a smaller relative residual. The next Newton step gains the rest.
_FINEST_FORCING = 1e-10

#: A rank on which PETSc has raised an error waits so many seconds for the others.
_PATIENCE = 120

_LOGGER = logging.getLogger("pyvlcp.petsc")


class Method(NamedTuple):
    """Defaults for PETSc's options, without the prefix."""

    name: str
    options: dict[str, object]


#: On a graph that mixes fast, coarse levels would be dense, and are not needed.
_INCOMPLETE = Method("incomplete LU", {"pc_type": "bjacobi", "ksp_gmres_restart": 60, "ksp_max_it": 900})

#: Unlike hypre's defaults, these keep the coarse levels sparse in three and more dimensions.
_HYPRE = {
    "pc_type": "hypre",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_agg_nl": 1,
    # Elimination on a singular coarsest level would raise an error on its rank alone.
    "pc_hypre_boomeramg_relax_type_coarse": "symmetric-SOR/Jacobi",
    "pc_hypre_boomeramg_grid_sweeps_coarse": 4,
}
_MULTIGRID = Method(
    "multigrid", {"ksp_max_it": 90} | (_HYPRE if PETSc.Sys.hasExternalPackage("hypre") else {"pc_type": "gamg"})
)

#: For what is too far from a diffusion. A parallel direct solver would gather the pattern on one rank.
_SCHWARZ = Method(
    "additive Schwarz with LU",
    {
        "pc_type": "asm",
        "pc_asm_overlap": 3,
        "sub_pc_type": "lu",
        "sub_pc_factor_mat_solver_type": "mumps" if PETSc.Sys.hasExternalPackage("mumps") else "petsc",
        "ksp_gmres_restart": 150,
        "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
        "ksp_max_it": 1500,
    },
)

_USERS = Method("the chosen preconditioner", {})


class _Halted(Exception):
    """The time limit or an interrupt has come."""


class Linear:
    """Solves with one matrix after another. A method that has failed once is not tried again."""

    def __init__(self, group: Group) -> None:
        self._group = group
        # A rank may leave a solve while the others are in it. Its messages must not be taken for theirs.
        self._afterwards = group.on_new_communicator()
        self._methods: list[Method] = []
        self._matrix: Any = None
        self._ksp: Any = None
        self._is_halted = False
        group.cleanup.callback(self.release)

    def release(self) -> None:
        """Frees the matrix and its preconditioner."""
        _destroy(self._ksp)
        _destroy(self._matrix)
        self._ksp = self._matrix = None

    def set_matrix(self, matrix: Any, is_mesh: bool) -> None:
        self._matrix = matrix
        if self._methods:
            return
        if PETSc.Options(PREFIX).hasName("pc_type"):
            self._methods = [_USERS]
        else:
            self._methods = [*((_MULTIGRID, _INCOMPLETE) if is_mesh else (_INCOMPLETE, _MULTIGRID)), _SCHWARZ]

    def solve(self, rhs: Any, x: Any, forcing: float) -> str | None:
        """Writes the solution to `x`, or else returns the cause of the failure."""
        while True:
            found = self._agree(rhs, x, forcing)
            if found is None:
                return None
            cause = f"{found[1]}, using {self._methods[0].name}"
            _LOGGER.debug("a linear solve failed with %s", cause)
            _destroy(self._ksp)
            self._ksp = None
            if len(self._methods) == 1 or any(self._group.halted()):
                return cause
            del self._methods[0]

    def _agree(self, rhs: Any, x: Any, forcing: float) -> tuple[int, str] | None:
        """Makes an attempt, and returns the first rank on which it failed, with the cause."""
        try:
            failure = self._attempt(rhs, x, forcing)
        except Exception as error:
            # From petsc4py 3.23 on, an exception in a callback comes back as `PETSc.Error`.
            if self._is_halted:
                return 0, "a limit"
            _LOGGER.warning("PETSc raised an error in a linear solve: %s", describe(error))
            with _watchdog():
                return self._afterwards.first(describe(error))
        return self._afterwards.first(failure)

    def _attempt(self, rhs: Any, x: Any, forcing: float) -> str | None:
        # The solvers of subdomains read their options only in the first solve.
        with defaults(PREFIX, self._methods[0].options):
            if self._ksp is None:
                self._create()
            if not PETSc.Options(PREFIX).hasName("ksp_rtol"):
                self._ksp.setTolerances(rtol=max(forcing, _FINEST_FORCING))
            self._ksp.solve(rhs, x)
        reason = self._ksp.getConvergedReason()
        _LOGGER.debug("%s: %d iterations", self._methods[0].name, self._ksp.getIterationNumber())
        names = (name for name, code in vars(PETSc.KSP.ConvergedReason).items() if code == reason)
        return None if reason > 0 else next(names, f"reason {reason}")

    def _create(self) -> None:
        ksp = self._ksp = PETSc.KSP().create(self._group.comm)
        ksp.setOptionsPrefix(PREFIX)
        ksp.setOperators(self._matrix)
        ksp.setTolerances(atol=0)
        if not PETSc.Options(PREFIX).hasName("ksp_type"):
            # GMRES then measures the true residual, which a poor preconditioner cannot flatter.
            ksp.setPCSide(PETSc.PC.Side.RIGHT)
        ksp.setFromOptions()
        ksp.setMonitor(self._watch)

    def _watch(self, *_: object) -> None:
        """Leaves a solve on all ranks at once, whatever its method and its test of convergence."""
        self._is_halted = any(self._group.halted())
        if self._is_halted:
            raise _Halted


def _destroy(thing: Any) -> None:
    # A solver that was left by an error may refuse. That error is the one to report.
    if thing is not None:
        with suppress(PETSc.Error):
            thing.destroy()


@contextmanager
def _watchdog() -> Iterator[None]:
    """Ends the process, and so the job, if the other ranks do not come.

    Where one rank runs out of memory, say, the others wait for it inside PETSc, and nothing else reaches them.
    """
    faulthandler.dump_traceback_later(_PATIENCE, exit=True, file=2)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
