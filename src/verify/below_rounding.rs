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
pub(super) const RESOLUTION: f64 = 1e-2;

/// Diagonal dominance may fail by this share of a row's 1-norm, which is rounding in the data.
pub(crate) const DOMINANCE_SLACK: f64 = 4.0 * f64::EPSILON;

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
        let small = |rows: Range<usize>, ()| {
            let may_be_small = |q: &f64| (*q != 0.0) & (q.abs() <= 2.0 * largest / RESOLUTION);
            let has_any = self.q()[rows.clone()]
                .iter()
                .fold(false, |any, q| any | may_be_small(q));
            let is_small = |&j: &usize| is_below_rounding(j, largest) && self.has_constant(j);
            rows.take_while(|_| has_any)
                .filter(is_small)
                .collect::<Vec<_>>()
        };
        let small = parallel::reduce(slack.len(), (), small, |a, b| [a, b].concat());
        let is_tight = |j: usize, part: usize| RESOLUTION * slack[j].abs() <= uncertainty[part];
        // In each part, the tight rows below rounding less those above it; `None` once that is
        // negative, which spares the passes over its other rows.
        let mut below = vec![None; parts.len()];
        for j in small {
            let block = self.starts().partition_point(|&start| start as usize <= j) - 1;
            let part = self.parts().of(block);
            if is_tight(j, part) && is_below_rounding(j, uncertainty[part]) {
                *below[part].get_or_insert(0usize) += 1;
            }
        }
        let mut open_parts = below.iter().flatten().count();
        let rows =
            (0..self.variables()).flat_map(|i| self.block(i).map(move |j| (j, self.parts().of(i))));
        for (j, part) in rows.clone() {
            if open_parts == 0 {
                return None;
            }
            if let Some(lead) = below[part]
                && is_tight(j, part)
                && !is_below_rounding(j, uncertainty[part])
                && self.has_constant(j)
            {
                below[part] = lead.checked_sub(1);
                open_parts -= usize::from(lead == 0);
            }
        }
        let is_unresolved = |part: usize| below[part].is_some();
        if open_parts == 0 || self.has_chained_dominance(DOMINANCE_SLACK, DOMINANCE_SLACK) {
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
