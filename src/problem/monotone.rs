//! Monotone problems: those whose rows are non-negative in their own variable and non-positive in
//! the others. They may have many solutions, and then the least or the greatest is wanted.

use std::ops::Range;

use super::definition::Problem;
use super::residual::LOCAL_LIMIT;
use crate::parallel::{self, Ragged};

/// Probabilities that were stored with few digits may add up to this much more than 1. Such a row
/// still counts as one that adds up to 1 wherever the graph decides.
pub(crate) const OVERFULL: f64 = 1e-6;

/// Which of many solutions is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extreme {
    Least,
    Greatest,
}

/// Whether a row's `own` entry is more than what rounding leaves of `1 − 1` beside its `constant`.
#[inline(always)]
pub(crate) fn has_own(own: f64, constant: f64) -> bool {
    own > 0.0 || own < -4.0 * f64::EPSILON * constant.abs()
}

/// How far from 0 rounding alone can put the sum of a row with this `own` entry. Down to an entry
/// of 1e-3 the row may be one of `I − P`, whose rounding is that of 1.
#[inline(always)]
pub(crate) fn sum_rounding(own: f64, entries: usize) -> f64 {
    (2.0 + 0.25 * entries as f64) * f64::EPSILON * own.max((1e3 * own).min(1.0))
}

/// The rows along which a solution could move towards the one wanted.
pub(crate) struct TightRows {
    /// Marks those that are not strictly dominant. Only a loop of them can move.
    pub weak: Vec<bool>,
    /// Whether all are monotone, and whether all are dominant.
    pub is_monotone: bool,
    pub is_dominant: bool,
}

impl Problem {
    /// The solution that value iteration from the bounds approaches, if they allow that.
    pub(crate) fn extreme(&self) -> Option<Extreme> {
        let all_finite = |bounds: &[f64]| bounds.iter().all(|bound| bound.is_finite());
        if all_finite(&self.lower) {
            Some(Extreme::Least)
        } else {
            all_finite(&self.upper).then_some(Extreme::Greatest)
        }
    }

    /// The rows of block `i` that could hold its variable as it moves from the solution `x` towards
    /// the `extreme` one. It falls only with its least row, and rises with any that is tight.
    #[inline]
    pub(crate) fn holding_rows(
        &self,
        extreme: Extreme,
        i: usize,
        x: &[f64],
        slack: &[f64],
    ) -> impl Iterator<Item = usize> {
        let size = move |j: usize| self.q[j].abs() + self.rows().norm(j) * x[i].abs().max(1.0);
        let least = self.block(i).min_by(|&a, &b| slack[a].total_cmp(&slack[b]));
        let (rows, is_on_bound) = match (extreme, least) {
            (Extreme::Least, Some(j)) => (j..j + 1, x[i] == self.upper[i]),
            _ => (self.block(i), true),
        };
        let goal = match extreme {
            Extreme::Least => self.lower[i],
            Extreme::Greatest => self.upper[i],
        };
        let rows = if x[i] == goal { 0..0 } else { rows };
        rows.filter(move |&j| !is_on_bound || slack[j].abs() <= LOCAL_LIMIT * size(j))
    }

    /// Sorts the [holding rows](Self::holding_rows) of the solution `x`.
    pub(crate) fn tight_rows(&self, extreme: Extreme, x: &[f64], slack: &[f64]) -> TightRows {
        let rows = self.rows();
        let sort = |blocks: Range<usize>, weak: Ragged<'_, bool>| {
            let first = self.block(blocks.start).start;
            let mut is_monotone = true;
            let mut is_dominant = true;
            for i in blocks {
                for j in self.holding_rows(extreme, i, x, slack) {
                    let (sum, positive, own) =
                        rows.fold(j, (0.0, 0.0, 0.0), |(sum, positive, own), c, v| {
                            (sum + v, positive + v.max(0.0), if c == i { v } else { own })
                        });
                    let rounding = sum_rounding(own, rows.span(j).len());
                    weak.data[j - first] = sum <= rounding;
                    is_monotone &= positive == own;
                    is_dominant &= sum >= -rounding;
                }
            }
            (is_monotone, is_dominant)
        };
        let mut weak = vec![false; self.row_count()];
        let both = |a: (bool, bool), b: (bool, bool)| (a.0 & b.0, a.1 & b.1);
        let marks = Ragged::new(&mut weak, &self.starts);
        let (is_monotone, is_dominant) =
            parallel::reduce_by(rows.chunk(x.len()), x.len(), marks, sort, both);
        TightRows {
            weak,
            is_monotone,
            is_dominant,
        }
    }
}
