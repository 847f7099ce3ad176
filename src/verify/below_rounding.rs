//! Points that pass the test for `solved` only because q is below the rounding error of N x.
//!
//! x₁ = x₂ = 1e17 meets both `x₁ − x₂ ≥ 1` and `x₂ − x₁ ≥ 1` to the last bit. The plain residual
//! exposes that unless the data are as large, as with a distant bound that x lies on. No test on x
//! alone can tell such a point from a true solution, so a Farkas certificate has to be sought.

use std::ops::Range;

use super::residual::{Errors, LOCAL_LIMIT};
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::max_abs;

/// A value is below rounding if the slacks' error is this share of it: it keeps under two digits.
const RESOLUTION: f64 = 1e-2;

/// Diagonal dominance may fail by this share of a row's 1-norm, which is rounding in the data.
const DOMINANCE_SLACK: f64 = 4.0 * f64::EPSILON;

impl Problem {
    /// Marks the rows whose inconsistency rounding could hide: the tight rows with q_j below
    /// rounding, in the parts where those are at least half of the tight rows with `q_j ≠ 0`.
    /// `None` if there are none, or if diagonal dominance proves that a solution exists.
    pub(crate) fn rows_below_rounding(&self, slack: &[f64], parts: &[Errors]) -> Option<Vec<bool>> {
        let uncertainty: Vec<f64> = parts
            .iter()
            .map(|errors| errors.violation.max(f64::EPSILON * errors.tight_terms))
            .collect();
        let is_below_rounding =
            |j: usize, uncertainty: f64| RESOLUTION * self.q()[j].abs() <= uncertainty;
        let largest = max_abs(&uncertainty);
        let any_below = |mut rows: Range<usize>, ()| {
            let is_small = |q: &f64| (*q != 0.0) & (q.abs() <= 2.0 * largest / RESOLUTION);
            self.q()[rows.clone()]
                .iter()
                .fold(false, |any, q| any | is_small(q))
                && rows.any(|j| is_below_rounding(j, largest) && self.has_constant(j))
        };
        if !parallel::reduce(slack.len(), (), any_below, |a, b| a || b) {
            return None;
        }

        let rows =
            (0..self.variables()).flat_map(|i| self.block(i).map(move |j| (j, self.parts().of(i))));
        let is_tight = |j: usize, part: usize| RESOLUTION * slack[j].abs() <= uncertainty[part];
        let mut tight = vec![0usize; parts.len()];
        let mut below = vec![0usize; parts.len()];
        for (j, part) in rows
            .clone()
            .filter(|&(j, part)| is_tight(j, part) && self.has_constant(j))
        {
            tight[part] += 1;
            below[part] += usize::from(is_below_rounding(j, uncertainty[part]));
        }
        let is_unresolved = |part: usize| below[part] > 0 && 2 * below[part] >= tight[part];
        if !(0..parts.len()).any(is_unresolved)
            || self.has_chained_dominance(DOMINANCE_SLACK, DOMINANCE_SLACK)
        {
            return None;
        }
        let may_contradict = |j: usize, part: usize| {
            self.q()[j] == 0.0 || is_below_rounding(j, uncertainty[part]) && self.has_constant(j)
        };
        Some(
            rows.map(|(j, part)| {
                is_unresolved(part) && is_tight(j, part) && may_contradict(j, part)
            })
            .collect(),
        )
    }

    /// Whether the local error would notice `q_j` among variables of size 1. A smaller constant is
    /// taken for noise in the data, and a contradiction of that size for none.
    fn has_constant(&self, j: usize) -> bool {
        self.q()[j] != 0.0 && self.q()[j].abs() > LOCAL_LIMIT * self.rows().norm(j)
    }
}
