//! The Cholesky factor of a symmetric matrix that is nearly full. It takes half the work of LU.

use super::cholesky;
use super::refine::Factorization;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::linalg::memory;
use crate::parallel;
use crate::sparse::Rows;
use crate::stop::Stop;

#[derive(Default)]
pub(crate) struct DenseCholesky {
    values: Vec<f64>,
    diagonal: Vec<f64>,
}

impl Factorization for DenseCholesky {
    fn analyse(&mut self, _: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        Ok(())
    }

    /// By symmetry, the entries of row j from its diagonal on are those of column j.
    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let (rows, n) = (matrix.rows, matrix.rows.width);
        memory::reserve_until(&mut self.values, n * n, stop)?;
        let per_task = rows.chunk(n);
        parallel::each_chunk(&mut self.values[..n * n], per_task * n, |task, columns| {
            for (j, column) in (task * per_task..).zip(columns.chunks_exact_mut(n)) {
                match rows.full_row(j) {
                    Some(row) => column[j..].copy_from_slice(&row[j..]),
                    None => {
                        column[j..].fill(0.0);
                        rows.row_within(j, j..n).for_each(|(c, v)| column[c] = v);
                    }
                }
            }
        });
        cholesky::factor(&mut self.values, n, &mut self.diagonal, stop)
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        Cost::dense(matrix.width)
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        cholesky::solve_in_place(&self.values, rhs);
        Ok(())
    }
}
