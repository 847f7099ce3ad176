"""A communicator of our own, without mpi4py.

petsc4py's `Comm.duplicate` returns the one communicator that all of PETSc's objects share. But a block Jacobi
preconditioner splits off a new one for each block, also if a single block spans all ranks.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from petsc4py import PETSc

from ._options import defaults

_PREFIX = "pyvlcp_communicator_"


class Block:
    """The preconditioner of that block, which only notes where it lives."""

    communicators: ClassVar[list[Any]] = []

    def create(self, pc: Any) -> None:
        self.communicators.append(pc.getComm())


def new_communicator(comm: Any, keep: Callable[[Any], Any]) -> Any:
    """A new communicator with the two or more ranks of `comm`. It lives as long as the objects given to `keep`."""
    matrix = keep(PETSc.Mat().createAIJ(((1, None), (1, None)), nnz=1, comm=comm))
    matrix.assemble()
    pc = keep(PETSc.PC().create(comm))
    pc.setOptionsPrefix(_PREFIX)
    pc.setOperators(matrix)
    values = {
        "pc_type": "bjacobi",
        "pc_bjacobi_blocks": 1,
        "sub_pc_type": "python",
        "sub_pc_python_type": f"{__name__}.{Block.__name__}",
    }
    with defaults(_PREFIX, values):
        pc.setFromOptions()
        pc.setUp()
    return Block.communicators.pop()
