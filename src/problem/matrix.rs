//! The storage of N, and the way into it from any sprs matrix.

use sprs::{CsMatI, SpIndex};

use super::error::ProblemError;
use super::rows::Rows;

/// The storage of N: an sprs matrix with 32-bit indices.
pub type Matrix = CsMatI<f64, u32>;

pub(crate) fn rows_of(matrix: &Matrix) -> Rows<'_> {
    let offsets = matrix.indptr().into_raw_storage();
    Rows {
        offsets,
        columns: matrix.indices(),
        values: matrix.data(),
        width: matrix.cols(),
    }
}

/// Converts to CSR with 32-bit indices whose offsets start at 0.
pub(crate) fn narrow<I: SpIndex, P: SpIndex>(
    matrix: CsMatI<f64, I, P>,
) -> Result<Matrix, ProblemError> {
    check_size(matrix.rows().max(matrix.cols()), matrix.nnz())?;
    let shape = matrix.shape();
    let by_row = matrix.is_csr();
    let (offsets, indices, values) = matrix.into_raw_storage();
    let first = offsets.first().map_or(0, |offset| offset.index());
    let offsets = offsets
        .into_iter()
        .map(|offset| (offset.index() - first) as u32)
        .collect();
    let indices = indices
        .into_iter()
        .map(|index| index.index() as u32)
        .collect();
    let build = if by_row {
        Matrix::try_new
    } else {
        Matrix::try_new_csc
    };
    Ok(build(shape, offsets, indices, values)
        .map_err(|_| ProblemError::TooLarge)?
        .into_csr())
}

pub(super) fn check_size(rows: usize, entries: usize) -> Result<(), ProblemError> {
    if rows.saturating_add(entries) > i32::MAX as usize {
        Err(ProblemError::TooLarge)
    } else {
        Ok(())
    }
}
