//! The violation of each block, in units that the caller chooses.

use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{self, argmin, greatest};

/// The complementarity conditions, in which a slack of at most `absolute` counts as 0.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub problem: &'a Problem,
    pub absolute: f64,
}

impl Conditions<'_> {
    /// The violation of each block, with the distance of `x_i` from a bound measured against
    /// `size(|x_i|)` and slack j against `terms(j)`.
    pub fn errors(
        self,
        (x, slack): (&[f64], &[f64]),
        size: impl Fn(f64) -> f64 + Sync,
        terms: impl Fn(usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let Self { problem, absolute } = self;
        let over = |value: f64, size: f64| if value == 0.0 { 0.0 } else { value / size };
        let row = |j: usize| match slack[j] {
            value if value.abs() <= absolute => 0.0,
            value => over(value, terms(j).abs()),
        };
        let block = |i: usize| {
            let from = |bound: f64| over(x[i] - bound, size(x[i].abs()));
            let (_, least) = argmin(problem.block(i), row);
            let (lower, upper) = (problem.lower()[i], problem.upper()[i]);
            greatest(from(upper), sparse::least(from(lower), least)).abs()
        };
        parallel::map(x.len(), block)
    }

    /// The same where a variable counts as on its bound only if it is exactly on it.
    pub fn row_errors(
        self,
        point: (&[f64], &[f64]),
        terms: impl Fn(usize) -> f64 + Sync,
    ) -> Vec<f64> {
        self.errors(point, |_| 0.0, terms)
    }

    /// The sign of a slack that pushes variable `i` away from the bound that is nearer to `value`.
    pub fn inward_sign(self, i: usize, value: f64) -> f64 {
        let is_nearer_upper = self.problem.upper()[i] - value < value - self.problem.lower()[i];
        if is_nearer_upper { 1.0 } else { -1.0 }
    }

    /// The least row of each block whose error is above the `limit`, the worst first.
    pub fn rows_above(self, limit: f64, errors: &[f64], slack: &[f64]) -> Vec<usize> {
        let mut blocks: Vec<usize> = (0..errors.len()).filter(|&i| errors[i] > limit).collect();
        blocks.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let least_row = |i: usize| argmin(self.problem.block(i), |j| slack[j]).0;
        blocks.into_iter().map(least_row).collect()
    }
}
