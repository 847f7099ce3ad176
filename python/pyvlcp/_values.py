"""New values for the stored entries of N, from a matrix or as they are."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _arrays
from ._arrays import Floats, Indices, MatrixLike


def values_on(pattern: Any, name: str, matrix: MatrixLike, order: Indices | None = None) -> Floats:
    """The entries of `matrix` at the stored places of the CSR `pattern`; it may have no others.

    A vector holds the values themselves, of which the solver's are `vector[order]`.
    """
    if isinstance(matrix, np.ndarray) and matrix.ndim == 1 and matrix.dtype != object:
        if order is not None and order.size != pattern.nnz:
            raise ValueError(f"the first N had repeated entries, so {name} must be a matrix")
        if matrix.size != pattern.nnz:
            raise ValueError(f"{name} has {matrix.size} values, but the pattern has {pattern.nnz} entries")
        return _arrays.floats(name, matrix if order is None else matrix[order])
    if isinstance(matrix, np.ndarray) and matrix.shape == pattern.shape:
        return _of_array(pattern, name, _arrays.floats(name, matrix))
    if not _has_pattern(matrix, pattern):
        matrix = _arrays.system(name, matrix)
    if matrix.shape != pattern.shape:
        raise ValueError(f"{name} has the shape {matrix.shape}, but the problem's is {pattern.shape}")
    if _has_pattern(matrix, pattern):
        return _arrays.floats(name, matrix.data)
    matrix.eliminate_zeros()
    known, wanted = (np.ravel_multi_index((m.row, m.col), m.shape) for m in (pattern.tocoo(), matrix.tocoo()))
    if not np.isin(wanted, known).all():
        raise _outside(name)
    values = np.zeros(known.size)
    values[np.searchsorted(known, wanted)] = matrix.data
    return values


def stored_order(matrix: MatrixLike) -> Indices | None:
    """Where the solver's values, which go row by row, lie in `matrix.data`. None if they lie so there too."""
    if not sp.issparse(matrix) or matrix.format not in ("csr", "csc", "coo"):
        return None
    if matrix.format == "csr" and matrix.has_sorted_indices:
        return None
    if matrix.format == "csc":
        places = sp.csc_matrix((np.arange(matrix.indices.size), matrix.indices, matrix.indptr), matrix.shape)
        return np.asarray(places.tocsr().data, np.int64)
    entries = matrix.tocoo()
    return np.lexsort((entries.col, entries.row))


def _has_pattern(matrix: MatrixLike, pattern: Any) -> bool:
    return (
        sp.issparse(matrix)
        and (matrix.format, matrix.shape) == ("csr", pattern.shape)
        and np.array_equal(matrix.indptr, pattern.indptr)
        and np.array_equal(matrix.indices, pattern.indices)
    )


def _of_array(pattern: Any, name: str, array: Floats) -> Floats:
    if pattern.nnz == array.size:
        return array.ravel()
    values: Floats = array[np.repeat(np.arange(len(array)), np.diff(pattern.indptr)), pattern.indices]
    if np.count_nonzero(values) != np.count_nonzero(array):
        raise _outside(name)
    return values


def _outside(name: str) -> ValueError:
    return ValueError(f"{name} has an entry outside the pattern of the first N; store a zero there from the start")
