"""Control of a diffusion in a cube, with optimal stopping. Each rank builds the rows of its own grid points.

mpirun -n 2 python3 examples/hjb_ranks.py [SIDE]
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import pyvlcp.petsc

DIFFUSION = 0.05
DISCOUNT = 0.1

#: The drift of each control: towards the corners of a tetrahedron.
DRIFTS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def own_points(count: int) -> range:
    """This rank's share of so many points."""
    rank, size = PETSc.COMM_WORLD.getRank(), PETSc.COMM_WORLD.getSize()
    return range(count * rank // size, count * (rank + 1) // size)


def build(side: int, own: range) -> tuple[Any, Any, Any]:
    """The rows of N, q and the lower bounds for the `own` points of the grid.

    The value v is at least the payoff of stopping, and for each control `DISCOUNT v - generator v + cost >= 0`.
    """
    points = np.arange(own.start, own.stop)
    place = np.column_stack(np.unravel_index(points, (side,) * 3))
    step = 1 / (side + 1)
    position = (place + 1) * step

    # The last axis is the stencil: the neighbours below, the point itself, and the neighbours above.
    columns = np.empty((len(own), len(DRIFTS), 7), PETSc.IntType)
    values = np.zeros(columns.shape)
    columns[:, :, 3] = points[:, None]
    values[:, :, 3] = DISCOUNT
    for axis, stride in enumerate((side**2, side, 1)):
        for direction, slot in ((-1, axis), (1, 6 - axis)):
            rate = DIFFUSION / step**2 + np.maximum(direction * DRIFTS[:, axis], 0) / step
            is_inside = (place[:, axis] + direction >= 0) & (place[:, axis] + direction < side)
            columns[:, :, slot] = (points + is_inside * direction * stride)[:, None]
            values[:, :, slot] = -np.outer(is_inside, rate)
            values[:, :, 3] += rate
    rows = len(own) * len(DRIFTS)
    matrix = sp.csr_matrix((values.ravel(), columns.ravel(), np.arange(rows + 1) * 7), shape=(rows, side**3))
    matrix.eliminate_zeros()

    cost = 0.5 + 0.4 * np.sin(4 * position @ DRIFTS.T)
    payoff = np.maximum(0.3 - 2 * np.sum((position - [0.4, 0.5, 0.6]) ** 2, axis=1), 0)
    return matrix, cost.ravel(), payoff


def distribute(side: int) -> tuple[Any, Any, Any]:
    """N, q and the lower bounds as PETSc's objects."""
    own = own_points(side**3)
    matrix, cost, payoff = build(side, own)
    sizes = ((matrix.shape[0], None), (len(own), side**3))
    N = PETSc.Mat().createAIJ(sizes, csr=(matrix.indptr, matrix.indices, matrix.data))
    lower, q = N.createVecs()
    q.array[:] = cost
    lower.array[:] = payoff
    return N, q, lower


if __name__ == "__main__":
    N, q, lower = distribute(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    result = pyvlcp.petsc.solve(N, q, blocks=len(DRIFTS), lower=lower)
    gain = (result.x - lower).max()[1]
    PETSc.Sys.Print(f"{result.status} in {result.iterations} steps: waiting gains up to {gain:.4f}")
    assert result.status == "solved" and gain > 0
