"""The solve as a function that PyTorch's autograd can differentiate. It needs the extra `pyvlcp[torch]`."""

from __future__ import annotations

from functools import reduce
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch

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
) -> torch.Tensor:
    """The x of `pyvlcp.solve_batch`, with first derivatives in N, q and the bounds.

    The arguments may have leading axes, which broadcast. A sparse N, of PyTorch or SciPy, has none. The solve runs
    on the processor in double precision, and x has the type and the device of the data.

    A problem that is not solved raises `NotSolvedError`. In the backward pass, a solution that is not isolated raises
    `ValueError`, and one with a tie gives a one-sided gradient and a `pyvlcp.DegenerateWarning`.
    """
    arguments: list[Any] = [N, q, lower, upper]
    tensors = [given for given in arguments if torch.is_tensor(given) and given.is_floating_point()]
    dtype = reduce(torch.promote_types, [tensor.dtype for tensor in tensors] or [torch.float64])
    device = tensors[0].device if tensors else None

    def converted(given: Any) -> torch.Tensor:
        return torch.as_tensor(given, dtype=torch.float64, device="cpu")

    places: Any = None
    if sp.issparse(N):
        N = N.tocoo()
        values, shape, places = converted(N.data), N.shape, np.array([N.row, N.col])
    elif torch.is_tensor(N) and N.layout != torch.strided:
        N = N.to_sparse_coo().coalesce()
        values, shape, places = converted(N.values()), N.shape, N.indices().cpu().numpy()
    else:
        values = converted(N)
        shape = values.shape[-2:]
    if len(shape) != 2:
        raise ValueError(f"N must be a matrix, or a dense stack of matrices, but its shape is {tuple(shape)}")
    m, n = shape
    given = [(q, m), (0.0 if lower is None else lower, n), (inf if upper is None else upper, n)]
    vectors = [(converted(vector), length) for vector, length in given + ([] if x0 is None else [(x0, n)])]
    data = [vector.expand(length) if vector.ndim == 0 else vector for vector, length in vectors]
    x: torch.Tensor = _Solve.apply(Layer((m, n), blocks, settings, places is not None), places, values, *data)
    return x.to(device, dtype)


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, layer: Layer, places: Any, *data: torch.Tensor) -> torch.Tensor:
        x = torch.from_numpy(layer.solve(places, [tensor.detach().numpy() for tensor in data]))
        context.layer, context.places, context.has_start = layer, places, len(data) > 4
        context.save_for_backward(*data[:4], x)
        return x.clone()

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        if torch.is_grad_enabled():
            raise RuntimeError("pyvlcp.torch.solve has first derivatives alone, so create_graph must be false")
        *data, x = (tensor.detach() for tensor in context.saved_tensors)
        arrays = [tensor.numpy() for tensor in data]
        found = context.layer.adjoint(context.places, arrays, x.numpy(), gradients[0].numpy())
        by_vectors = [torch.from_numpy(array) for array in found]
        by_matrix = _by_matrix(context.places, data[0], by_vectors[0], x) if context.needs_input_grad[2] else None
        summed = [gradient.sum_to_size(vector.shape) for gradient, vector in zip(by_vectors, data[1:], strict=True)]
        return None, None, by_matrix, *summed, *[None] * context.has_start


def _by_matrix(places: Any, N: torch.Tensor, by_q: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    if places is not None:
        rows, columns = places
        return (by_q[..., rows] * x[..., columns]).sum_to_size(N.shape)
    if N.ndim == 2:
        return by_q.reshape(-1, N.shape[0]).T @ x.reshape(-1, N.shape[1])
    return (by_q.unsqueeze(-1) * x.unsqueeze(-2)).sum_to_size(N.shape)
