"""Derivatives of one solution."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _native
from ._arrays import Floats, Indices, MatrixLike, VectorLike
from ._results import Gradient
from ._values import values_on


class _Changes(NamedTuple):
    """The changes of one argument: a list with one for each direction, or with one for all."""

    items: list[Any]
    are_several: bool


class Sensitivity:
    """Derivatives of x with respect to q, the stored values of N and the bounds.

    Get it from `Solver.sensitivity` or `nonlinear_sensitivity`.
    """

    _order: Indices | None = None

    def __init__(
        self, native: _native.Sensitivity, pattern: Any, stacked: int | None, order: Indices | None = None
    ) -> None:
        self._native, self._pattern, self._stacked, self._order = native, pattern, stacked, order

    @property
    def degenerate_blocks(self) -> list[int]:
        """The blocks with a tie. If there are any, derivatives are one-sided."""
        return self._native.degenerate_blocks()

    def forward(
        self,
        dq: VectorLike | None = None,
        dN: MatrixLike | None = None,
        dlower: VectorLike | None = None,
        dupper: VectorLike | None = None,
    ) -> Floats:
        """The change of x along changes that are given like q, N and the bounds; one-sided at a degenerate solution.

        A change with one more axis in front, or a list of them, has several directions. The result then has a row for
        each, and they share one factorisation.
        """
        m, n = self._pattern.shape
        given = {
            "dq": _vectors("dq", dq, m, self._stacked),
            "dN": _matrices(dN, (m, n)),
            "dlower": _vectors("dlower", dlower, n),
            "dupper": _vectors("dupper", dupper, n),
        }
        counts = {name: len(changes.items) for name, changes in given.items() if changes.are_several}
        if len(set(counts.values())) > 1:
            raise ValueError(f"the changes differ in their number of directions: {counts}")
        directions = [
            self._direction(*(changes.items[k if changes.are_several else 0] for changes in given.values()))
            for k in range(max(counts.values(), default=1))
        ]
        found = self._native.along(directions)
        return np.reshape(found, (len(found), n)) if counts else found[0]

    def adjoint(self, gradient: VectorLike) -> Gradient:
        """The gradients in q, N and the bounds, with rows block by block, of a function with this gradient in x.

        With a row for each of several functions, the vectors have such rows too, and `N` is a list.
        """
        m, n = self._pattern.shape
        gradients = _vectors("gradient", gradient, n)
        found = [self._native.adjoint(_arrays.vector("gradient", one)) for one in gradients.items]
        matrices = [self._with_values(parts[1]) for parts in found]
        if not gradients.are_several:
            by_q, _, by_lower, by_upper = found[0]
            return Gradient(by_q, matrices[0], by_lower, by_upper)
        by_q, by_lower, by_upper = (
            np.reshape([parts[k] for parts in found], (len(found), length)) for k, length in ((0, m), (2, n), (3, n))
        )
        return Gradient(by_q, matrices, by_lower, by_upper)

    def _direction(self, dq: Any, dN: Any, dlower: Any, dupper: Any) -> list[Floats | None]:
        n = self._pattern.shape[1]
        return [
            None if dq is None else _arrays.offsets("dq", dq, self._stacked),
            None if dN is None else values_on(self._pattern, "dN", dN, self._order),
            _arrays.per_variable("dlower", dlower, n),
            _arrays.per_variable("dupper", dupper, n),
        ]

    def _with_values(self, values: Floats) -> Any:
        matrix = self._pattern.copy()
        matrix.data = values
        return matrix


def _vectors(name: str, given: VectorLike | None, length: int, stacked: int | None = None) -> _Changes:
    """The vectors of this `length` in `given`, each of which may be a list of `stacked` parts."""
    if given is None:
        return _Changes([None], False)
    if stacked is not None:
        first: Any = next(iter(given), None) if np.iterable(given) else None
        are_several = stacked > 1 and np.shape(first) == (stacked, length // stacked)
    else:
        # A single row or column is one vector, as everywhere.
        given = _arrays.floats(name, given)
        are_several = given.ndim == 2 and given.size != length
    return _Changes(list(given) if are_several else [given], are_several)


def _matrices(given: MatrixLike, shape: tuple[int, int]) -> _Changes:
    """The matrices of this `shape` in `given`, each of which may be a list of square ones."""
    is_sequence = isinstance(given, list | tuple) or isinstance(given, np.ndarray) and given.ndim > 2
    first = next(iter(given), None) if is_sequence else None
    are_several = first is not None and (_arrays.is_stack(first) or np.shape(first) == shape and len(given) > 1)
    return _Changes(list(given) if are_several else [given], are_several)
