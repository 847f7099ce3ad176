"""The calls that the library's loops make on PETSc; see the trait `Ranks` in the Rust source."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from .._arrays import Floats, Indices
from ._group import Group
from ._linear import Linear


class Ranks:
    """Connects the pieces. This rank's has the variables with these `numbers`, and owns its part of `layout`."""

    def __init__(self, group: Group, layout: Any, numbers: Indices) -> None:
        self.max = group.max
        self.sum = group.sum
        self.halted = group.halted
        self._numbers = numbers.astype(PETSc.IntType)
        self._own = slice(*np.searchsorted(numbers, layout.getOwnershipRange()))
        self._whole = group.keep(layout.duplicate())
        self._solution = group.keep(layout.duplicate())
        self._piece = group.keep(PETSc.Vec().createSeq(numbers.size, comm=PETSc.COMM_SELF))
        wanted = group.keep(PETSc.IS().createGeneral(self._numbers, comm=PETSc.COMM_SELF))
        self._scatter = group.keep(PETSc.Scatter().create(self._whole, wanted, self._piece, None))
        self._linear = Linear(group)

    def share(self, values: Floats) -> Floats:
        self._whole.array_w[:] = values[self._own]
        return self._to_piece()

    def share_max(self, values: Floats) -> Floats:
        self._whole.array_w[:] = values[self._own]
        self._piece.array_w[:] = values
        self._scatter.scatter(self._piece, self._whole, PETSc.InsertMode.MAX_VALUES, PETSc.ScatterMode.REVERSE)
        return self._to_piece()

    def _to_piece(self) -> Floats:
        self._scatter.scatter(self._whole, self._piece)
        return np.array(self._piece.array_r)

    def set_matrix(self, rows: tuple[NDArray[np.uint32], NDArray[np.uint32], Floats], is_mesh: bool) -> None:
        offsets, columns, values = rows
        self._linear.release()
        sizes = self._whole.getSizes()
        csr = offsets.astype(PETSc.IntType), self._numbers[columns], values
        matrix: Any = PETSc.Mat().createAIJ((sizes, sizes), csr=csr, comm=self._whole.getComm())
        self._linear.set_matrix(matrix, is_mesh)

    def solve(self, rhs: Floats, forcing: float) -> tuple[Floats, str | None]:
        self._whole.array_w[:] = rhs
        failure = self._linear.solve(self._whole, self._solution, forcing)
        return np.array(self._solution.array_r), failure
