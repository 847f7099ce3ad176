"""Many small dense problems in one call."""

from __future__ import annotations

import numpy as np

from . import _arrays, _native
from ._arrays import Floats, MatrixLike, VectorLike
from ._results import BatchResult
from ._settings import LinearSettings, Unpack


def solve_batch(
    N: MatrixLike,
    q: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    x0: VectorLike | None = None,
    **settings: Unpack[LinearSettings],
) -> BatchResult:
    """Solve the independent problems `N[k]`, `q[k]` on all cores, with a status for each.

    `N` has the shape (count, m, n) and `q` (count, m); `lower`, `upper` and `x0` have (count, n). Any of
    them may lack the first axis and then serves for all, as `blocks` does. The last three may be numbers.
    The settings are those of `solve`, and limits hold for each problem.
    """
    matrices = _arrays.floats("N", N)
    if matrices.ndim not in (2, 3):
        raise ValueError(f"N must be a stack of matrices of one shape, but its shape is {matrices.shape}")
    if matrices.ndim == 2:
        matrices = matrices[np.newaxis]
    _, m, n = matrices.shape
    offsets = _rows("q", q, m)
    given = {"lower": lower, "upper": upper, "x0": x0}
    points = {name: _rows(name, values, n) for name, values in given.items() if values is not None}
    lengths = {name: len(array) for name, array in ({"N": matrices, "q": offsets} | points).items()}
    counts = set(lengths.values()) - {1}
    if len(counts) > 1:
        raise ValueError(f"the arrays differ in their number of problems: {lengths}")
    count = counts.pop() if counts else 1
    sizes = _arrays.block_sizes(blocks, m, n)
    if sizes is not None and sizes.size != n:
        raise ValueError(f"blocks has {sizes.size} values, but {n} are needed")
    flat = [points[name].ravel() if name in points else None for name in given]
    fields = _native.solve_batch(count, (matrices, offsets.ravel(), sizes), flat, settings)
    return BatchResult(
        x=fields["x"].reshape(count, n),
        s=fields["s"].reshape(count, m),
        status=np.array(fields["status"], dtype=np.str_),
        residual=fields["residual"],
        iterations=fields["iterations"],
    )


def _rows(name: str, values: VectorLike, length: int) -> Floats:
    """One row of this length for each problem, or a single one for all."""
    array = _arrays.floats(name, values)
    if array.ndim == 0:
        return np.full((1, length), array)
    if array.ndim > 2 or array.shape[-1] != length:
        raise ValueError(f"{name} must have {length} values for each problem, but its shape is {array.shape}")
    return np.atleast_2d(array)
