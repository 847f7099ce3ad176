"""What the layers for PyTorch and JAX share: a solve and its adjoint on NumPy arrays with any leading axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._arrays import Floats, VectorLike
from ._batch import Problems
from ._settings import LinearSettings


class NotSolvedError(RuntimeError):
    """A layer has met a problem whose status is not `solved`."""


@dataclass(frozen=True, eq=False)
class Layer:
    """What is no array. The `data` of its methods are N, q, lower and upper, and where there is one, x0.

    Their leading axes broadcast against each other. A sparse N is given by its values, which have no such axes, and by
    its `places`: the row and the column of each value.
    """

    shape: tuple[int, int]
    blocks: VectorLike | None
    settings: LinearSettings
    is_sparse: bool

    def leading_axes(self, shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
        """Those of x, for data of these shapes."""
        of_matrix = shapes[0][:-1] if self.is_sparse else shapes[0][:-2]
        return np.broadcast_shapes(of_matrix, *(shape[:-1] for shape in shapes[1:]))

    def solve(self, places: Any, data: Sequence[Any]) -> Floats:
        """The solutions. If there is a problem without one, it raises `NotSolvedError`."""
        leading = self.leading_axes([array.shape for array in data])
        result = self._problems(places, data, leading).solve()
        for k in np.flatnonzero(result.status != "solved")[:1]:
            place = f" at index {tuple(map(int, np.unravel_index(k, leading)))}" if leading else ""
            raise NotSolvedError(f"the problem{place} has the status `{result.status[k]}`, so it has no gradient")
        return result.x.reshape(*leading, self.shape[1])

    def adjoint(self, places: Any, data: Sequence[Any], x: Floats, g: Any) -> list[Floats]:
        """The gradients in q, lower and upper, each with all leading axes. That in N_jc is `q[..., j] * x[..., c]`."""
        leading = self.leading_axes([array.shape for array in (*data, x, g)])
        x, g = (_flat(np.asarray(array, np.float64), leading, 1, always=True) for array in (x, g))
        found = self._problems(places, data, leading, always=True).adjoint(x, g)
        return [found[name].reshape(*leading, found[name].shape[1]) for name in ("q", "lower", "upper")]

    def _problems(self, places: Any, data: Sequence[Any], leading: tuple[int, ...], always: bool = False) -> Problems:
        N, q, *points = data
        if not self.is_sparse:
            matrix = _flat(N, leading, 2)
        elif prod(N.shape[:-1]) == prod(places.shape[:-2]) == 1:
            matrix = sp.coo_matrix((N.ravel(), places.reshape(2, N.size)), self.shape)
        else:
            raise ValueError("all problems must share a sparse N; give a dense one for each")
        vectors = dict(zip(("lower", "upper", "x0"), (_flat(array, leading, 1) for array in points), strict=False))
        return Problems(matrix, {"q": _flat(q, leading, 1, always), **vectors}, self.blocks, self.settings)


def _flat(array: Any, leading: tuple[int, ...], own_axes: int, always: bool = False) -> Any:
    """The `array` with one axis in place of the `leading` ones, or without any if it serves for all problems."""
    own = array.shape[-own_axes:]
    if prod(array.shape[:-own_axes]) == 1 and not always:
        return array.reshape(own)
    return np.broadcast_to(array, leading + own).reshape(prod(leading), *own)
