"""Solving once or many times."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import scipy.sparse as sp

from . import _arrays, _native
from ._arrays import Indices, MatrixLike, VectorLike
from ._operator import OperatorSolver, is_operator, refuse_without_operator
from ._results import Iteration, Result, report
from ._sensitivity import Sensitivity
from ._settings import LinearSettings, Unpack, with_columns
from ._values import stored_order, values_on

Callback = Callable[[Iteration], object]


def watching(callback: Callback | None) -> Callable[..., object] | None:
    """The `callback` as the extension module calls it."""
    return None if callback is None else lambda *fields: callback(Iteration(*fields))


def solve(
    N: MatrixLike,
    q: VectorLike,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    x0: VectorLike | None = None,
    *,
    callback: Callback | None = None,
    diagonal: VectorLike | None = None,
    preconditioner: MatrixLike | None = None,
    **settings: Unpack[LinearSettings],
) -> Result:
    """Find x with `max(x_i - upper_i, min(x_i - lower_i, (N x + q) over block i)) = 0` for every i.

    `N` is a sparse or dense matrix, or a list of square ones with `q` a list of vectors; block i then
    holds row i of each. `blocks` (default 1), `lower` (0), `upper` (inf) and the start `x0` are
    numbers or vectors. The settings are `method`, `backend`, `threads`, `tolerance`, `absolute_tolerance`,
    `max_iterations`, `time_limit`, `estimate_error`, and the parameters of `method="paper"`.

    A square `N` may also be a SciPy `LinearOperator`. You may then give its `diagonal`, and as a `preconditioner` an
    operator, a matrix or a function that approximates its inverse. What needs entries is left out or refused:
    presolve, certificates, named methods and derivatives.

    Two more keywords help multigrid on a mesh. `node_size` is the number of consecutive variables in a node.
    `near_nullspace` is an array with a column for each vector that N nearly annihilates, such as a rigid motion.

    `method` is "auto", "paper", "entropy", "active_set", "policy_iteration", "interior_point", "projected_cg",
    "principal_pivoting" or "lemke". Bad input, or a method that cannot take the problem, raises `ValueError`;
    not converging is a `status`.
    """
    if callback is not None or diagonal is not None or preconditioner is not None or is_operator(N):
        solver = Solver(N, q, blocks, lower, upper, diagonal=diagonal, preconditioner=preconditioner, **settings)
        return solver.solve(x0, callback=callback)
    problem = _arrays.problem(N, q, blocks, lower, upper)
    _, variables = problem[0][0] if isinstance(problem[0], tuple) else problem[0].shape
    start = _arrays.per_variable("x0", x0, variables)
    return report(Result, _native.solve(problem, start, with_columns(settings)))


class Solver:
    """Solves a sequence of problems with one pattern, each from the last answer. Arguments as in `solve`.

    It can be pickled, copied, and used after `fork`.
    """

    _order: Indices | None = None
    _operator: OperatorSolver | None = None

    def __init__(
        self,
        N: MatrixLike,
        q: VectorLike,
        blocks: VectorLike | None = None,
        lower: VectorLike | None = None,
        upper: VectorLike | None = None,
        *,
        diagonal: VectorLike | None = None,
        preconditioner: MatrixLike | None = None,
        **settings: Unpack[LinearSettings],
    ) -> None:
        if is_operator(N):
            functions = {"N": N, "diagonal": diagonal, "preconditioner": preconditioner}
            self._operator = OperatorSolver(functions, q, blocks, settings)
            self._operator.update(lower=lower, upper=upper)
            return
        refuse_without_operator(diagonal, preconditioner)
        self._stacked = len(N) if _arrays.is_stack(N) else None
        self._native = _native.Solver(_arrays.problem(N, q, blocks, lower, upper), with_columns(settings))
        self._order = stored_order(N)

    @cached_property
    def _pattern(self) -> Any:
        """N in SciPy's form, which only changes of N and derivatives need."""
        shape, offsets, columns, values = self._native.matrix()
        return sp.csr_matrix((values, columns, offsets), shape=shape)

    def update(
        self,
        *,
        q: VectorLike | None = None,
        lower: VectorLike | None = None,
        upper: VectorLike | None = None,
        N: MatrixLike | None = None,
        diagonal: VectorLike | None = None,
        preconditioner: MatrixLike | None = None,
    ) -> None:
        """Replace data. An error changes nothing.

        `N` may have entries only where the first one stored some. It may also be a NumPy vector of just those
        values: in the order of `data` if the first N was a CSR, CSC or COO matrix, and else row by row.
        An operator is replaced by another, and keeps its `diagonal` and `preconditioner` unless those are given.
        """
        if self._operator is not None:
            functions = {"N": N, "diagonal": diagonal, "preconditioner": preconditioner}
            return self._operator.update(q=q, lower=lower, upper=upper, **functions)
        refuse_without_operator(diagonal, preconditioner)
        self._native.update(
            None if q is None else _arrays.offsets("q", q, self._stacked),
            _arrays.per_variable("lower", lower, self._native.variables),
            _arrays.per_variable("upper", upper, self._native.variables),
            None if N is None else values_on(self._pattern, "N", N, self._order),
        )

    def solve(self, x0: VectorLike | None = None, *, warm: bool = True, callback: Callback | None = None) -> Result:
        """Solve from `x0`, or else from the last answer if `warm`.

        `callback` sees each iteration; if it returns true, the run ends as `interrupted`.
        """
        if self._operator is not None:
            return report(Result, self._operator.solve(x0, warm, watching(callback)))
        start = _arrays.per_variable("x0", x0, self._native.variables)
        return report(Result, self._native.solve(start, warm, watching(callback)))

    def sensitivity(self) -> Sensitivity:
        """The derivatives of the last solution."""
        if self._operator is not None:
            raise ValueError("derivatives need the entries of N, and an operator has only products")
        return Sensitivity(self._native.sensitivity(), self._pattern, self._stacked, self._order)
