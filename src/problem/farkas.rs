//! The test behind `infeasible`.

use super::definition::Problem;
use super::vector::ExactSum;

/// The share of its terms by which an entry of Nᵀy may have the wrong sign: four units of rounding.
/// A certificate thus refutes a matrix that differs from N in the last bits alone.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// How clearly the bound on `yᵀ(N x + q)` must be negative, against the terms that make it up.
const MARGIN: f64 = 1e-10;

impl Problem {
    /// The signs that y may take in block `i`, as (negative, positive). A solution has `s ≥ 0`
    /// unless an upper bound can hold it, and `s ≤ 0` in a block of one row without a lower bound.
    pub(crate) fn multiplier_signs(&self, i: usize) -> (bool, bool) {
        (
            self.lower[i] == f64::NEG_INFINITY && self.block(i).len() == 1,
            self.upper[i] == f64::INFINITY,
        )
    }

    /// Whether `y` proves that the problem has no solution.
    ///
    /// With the default bounds that is `y ≥ 0`, `Nᵀy ≤ 0` and `qᵀy < 0`. In general, y is 0 in
    /// blocks with an upper bound, may be negative in a block of one row without a lower bound, and
    /// `yᵀ(N x + q)` is negative for every x within the bounds. An entry of Nᵀy counts as 0 only if
    /// it is within four units of rounding of its terms, so that neither bad scaling nor a large
    /// condition number can make a solvable problem pass.
    pub fn is_refuted_by(&self, y: &[f64]) -> bool {
        self.is_refuted_within(y, ROUNDING)
    }

    /// [`Problem::is_refuted_by`], where entries of Nᵀy within `allowance` of their terms count as
    /// 0.
    pub(crate) fn is_refuted_within(&self, y: &[f64], allowance: f64) -> bool {
        let is_signed_right = |i: usize| {
            let (negative, positive) = self.multiplier_signs(i);
            y[self.block(i)]
                .iter()
                .all(|&y| y.is_finite() && (y >= 0.0 || negative) && (y <= 0.0 || positive))
        };
        if y.len() != self.row_count() || !(0..self.variables()).all(is_signed_right) {
            return false;
        }
        let mut highest: f64 = y.iter().zip(&self.q).map(|(y, q)| y * q).sum();
        let mut terms: f64 = y.iter().zip(&self.q).map(|(y, q)| (y * q).abs()).sum();
        for (i, slope) in self.slopes(y).iter().enumerate() {
            if !slope.terms.is_finite() {
                return false;
            }
            let bound = if slope.value() > 0.0 {
                self.upper[i]
            } else {
                self.lower[i]
            };
            let rise = slope.value() * bound;
            // A slope that is not clear of 0 may count against the certificate, but not for it.
            if !(slope.is_within(allowance) || slope.is_within(MARGIN) && rise < 0.0) {
                highest += rise;
                terms += slope.terms * bound.abs();
            }
        }
        highest < -MARGIN * terms
    }

    /// Nᵀy: the slopes of `yᵀ(N x + q)`. A product that underflows has lost its digits, so its
    /// column gets infinite terms.
    pub(crate) fn slopes(&self, y: &[f64]) -> Vec<ExactSum> {
        let mut slopes = vec![ExactSum::default(); self.variables()];
        for (j, &y) in y.iter().enumerate().filter(|(_, y)| **y != 0.0) {
            for (c, v) in self.rows().row(j).filter(|&(_, v)| v != 0.0) {
                slopes[c].add_product(y, v);
                if !(y * v).is_normal() {
                    slopes[c].terms = f64::INFINITY;
                }
            }
        }
        slopes
    }
}
