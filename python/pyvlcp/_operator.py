"""What a `Solver` does where N is known by its products."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _native
from ._arrays import Floats, MatrixLike, VectorLike

Product: TypeAlias = Callable[[Floats], Floats]
Functions: TypeAlias = tuple[Product, Floats | None, Product | None]


def is_operator(N: MatrixLike) -> bool:
    """Whether N is a `LinearOperator`, or is like one."""
    return hasattr(N, "matvec") and hasattr(N, "shape")


def refuse_without_operator(diagonal: VectorLike | None, preconditioner: MatrixLike | None) -> None:
    if diagonal is not None or preconditioner is not None:
        raise ValueError("`diagonal` and `preconditioner` are for an N that is a LinearOperator")


class OperatorSolver:
    """The solver of the extension module, with the user's functions."""

    def __init__(
        self, functions: dict[str, Any], q: VectorLike, blocks: VectorLike | None, settings: Mapping[str, object]
    ) -> None:
        """`functions` has N, the diagonal and the preconditioner."""
        N = functions["N"]
        m, self.variables = N.shape
        if m != self.variables or (blocks is not None and (_arrays.counts("blocks", blocks, m) != 1).any()):
            raise ValueError(f"an operator must be square with one row in each block, but its shape is {N.shape}")
        self._given, self._settings = functions, settings
        q = _arrays.vector("q", q)
        if q.size != m:
            raise ValueError(f"q has {q.size} values, but {m} are needed")
        self._native = _native.OperatorSolver(self._functions(**self._given), q, self._settings)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._given, self._settings, self._native.vectors()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._given, self._settings, (q, lower, upper, start) = state
        self.variables = q.size
        self._native = _native.OperatorSolver(self._functions(**self._given), q, self._settings)
        self.update(lower=lower, upper=upper, x0=start)

    def update(
        self,
        *,
        q: VectorLike | None = None,
        lower: VectorLike | None = None,
        upper: VectorLike | None = None,
        x0: VectorLike | None = None,
        **functions: Any,
    ) -> None:
        """`functions` has any of N, the diagonal and the preconditioner. An error changes nothing."""
        changed = {name: value for name, value in functions.items() if value is not None}
        points = {"lower": lower, "upper": upper, "x0": x0}
        vectors = [_arrays.per_variable(name, values, self.variables) for name, values in points.items()]
        given = self._given | changed
        self._native.update(
            [None if q is None else _arrays.vector("q", q), *vectors], self._functions(**given) if changed else None
        )
        self._given = given

    def solve(self, x0: VectorLike | None, warm: bool, callback: Callable[..., object] | None) -> dict[str, Any]:
        if x0 is not None:
            self.update(x0=x0)
        elif not warm:
            self._native.clear_start()
        return self._native.solve(callback)

    def _functions(self, N: Any, diagonal: VectorLike | None, preconditioner: Any) -> Functions:
        if not is_operator(N):
            raise ValueError("the first N was an operator, so a new one must be a LinearOperator too")
        return (
            _product("the operator", N, self.variables),
            _arrays.per_variable("diagonal", diagonal, self.variables),
            None if preconditioner is None else _product("the preconditioner", preconditioner, self.variables),
        )


def _product(name: str, operator: Any, n: int) -> Product:
    """The product with an operator, a matrix or a function, which checks what it gives."""
    if getattr(operator, "shape", (n, n)) != (n, n):
        raise ValueError(f"{name} has the shape {operator.shape}, but {(n, n)} is needed")
    # Past `matvec`, whose message for a wrong shape names neither the operator nor the cause.
    apply = getattr(operator, "_matvec", None) or getattr(operator, "matvec", operator if callable(operator) else None)
    if apply is None and not hasattr(operator, "shape"):
        raise ValueError(f"{name} must be a LinearOperator, a matrix or a function")

    def product(x: Floats) -> Floats:
        values = _arrays.floats(f"the product of {name}", operator @ x if apply is None else apply(x))
        if values.size != n:
            raise ValueError(f"the product of {name} has the shape {np.shape(values)}, but {n} values are needed")
        return values.ravel()

    return product
