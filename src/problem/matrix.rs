//! The storage of N, and the way into it from any sprs matrix.

use sprs::{CsMatI, SpIndex};

use super::error::ProblemError;
use crate::linalg::{require_room, work_space};
use crate::parallel::vectorised;
use crate::sparse::{Csr, Rows};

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

/// The matrix of plain arrays whose rows are sorted.
pub(crate) fn from_csr(csr: Csr) -> Result<Matrix, ProblemError> {
    let shape = (csr.offsets.len() - 1, csr.width);
    Matrix::try_new(shape, csr.offsets, csr.columns, csr.values).map_err(|_| ProblemError::TooLarge)
}

/// The matrix of this `shape` with these `values`, row after row. Zeros are not stored. The values
/// of a row without any are a dense row, and the kernels for those never read its columns.
pub(crate) fn from_dense(values: &[f64], shape: (usize, usize)) -> Result<Matrix, ProblemError> {
    debug_assert_eq!(values.len(), shape.0 * shape.1);
    let count = |values: &[f64]| {
        vectorised(
            #[inline(always)]
            || {
                values
                    .iter()
                    .map(|&value| usize::from(value != 0.0))
                    .sum::<usize>()
            },
        )
    };
    let entries = count(values);
    check_size(shape.0.max(shape.1), entries)?;
    let mut matrix = Csr::with_width(shape.1);
    matrix.offsets.reserve(shape.0);
    matrix.columns.reserve(entries);
    matrix.values.reserve(entries);
    for j in 0..shape.0 {
        let row = &values[j * shape.1..][..shape.1];
        if entries == values.len() || count(row) == row.len() {
            matrix.columns.extend(0..shape.1 as u32);
            matrix.values.extend_from_slice(row);
        } else {
            for (c, &value) in row.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                matrix.push(c, value);
            }
        }
        matrix.end_row();
    }
    from_csr(matrix)
}

pub(crate) fn check_size(rows: usize, entries: usize) -> Result<(), ProblemError> {
    if rows.saturating_add(entries) > i32::MAX as usize {
        Err(ProblemError::TooLarge)
    } else {
        Ok(())
    }
}

/// Refuses a problem of this size if the limits on the address space leave no room to solve it.
pub(crate) fn check_room(rows: usize, entries: usize) -> Result<(), ProblemError> {
    Ok(require_room(work_space(rows, entries))?)
}
