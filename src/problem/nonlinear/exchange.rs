//! Another order and other signs for the rows of a function.

use crate::problem::error::ProblemError;
use crate::problem::matrix::{Matrix, from_csr, rows_of};
use crate::sparse::Csr;

/// A signed permutation of the rows.
pub(crate) struct Exchange {
    /// For each row, the user's row that it holds, and the sign.
    pub sources: Vec<(usize, f64)>,
}

impl Exchange {
    /// The slacks in the new order, from those that the user has `stated`.
    pub fn slack(&self, stated: &[f64]) -> Vec<f64> {
        let signed = |&(j, sign): &(usize, f64)| sign * stated[j];
        self.sources.iter().map(signed).collect()
    }

    /// The inverse of [`Exchange::slack`].
    pub fn stated_slack(&self, slack: &[f64]) -> Vec<f64> {
        let mut stated = vec![0.0; slack.len()];
        for (&(j, sign), value) in self.sources.iter().zip(slack) {
            stated[j] = sign * value;
        }
        stated
    }

    /// The Jacobian in the new order. It is copied only if some row moves.
    pub fn jacobian(&self, mut stated: Matrix) -> Result<Matrix, ProblemError> {
        if self.sources.iter().enumerate().all(|(k, &(j, _))| j == k) {
            for &(j, sign) in self.sources.iter().filter(|source| source.1 != 1.0) {
                let span = rows_of(&stated).span(j);
                stated.data_mut()[span].iter_mut().for_each(|v| *v *= sign);
            }
            return Ok(stated);
        }
        let rows = rows_of(&stated);
        let matrix = Csr::from_rows(rows, rows.height(), rows.width, |k, matrix| {
            let (j, sign) = self.sources[k];
            matrix.extend(rows.row(j).map(|(c, v)| (c, sign * v)));
        });
        from_csr(matrix)
    }
}
