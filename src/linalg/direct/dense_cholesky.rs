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

#[cfg(test)]
mod tests {
    use crate::linalg::{Backend, Square, Symmetry, System, Usage};
    use crate::sparse::Csr;

    #[test]
    fn a_symmetric_matrix_gets_lu_only_if_it_is_not_definite() {
        let solver = |diagonal: f64, half_bandwidth: usize| {
            let n = 60;
            let mut matrix = Csr::with_width(n);
            for i in 0..n {
                let entry = |c: usize| {
                    (
                        c,
                        if c == i {
                            diagonal
                        } else {
                            0.5f64.powi(i.abs_diff(c) as i32)
                        },
                    )
                };
                matrix.extend(
                    (0..n)
                        .filter(|c| c.abs_diff(i) <= half_bandwidth)
                        .map(entry),
                );
                matrix.end_row();
            }
            let square = Square::new(matrix.rows(), Symmetry::Symmetric);
            let (mut system, mut usage) = (System::new(Backend::Auto), Usage::default());
            let mut x = vec![0.0; n];
            system.factor(square, &mut usage).unwrap();
            system
                .solve(square, &[1.0; 60], &mut x, 1e-12, &mut usage)
                .unwrap();
            assert!((0..n).all(|i| (matrix.rows().dot(i, &x) - 1.0).abs() < 1e-10));
            usage.method.unwrap().1
        };
        assert_eq!([solver(1.0, 60), solver(1.0, 20)], ["dense_cholesky"; 2]);
        assert_eq!(solver(0.1, 60), "dense_lu");
    }
}
