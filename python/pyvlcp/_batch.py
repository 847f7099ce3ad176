"""Many problems in one call, and the gradients of a function of their solutions."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _arrays, _many, _native
from ._arrays import Floats, Indices, MatrixLike, VectorLike
from ._settings import LinearSettings, Unpack, with_columns


class DegenerateWarning(RuntimeWarning):
    """A solution has a tie, and so a kink. Its gradient holds on the side where its active set stays."""


class Problems:
    """A copy of the arguments of `solve_batch`, converted for the extension module."""

    def __init__(
        self,
        N: MatrixLike,
        vectors: Mapping[str, VectorLike | None],
        blocks: VectorLike | None,
        settings: LinearSettings,
    ) -> None:
        """`vectors` has q, lower, upper and x0."""
        self.N = _arrays.csr("N", N) if sp.issparse(N) else _arrays.floats("N", N).copy()
        if self.N.ndim not in (2, 3):
            raise ValueError(f"N must be a matrix or a stack of matrices of one shape, but its shape is {self.N.shape}")
        m, n = self.shape = self.N.shape[-2:]
        given = {name: _arrays.floats(name, values).copy() for name, values in vectors.items() if values is not None}
        self.shapes = {name: array.shape for name, array in given.items()}
        arrays = {"q": _many.rows("q", given.get("q"), m), **_many.bounds(given.get("lower"), given.get("upper"), n)}
        if "x0" in given:
            arrays["x0"] = _many.rows("x0", given["x0"], n)
        sizes = _arrays.block_sizes(blocks, m, n)
        if sizes is not None and sizes.size != n:
            raise ValueError(f"blocks has {sizes.size} values, but {n} are needed")
        shared: Floats | _arrays.Parts
        if sp.issparse(self.N):
            shared = _arrays.parts(self.N)
        elif self.N.ndim == 3 and len(self.N) != 1:
            shared, arrays["N"] = np.zeros((m, n)), self.N
        else:
            shared = self.N.reshape(m, n)
        self.batch = _many.batch(shared, (m, n), sizes, arrays)
        self.starts = arrays["x0"].ravel() if "x0" in arrays else None
        self.settings = with_columns(settings)

    def solve(self) -> BatchResult:
        fields = _native.solve_batch(self.batch, self.starts, self.settings)
        count, (m, n) = self.batch.problems, self.shape
        x = fields["x"].reshape(count, n)
        return BatchResult(
            x=x,
            s=fields["s"].reshape(count, m),
            active=fields["active"].reshape(count, n),
            status=np.array(fields["status"], dtype=np.str_),
            residual=fields["residual"],
            iterations=fields["iterations"],
            _solved=(self, x.copy()),
        )

    def adjoint(self, x: Floats, g: Floats) -> dict[str, Any]:
        """The gradients in q and the bounds with a row for each problem, and that in the `values` of a shared N."""
        fields = _native.batch_adjoint(self.batch, x.ravel(), g.ravel(), self.settings)
        if degenerate := fields["degenerate"]:
            warnings.warn(
                f"{len(degenerate)} of {len(x)} solutions have a tie and no derivative, the first at index "
                f"{degenerate[0]}; their gradients are one-sided",
                DegenerateWarning,
                stacklevel=3,
            )
        m, n = self.shape
        lengths = {"q": m, "lower": n, "upper": n}
        return fields | {name: fields[name].reshape(len(x), length) for name, length in lengths.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchGradient:
    """The gradients in the arguments of `solve_batch`, each in the shape of its argument.

    That in an argument that serves for all problems is the sum over them, and that in a bound that was left out is
    None.
    """

    q: Floats
    lower: Floats | None
    upper: Floats | None
    degenerate: list[int]
    """The problems whose gradient is one-sided."""
    _factors: tuple[Any, Floats, Floats, Floats] = field(repr=False)

    @cached_property
    def N(self) -> Any:
        """For a sparse N, a CSR matrix with its pattern. It is formed when first asked for."""
        N, by_values, by_q, x = self._factors
        if sp.issparse(N):
            return sp.csr_matrix((by_values, N.indices.copy(), N.indptr.copy()), N.shape)
        if N.ndim == 3 and len(N) != 1:
            return by_q[:, :, np.newaxis] * x[:, np.newaxis, :]
        return (by_q.T @ x).reshape(N.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchResult:
    """The results of `solve_batch`. Item k of each array belongs to problem k."""

    x: Floats
    """The solutions, or else the best points found."""
    s: Floats
    """The slacks `N x + q`."""
    status: NDArray[np.str_]
    residual: Floats
    """The backward errors."""
    iterations: Indices
    active: Indices = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    """For each block, 0 at the lower bound, -1 at the upper, or k if its row k (from 1) is active."""
    _solved: tuple[Problems, Floats] | None = field(default=None, repr=False)

    def adjoint(self, g: VectorLike) -> BatchGradient:
        """The gradients in the data of a function whose gradient in `x[k]` is `g[k]`.

        A problem that is not solved, or whose solution is not isolated, raises `ValueError` unless its `g[k]` is 0.
        One with a tie gives a one-sided gradient and a `DegenerateWarning`.
        """
        if self._solved is None:
            raise ValueError("this result does not hold its problems; call solve_batch again")
        problems, x = self._solved
        g = _many.rows("g", g, x.shape[1])
        if g.ndim == 2 and len(g) not in (1, len(x)):
            raise ValueError(f"g must have a row for each of {len(x)} problems, but its shape is {g.shape}")
        for k in np.flatnonzero((self.status != "solved") & g.any(axis=-1))[:1]:
            raise ValueError(f"the problem at index {k} has no derivative, since its status is `{self.status[k]}`")
        found = problems.adjoint(x, g)
        shapes = problems.shapes
        lower, upper = (_many.summed_to(shapes[n], found[n]) if n in shapes else None for n in ("lower", "upper"))
        return BatchGradient(
            q=_many.summed_to(shapes["q"], found["q"]),
            lower=lower,
            upper=upper,
            degenerate=found["degenerate"],
            _factors=(problems.N, found["values"], found["q"], x),
        )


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
    them may lack the first axis and then serves for all, as `blocks` does. Such an `N` may be sparse, and the vectors
    may be numbers. The settings are those of `solve`, and limits hold for each problem.
    """
    return Problems(N, {"q": q, "lower": lower, "upper": upper, "x0": x0}, blocks, settings).solve()
