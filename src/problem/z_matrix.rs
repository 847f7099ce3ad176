//! Problems with a Z-pattern: each row is non-negative on the diagonal and non-positive off it.
//! They may have many solutions, and then the least or the greatest is wanted.

use serde::Serialize;

use super::definition::Problem;
use crate::sparse::are_finite;

/// Probabilities that were stored with few digits may add up to this much more than 1. Such a row
/// still counts as one that adds up to 1 wherever the graph decides.
pub(crate) const ROW_SUM_TOLERANCE: f64 = 1e-6;

/// Which of many solutions is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extreme {
    Least,
    Greatest,
}

/// Which way a value is infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Sign {
    /// Value iteration diverges upwards: an end component has a positive gain.
    Plus,
    /// Value iteration diverges downwards: no policy terminates, and every gain is negative.
    Minus,
}

/// Whether a `diagonal` entry is more than the rounding error of `1 − 1`, beside its `constant`.
#[inline(always)]
pub(crate) fn has_diagonal(diagonal: f64, constant: f64) -> bool {
    diagonal > 0.0 || diagonal < -4.0 * f64::EPSILON * constant.abs()
}

/// A bound on the rounding error of the sum of a row with this `diagonal`. Down to a diagonal of
/// 1e-3 the row may be one of `I − P`, whose rounding is that of 1.
#[inline(always)]
pub(crate) fn sum_rounding(diagonal: f64, entries: usize) -> f64 {
    (2.0 + 0.25 * entries as f64) * f64::EPSILON * diagonal.max((1e3 * diagonal).min(1.0))
}

impl Problem {
    /// The solution that value iteration from the bounds approaches, if they allow that.
    pub(crate) fn extreme(&self) -> Option<Extreme> {
        if are_finite(&self.lower) {
            Some(Extreme::Least)
        } else {
            are_finite(&self.upper).then_some(Extreme::Greatest)
        }
    }
}
