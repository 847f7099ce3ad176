"""Problems in which a function F(x) takes the place of `N x + q`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from . import _arrays, _native
from ._arrays import Compact, Floats, MatrixLike, NonlinearProblem, VectorLike
from ._results import Continuation, JacobianCheck, NonlinearResult, report
from ._sensitivity import Sensitivity
from ._settings import Settings, Unpack
from ._solver import Callback, watching

Function: TypeAlias = Callable[[Floats], VectorLike]
Jacobian: TypeAlias = Callable[[Floats], MatrixLike]


def solve_nonlinear(
    F: Function,
    jacobian: Jacobian | None,
    x0: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    *,
    sparsity: MatrixLike | None = None,
    variable_names: Iterable[object] | None = None,
    row_names: Iterable[object] | None = None,
    callback: Callback | None = None,
    **settings: Unpack[Settings],
) -> NonlinearResult:
    """Find x with `max(x_i - upper_i, min(x_i - lower_i, F(x) over block i)) = 0` for every i, from the start `x0`.

    `F(x)` gives the m slacks, block by block. `jacobian(x)` gives their m x n derivative, sparse or dense, and its
    pattern may change. With `jacobian=None` it is found by differences: in n calls of F, or in a few if the matrix
    `sparsity` has an entry wherever it may have one. `blocks` (default 1), `lower` (0), `upper` (inf), `callback` and
    the settings are as in `solve`. Messages use the `variable_names` and `row_names`, if they are given.

    F and `jacobian` are called on this thread, and only within the bounds. Where they are undefined, return NaN or
    an infinity, and the step is shortened. An exception ends the solve and comes back as it is.

    The result's `residual` is the natural residual, in your units. With `max_iterations=0` the start is only tested.
    """
    solver = NonlinearSolver(
        F,
        jacobian,
        x0,
        blocks,
        lower,
        upper,
        sparsity=sparsity,
        variable_names=variable_names,
        row_names=row_names,
        **settings,
    )
    return solver.solve(callback=callback)


class NonlinearSolver:
    """Solves a sequence of nonlinear problems, each from the last answer. Arguments as in `solve_nonlinear`.

    F may depend on data that change between solves, or be replaced by `update`.
    """

    def __init__(
        self,
        F: Function,
        jacobian: Jacobian | None,
        x0: VectorLike,
        blocks: VectorLike | None = None,
        lower: VectorLike | None = None,
        upper: VectorLike | None = None,
        *,
        sparsity: MatrixLike | None = None,
        variable_names: Iterable[object] | None = None,
        row_names: Iterable[object] | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        start, problem = _problem(F, jacobian, ("x0", x0), blocks, lower, upper, sparsity)
        self._variables, self._is_square, self._functions = start.size, blocks is None, (F, jacobian)
        self._native = _native.NonlinearSolver(problem, start, (_names(variable_names), _names(row_names)), settings)

    def update(
        self,
        *,
        F: Function | None = None,
        jacobian: Jacobian | None = None,
        lower: VectorLike | None = None,
        upper: VectorLike | None = None,
    ) -> None:
        """Replace what is given. An error changes nothing."""
        functions = self._functions[0] if F is None else F, self._functions[1] if jacobian is None else jacobian
        wrapped = _wrapped(*functions, self._variables, self._is_square)
        self._native.update(
            wrapped,
            _arrays.per_variable("lower", lower, self._variables),
            _arrays.per_variable("upper", upper, self._variables),
        )
        self._functions = functions

    def solve(self, x0: VectorLike | None = None, *, callback: Callback | None = None) -> NonlinearResult:
        """Solve from `x0`, or else from the last answer. A run that stalls leaves the start as it was."""
        start = _arrays.per_variable("x0", x0, self._variables)
        return report(NonlinearResult, self._native.solve(start, watching(callback)))

    def follow(
        self, change: Callable[[float], tuple[VectorLike, VectorLike] | None], first: float = 0.0, last: float = 1.0
    ) -> Continuation:
        """Solve at the parameter `first`, and follow that solution to the parameter `last` with an adaptive step.

        `change(t)` sets the data that F reads. It returns None, or the bounds `(lower, upper)` if those depend on t,
        and must not use this solver. The data and the start are left at the last point of the path. That does not go
        round a fold: it ends there as `stalled`, or jumps to another branch.
        """

        def bounds(parameter: float) -> tuple[Floats, Floats] | None:
            given = change(parameter)
            if given is None:
                return None
            if not (isinstance(given, tuple) and len(given) == 2):
                raise ValueError(f"change must return None or (lower, upper), not a {type(given).__name__}")
            return _arrays.vector("lower", given[0], self._variables), _arrays.vector(
                "upper", given[1], self._variables
            )

        message, parameters, points, fields = self._native.follow(bounds, first, last)
        result = report(NonlinearResult, fields)
        return Continuation(
            result.status, message, parameters, points.reshape(parameters.size, self._variables), result
        )


def check_jacobian(
    F: Function,
    jacobian: Jacobian,
    x: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = -np.inf,
    upper: VectorLike | None = None,
) -> JacobianCheck:
    """Find the entry of `jacobian(x)` that agrees least with differences of F, be it wrong or missing.

    The other arguments are those of `solve_nonlinear`. Give bounds if F must not be called beyond them.
    """
    point, problem = _problem(F, jacobian, ("x", x), blocks, lower, upper, None)
    passes, entry, error, message = _native.check_jacobian(problem, point)
    return JacobianCheck(passes, *entry, error, message)


def nonlinear_sensitivity(
    F: Function,
    jacobian: Jacobian | None,
    x: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    *,
    sparsity: MatrixLike | None = None,
    **settings: Unpack[Settings],
) -> Sensitivity:
    """The derivatives of `x`, which solves the problem of `solve_nonlinear` with these arguments.

    For a parameter p of F, `forward(dq=dF/dp)` is dx/dp, and `adjoint(g).q @ dF/dp` is `g @ dx/dp`.
    """
    point, problem = _problem(F, jacobian, ("x", x), blocks, lower, upper, sparsity)
    native, (shape, offsets, columns, values) = _native.nonlinear_sensitivity(problem, point, settings)
    return Sensitivity(native, sp.csr_matrix((values, columns, offsets), shape=shape), None)


def _names(names: Iterable[object] | None) -> list[str] | None:
    return None if names is None else [str(name) for name in names]


def _problem(
    F: Function,
    jacobian: Jacobian | None,
    named_point: tuple[str, VectorLike],
    blocks: VectorLike | None,
    lower: VectorLike | None,
    upper: VectorLike | None,
    sparsity: MatrixLike | None,
) -> tuple[Floats, NonlinearProblem]:
    """The point and the problem as the extension module takes them."""
    # If the point is one number, any vector among the others gives n.
    vectors = [_arrays.floats("a bound or `blocks`", given) for given in (blocks, lower, upper) if given is not None]
    point = _arrays.vector(*named_point, repeat=max((given.size for given in vectors), default=1))
    n = point.size
    sizes = _arrays.counts("blocks", 1 if blocks is None else blocks, n)
    if sizes.size != n:
        raise ValueError(f"blocks has {sizes.size} sizes, but {named_point[0]} has {n} values")
    return point, (
        *_wrapped(F, jacobian, n, blocks is None),
        None if sparsity is None else _compact("sparsity", sparsity, n),
        sizes,
        _arrays.vector("lower", 0 if lower is None else lower, n),
        _arrays.vector("upper", np.inf if upper is None else upper, n),
    )


def _wrapped(
    F: Function, jacobian: Jacobian | None, n: int, is_square: bool
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats | Compact] | None]:
    """Both as functions that return the plain arrays of the extension module."""
    if not callable(F):
        raise ValueError(f"F must be a function of x, but it is a {type(F).__name__}")
    if not (jacobian is None or callable(jacobian)):
        raise ValueError(f"jacobian must be a function of x or None, but it is a {type(jacobian).__name__}")

    def slacks(x: Floats) -> Floats:
        values = _arrays.vector("F(x)", F(x))
        if is_square and values.size != n:
            raise ValueError(f"F(x) has {values.size} values for {n} variables, so `blocks` is needed")
        return values

    def stored(matrix: MatrixLike) -> Floats | Compact:
        is_dense = isinstance(matrix, np.ndarray) and matrix.ndim == 2 and n > 1
        return _arrays.floats("jacobian(x)", matrix) if is_dense else _compact("jacobian(x)", matrix, n)

    return slacks, None if jacobian is None else lambda x: stored(jacobian(x))


def _compact(name: str, matrix: MatrixLike, variables: int) -> Compact:
    """The CSR arrays of a matrix, copied only if they must be. With one variable it may be a number or a vector."""
    if variables == 1 and not sp.issparse(matrix):
        matrix = _arrays.floats(name, matrix).reshape(-1, 1)
    if not (sp.issparse(matrix) and matrix.format == "csr" and matrix.ndim == 2 and matrix.has_canonical_format):
        matrix = _arrays.csr(name, matrix)
    return _arrays.compact(name, matrix)
