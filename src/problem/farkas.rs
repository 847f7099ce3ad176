//! The test behind `infeasible`.

use super::{Problem, max_abs};

/// How far an entry of Nᵀy may have the wrong sign, against the terms that make it up.
const SIGN_SLACK: f64 = 1e-12;

/// How clearly the bound on `yᵀ(N x + q)` must be negative, against the terms that make it up.
const MARGIN: f64 = 1e-10;

impl Problem {
    /// The signs that y may take in block `i`, as (negative, positive). A solution has `s ≥ 0` unless
    /// an upper bound can hold it, and `s ≤ 0` in a block of one row without a lower bound.
    pub(crate) fn multiplier_signs(&self, i: usize) -> (bool, bool) {
        (self.lower[i] == f64::NEG_INFINITY && self.block(i).len() == 1, self.upper[i] == f64::INFINITY)
    }

    /// Whether `y` proves that the problem has no solution.
    ///
    /// With the default bounds that is `y ≥ 0`, `Nᵀy ≤ 0` and `qᵀy < 0`. In general, y is 0 in blocks
    /// with an upper bound, may be negative in a block of one row without a lower bound, and
    /// `yᵀ(N x + q)` is negative for every x within the bounds. Each entry of Nᵀy may have the wrong
    /// sign only by rounding, so that bad scaling cannot make a solvable problem pass.
    pub fn is_refuted_by(&self, y: &[f64]) -> bool {
        let signed_right = |i: usize| {
            let (negative, positive) = self.multiplier_signs(i);
            y[self.block(i)].iter().all(|&y| y.is_finite() && (y >= 0.0 || negative) && (y <= 0.0 || positive))
        };
        if y.len() != self.row_count() || !(0..self.variables()).all(signed_right) {
            return false;
        }
        let (mut highest, mut terms, mut columns) = (0.0, 0.0, vec![(0.0, 0.0); self.variables()]);
        for (j, &y) in y.iter().enumerate().filter(|(_, y)| **y != 0.0) {
            highest += y * self.q[j];
            terms += (y * self.q[j]).abs();
            for (c, v) in self.rows().row(j) {
                columns[c] = (columns[c].0 + y * v, columns[c].1 + (y * v).abs());
            }
        }
        let mut excess = 0.0f64;
        for (i, &(slope, size)) in columns.iter().enumerate() {
            let (toward, away) =
                if slope > 0.0 { (self.upper[i], self.lower[i]) } else { (self.lower[i], self.upper[i]) };
            if !size.is_finite() || !toward.is_finite() && slope.abs() > SIGN_SLACK * size {
                return false;
            }
            excess = excess.max(if toward.is_finite() { 0.0 } else { slope.abs() });
            let bound = [toward, away].into_iter().find(|bound| bound.is_finite()).unwrap_or(0.0);
            highest += slope * bound;
            terms += size * bound.abs();
        }
        let unit = |values: &[f64]| Some(max_abs(values)).filter(|&size| size > 0.0).unwrap_or(1.0);
        highest < -MARGIN * terms && excess / unit(self.matrix.data()) <= 1e-8 * -highest / unit(&self.q)
    }
}
