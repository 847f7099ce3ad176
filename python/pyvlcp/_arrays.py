"""Turns what users have into the plain arrays of the extension module, without changing it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _native

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Parts: TypeAlias = tuple[tuple[int, int], Indices, Indices, Floats]
Problem: TypeAlias = "tuple[Floats | Parts, Floats, Indices | None, Floats | None, Floats | None]"
Compact: TypeAlias = tuple[tuple[int, int], NDArray[np.uint32], NDArray[np.uint32], Floats]
Process: TypeAlias = tuple[Indices, Floats, Compact, bool]
NonlinearProblem: TypeAlias = tuple[
    Callable[[Floats], Floats], Callable[[Floats], Floats | Compact] | None, Compact | None, Indices, Floats, Floats
]

#: A SciPy sparse matrix or array, a NumPy array, or nested lists.
MatrixLike: TypeAlias = Any
#: Anything that NumPy reads as numbers, or a sparse row or column.
VectorLike: TypeAlias = Any


def floats(name: str, values: VectorLike) -> Floats:
    """`values` as real numbers of any shape."""
    if _native.is_floats(values):
        return values  # type: ignore[no-any-return]
    if hasattr(values, "matvec"):
        raise ValueError(f"{name} must have entries here; only `solve` and `Solver` take an operator as N")
    try:
        array = np.asarray(values.toarray() if sp.issparse(values) else values)
        if array.dtype.kind not in "biufO" or np.ma.is_masked(values):
            raise TypeError("masked values" if np.ma.is_masked(values) else f"{array.dtype} data")
        return np.require(array, np.float64, ["C", "A"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise ValueError(f"{name} must hold real numbers: {cause}") from None


def vector(name: str, values: VectorLike, repeat: int | None = None) -> Floats:
    """A row or a column as a vector. A single number is repeated if `repeat` is given."""
    array = floats(name, values)
    if array.ndim == 0 and repeat is not None:
        return np.full(repeat, array)
    if array.ndim > 1 and sum(size != 1 for size in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
    return array.ravel()


def per_variable(name: str, values: VectorLike | None, variables: int) -> Floats | None:
    """A `vector` or a number for all variables, if it is given."""
    return None if values is None else vector(name, values, variables)


def counts(name: str, values: VectorLike, repeat: int | None = None) -> Indices:
    """A vector of whole numbers that are not negative."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind == "i" and values.min(initial=0) >= 0:
        return values.astype(np.int64)
    array = vector(name, values, repeat)
    wrong = ~((array >= 0) & (array < 2.0**53) & (array == np.floor(array)))
    if wrong.any():
        raise ValueError(f"{name} must hold whole numbers that are not negative, but has {array[wrong][0]}")
    return array.astype(np.int64)


def csr(name: str, matrix: MatrixLike) -> Any:
    """A copy in CSR form with float values, sorted rows and no duplicates."""
    if not sp.issparse(matrix):
        matrix = floats(name, matrix)
    elif matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers: {matrix.dtype} data")
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but its shape is {matrix.shape}")
    if sp.issparse(matrix):
        matrix = matrix.copy()
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    result = sp.csr_matrix(matrix.astype(np.float64, copy=False))
    result.sum_duplicates()
    return result


def parts(matrix: Any) -> Parts:
    return matrix.shape, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), floats("N", matrix.data)


def compact(name: str, matrix: Any) -> Compact:
    """The arrays of a CSR matrix with 32-bit indices, copied only if they must be."""
    if max(matrix.nnz, *matrix.shape) >= 2**31:
        raise ValueError(f"{name} is too large: its rows, columns and entries must stay below 2^31")
    offsets, columns = (_narrow(indices) for indices in (matrix.indptr, matrix.indices[: matrix.nnz]))
    return matrix.shape, offsets, columns, floats(name, matrix.data[: matrix.nnz])


def _narrow(indices: Any) -> NDArray[np.uint32]:
    """Indices in 32 bits. One that is out of range stays so, for the extension module to refuse."""
    if indices.dtype != np.int32:
        indices = np.clip(indices, -1, 2**31 - 1)
    return np.require(indices, np.int32, ["C", "A"]).view(np.uint32)


def is_stack(matrix: MatrixLike) -> bool:
    """Whether `matrix` is a sequence of matrices rather than of rows."""
    if isinstance(matrix, np.ndarray):
        return matrix.ndim == 3
    if not isinstance(matrix, list | tuple) or not matrix:
        return False
    return sp.issparse(matrix[0]) or floats("N", matrix[0]).ndim == 2


def system(name: str, matrix: MatrixLike) -> Any:
    """One matrix in CSR form, or square matrices stacked so that block i holds row i of each."""
    return interleaved(name, matrix) if is_stack(matrix) else csr(name, matrix)


def interleaved(name: str, matrices: MatrixLike) -> Any:
    """Square matrices as one in CSR form, which has the first row of each, then the second, and so on."""
    squares = [csr(f"{name}[{k}]", square) for k, square in enumerate(matrices)]
    n = squares[0].shape[1]
    for k, square in enumerate(squares):
        if square.shape != (n, n):
            raise ValueError(f"{name}[{k}] has the shape {square.shape}, but stacking needs {(n, n)}")
    order = np.arange(n * len(squares)).reshape(len(squares), n).T.ravel()
    return csr(name, sp.vstack(squares, format="csr")[order])


def native(name: str, matrix: MatrixLike) -> tuple[tuple[int, ...], Floats | Parts]:
    """The shape of a `system`, and its arrays for the extension module. A dense one stays dense."""
    if not (sp.issparse(matrix) or is_stack(matrix)):
        array = floats(name, matrix)
        if array.ndim == 2:
            return array.shape, array
    elif isinstance(matrix, np.ndarray) and matrix.shape[1] == matrix.shape[2] > 0:
        return native(name, np.swapaxes(floats(name, matrix), 0, 1).reshape(-1, matrix.shape[2]))
    stored = system(name, matrix)
    return stored.shape, parts(stored)


def block_sizes(blocks: VectorLike | None, rows: int, columns: int) -> Indices | None:
    """The sizes of the blocks, or None if each has one row."""
    if blocks is None and rows != columns:
        raise ValueError(f"N is {rows} x {columns}, which is not square, so `blocks` is needed")
    return None if blocks is None else counts("blocks", blocks, columns)


def offsets(name: str, q: VectorLike, stacked: int | None) -> Floats:
    """q for a single matrix, or one vector for each of `stacked` matrices."""
    if stacked is None:
        return vector(name, q)
    vectors = [vector(f"{name}[{k}]", part) for k, part in enumerate(q)] if np.iterable(q) else []
    if len(vectors) != stacked or len({part.size for part in vectors}) != 1:
        raise ValueError(f"{name} must be a list of {stacked} vectors of one length, one for each matrix")
    return np.column_stack(vectors).ravel()


def problem(
    N: MatrixLike, q: VectorLike, blocks: VectorLike | None, lower: VectorLike | None, upper: VectorLike | None
) -> Problem:
    """The arguments of `solve` as the extension module takes them."""
    if _native.is_plain((N, q, blocks, lower, upper)):
        return N, q, None, lower, upper
    stacked = len(N) if is_stack(N) else None
    (m, n), matrix = native("N", N)
    if stacked is not None and blocks is not None:
        raise ValueError("stacked matrices set the blocks themselves; leave out `blocks`")
    sizes = block_sizes(stacked or blocks, m, n)
    return (
        matrix,
        offsets("q", q, stacked),
        sizes,
        per_variable("lower", lower, n),
        per_variable("upper", upper, n),
    )
