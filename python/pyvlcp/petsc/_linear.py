"""The linear solves: GMRES with the first preconditioner that works, or what the user's options choose."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from petsc4py import PETSc

from ._group import Group, describe

PREFIX = "vlcp_"

#: Rounding keeps GMRES from a smaller relative residual. The next Newton step gains the rest.
_FINEST_FORCING = 1e-10

_LOGGER = logging.getLogger("pyvlcp.petsc")


class Method(NamedTuple):
    """Defaults for PETSc's options, without the prefix."""

    name: str
    options: dict[str, object]


#: On a graph that mixes fast, coarse levels would be dense, and are not needed.
_INCOMPLETE = Method("incomplete LU", {"pc_type": "bjacobi", "ksp_max_it": 300})

#: Unlike hypre's defaults, these keep the coarse levels sparse in three and more dimensions.
_HYPRE = {
    "pc_type": "hypre",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
}
_MULTIGRID = Method(
    "multigrid", {"ksp_max_it": 90} | (_HYPRE if PETSc.Sys.hasExternalPackage("hypre") else {"pc_type": "gamg"})
)

#: For what is too far from a diffusion. A parallel direct solver would gather the pattern on one rank.
_SCHWARZ = Method(
    "additive Schwarz with LU",
    {
        "pc_type": "asm",
        "pc_asm_overlap": 4,
        "sub_pc_type": "lu",
        "sub_pc_factor_shift_type": "nonzero",
        "ksp_gmres_restart": 150,
        "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
        "ksp_max_it": 1500,
    },
)

_USERS = Method("the chosen preconditioner", {})


class Linear:
    """Solves with one matrix after another. A method that has failed once is not tried again."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._methods: list[Method] = []
        self._matrix: Any = None
        self._ksp: Any = None
        self._most_iterations = 0
        group.cleanup.callback(self.release)

    def release(self) -> None:
        """Frees the matrix and its preconditioner."""
        for thing in filter(None, (self._ksp, self._matrix)):
            thing.destroy()

    def set_matrix(self, matrix: Any, is_mesh: bool) -> None:
        self._matrix = matrix
        if self._methods:
            return
        if PETSc.Options(PREFIX).hasName("pc_type"):
            self._methods = [_USERS]
        else:
            self._methods = [_MULTIGRID, _SCHWARZ] if is_mesh else [_INCOMPLETE, _MULTIGRID, _SCHWARZ]

    def solve(self, rhs: Any, x: Any, forcing: float) -> str | None:
        """Writes the solution to `x`, or else returns the cause of the failure."""
        while True:
            found = self._group.first(self._attempt(rhs, x, forcing))
            if found is None:
                return None
            cause = f"{found[1]}, using {self._methods[0].name}"
            _LOGGER.debug("a linear solve failed with %s", cause)
            if self._ksp:
                self._ksp.destroy()
            if len(self._methods) == 1 or any(self._group.halted()):
                return cause
            del self._methods[0]

    def _attempt(self, rhs: Any, x: Any, forcing: float) -> str | None:
        try:
            # The solvers of subdomains read their options only in the first solve.
            with _defaults(self._methods[0].options):
                if not self._ksp:
                    self._create()
                is_users = PETSc.Options(PREFIX).hasName("ksp_rtol")
                rtol = None if is_users else max(forcing, _FINEST_FORCING)
                self._ksp.setTolerances(rtol=rtol, max_it=self._most_iterations)
                self._ksp.solve(rhs, x)
        except PETSc.Error as error:
            return describe(error)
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
        self._most_iterations = ksp.getTolerances()[3]

    def _watch(self, ksp: Any, iteration: int, _norm: float) -> None:
        """Ends a solve at the time limit or on an interrupt, whatever its test of convergence."""
        if any(self._group.halted()):
            ksp.setTolerances(max_it=iteration + 1)


@contextmanager
def _defaults(values: dict[str, object]) -> Iterator[None]:
    """Puts those of the `values` into PETSc's options that the user has not set, and takes them out again."""
    options = PETSc.Options(PREFIX)
    added = [name for name in values if not options.hasName(name)]
    for name in added:
        options.setValue(name, values[name])
    try:
        yield
    finally:
        for name in added:
            options.delValue(name)
