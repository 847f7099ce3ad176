"""The solve as a function for JAX's `jit`, `grad` and `vmap`. It needs the extra `pyvlcp[jax]`."""

from __future__ import annotations

from functools import partial
from math import inf
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jax.experimental.sparse import BCOO

from ._arrays import MatrixLike, VectorLike
from ._layer import Layer, NotSolvedError
from ._settings import LinearSettings, Unpack

__all__ = ["NotSolvedError", "solve"]


def solve(
    N: MatrixLike,
    q: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    x0: VectorLike | None = None,
    **settings: Unpack[LinearSettings],
) -> jax.Array:
    """The x of `pyvlcp.solve_batch`, with first derivatives in N, q and the bounds, in reverse mode.

    The arguments may have leading axes, which broadcast, and `vmap` makes one batch of its problems. A sparse N, of
    SciPy or a `BCOO`, has none. The solve runs on the processor in double precision.

    A problem that is not solved, or whose solution is not isolated, ends the computation with an error that JAX
    passes on with its text. A solution with a tie gives a one-sided gradient and a `pyvlcp.DegenerateWarning`.
    """
    is_sparse = sp.issparse(N) or isinstance(N, BCOO)
    if sp.issparse(N):
        N = N.tocoo()
        values, shape, places = jnp.asarray(N.data), N.shape, jnp.array([N.row, N.col])
    elif isinstance(N, BCOO):
        values, shape, places = N.data, N.shape, N.indices.T
    else:
        values, places = jnp.asarray(N), jnp.zeros((2, 0), int)
        shape = values.shape[-2:]
    if len(shape) != 2:
        raise ValueError(f"N must be a matrix, or a dense stack of matrices, but its shape is {tuple(shape)}")
    m, n = shape
    given = [(q, m), (0.0 if lower is None else lower, n), (inf if upper is None else upper, n)]
    vectors = [(jnp.asarray(vector), length) for vector, length in given + ([] if x0 is None else [(x0, n)])]
    data = [values, *(jnp.full(length, vector) if vector.ndim == 0 else vector for vector, length in vectors)]
    dtype = jnp.result_type(float, *data)
    layer = Layer((m, n), blocks, settings, is_sparse)
    # With as many leading axes in each array, those that `vmap` puts in front line up.
    leading = layer.leading_axes([array.shape for array in data])
    own_axes = [1 if is_sparse else 2] + [1] * len(vectors)
    aligned = [jax.lax.broadcast_to_rank(a, len(leading) + own) for a, own in zip(data, own_axes, strict=True)]
    x: jax.Array = _solve(layer, places, [array.astype(dtype) for array in aligned])
    return x


def _on_host(function: Any, shapes: Any, *arguments: Any) -> Any:
    return jax.pure_callback(function, shapes, *arguments, vmap_method="expand_dims")


def _forward(layer: Layer, places: jax.Array, data: list[jax.Array]) -> tuple[jax.Array, Any]:
    """x, and what the backward pass needs. That has the bits of x, which would fail the test in single precision."""

    def solve(places: Any, *arrays: Any) -> tuple[Any, Any]:
        x = layer.solve(np.asarray(places), [np.asarray(array) for array in arrays])
        return x.astype(arrays[0].dtype), x.view(np.uint32)

    leading, n = layer.leading_axes([array.shape for array in data]), layer.shape[1]
    shapes = jax.ShapeDtypeStruct((*leading, n), data[0].dtype), jax.ShapeDtypeStruct((*leading, 2 * n), np.uint32)
    x, bits = _on_host(solve, shapes, places, *data)
    return x, (places, data, x, bits)


def _backward(layer: Layer, saved: Any, gradient: jax.Array) -> tuple[None, list[jax.Array]]:
    def adjoint(places: Any, bits: Any, gradient: Any, *arrays: Any) -> list[Any]:
        x = np.ascontiguousarray(bits).view(np.float64)
        found = layer.adjoint(np.asarray(places), [np.asarray(array) for array in arrays], x, np.asarray(gradient))
        return [array.astype(gradient.dtype) for array in found]

    (places, data, x, bits), (m, n) = saved, layer.shape
    shapes = [jax.ShapeDtypeStruct((*x.shape[:-1], length), x.dtype) for length in (m, n, n)]
    by_q, by_lower, by_upper = _on_host(adjoint, shapes, places, bits, gradient, *data[:4])
    if layer.is_sparse:
        by_matrix = by_q[..., places[0]] * x[..., places[1]]
    elif data[0].size == m * n:
        by_matrix = (by_q.reshape(-1, m).T @ x.reshape(-1, n)).reshape(data[0].shape)
    else:
        by_matrix = by_q[..., :, None] * x[..., None, :]
    gradients = [by_matrix, by_q, by_lower, by_upper, *map(jnp.zeros_like, data[4:])]
    return None, [_summed_to(array.shape, found) for array, found in zip(data, gradients, strict=True)]


def _summed_to(shape: tuple[int, ...], gradient: jax.Array) -> jax.Array:
    return gradient.sum([axis for axis, size in enumerate(shape) if size != gradient.shape[axis]], keepdims=True)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _solve(layer: Layer, places: jax.Array, data: list[jax.Array]) -> jax.Array:
    return _forward(layer, places, data)[0]


_solve.defvjp(_forward, _backward)
