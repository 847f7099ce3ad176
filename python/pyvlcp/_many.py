"""The data of many problems, each array of which may have a first axis or serve for all."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from . import _arrays
from ._arrays import Floats, Indices, Parts, VectorLike


class Batch(NamedTuple):
    """Many problems as the extension module takes them."""

    problems: int
    shared: _arrays.Problem
    vectors: list[Floats]
    """q and the lower and upper bounds, of one problem after another or of one for all."""
    matrices: Floats | None
    """Likewise the dense matrices, if N is not shared."""


def rows(name: str, values: VectorLike, length: int) -> Floats:
    """One row of this length for each problem, or a vector for all."""
    array = _arrays.floats(name, values)
    if array.ndim == 0:
        return np.full(length, array)
    if array.ndim > 2 or array.shape[-1] != length:
        raise ValueError(f"{name} must have {length} values for each problem, but its shape is {array.shape}")
    return array


def bounds(lower: VectorLike | None, upper: VectorLike | None, variables: int) -> dict[str, Floats]:
    """The `rows` of both bounds, with their defaults."""
    return {
        "lower": rows("lower", 0.0 if lower is None else lower, variables),
        "upper": rows("upper", inf if upper is None else upper, variables),
    }


def count(arrays: Mapping[str, Floats]) -> int:
    """The number of problems in these `rows`. A first axis of length 1 serves for all."""
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim > 1}
    counts = set(lengths.values()) - {1}
    if len(counts) > 1:
        raise ValueError(f"the arrays differ in their number of problems: {lengths}")
    return counts.pop() if counts else 1


def batch(N: Floats | Parts, shape: tuple[int, ...], blocks: Indices | None, arrays: Mapping[str, Floats]) -> Batch:
    """The problems of the `rows` named q, lower and upper, which share `N` unless that names rows too."""
    shared = N, np.zeros(shape[0]), blocks, None, None
    vectors = [arrays[name].ravel() for name in ("q", "lower", "upper")]
    return Batch(count(arrays), shared, vectors, arrays["N"].ravel() if "N" in arrays else None)


def summed_to(shape: tuple[int, ...], gradient: Floats) -> Floats:
    """The gradient in an array of this shape, from the one in what it was broadcast to."""
    gradient = gradient.sum(axis=tuple(range(gradient.ndim - len(shape))))
    repeated = tuple(axis for axis, size in enumerate(shape) if size != gradient.shape[axis])
    return np.asarray(gradient.sum(axis=repeated, keepdims=True) if repeated else gradient)
