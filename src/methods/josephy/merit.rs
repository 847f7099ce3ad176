//! The Fischer–Burmeister merit function, for blocks and two bounds.

use crate::methods::units::Units;
use crate::parallel;
use crate::problem::Blocks;
use crate::sparse::{are_finite, argmin};

/// A bound further away counts as none, so that its square does not overflow.
const FAR: f64 = 1e100;

/// `φ(a, b) = a + b − √(a² + b²)`, which is 0 just where `min(a, b)` is. Unlike the minimum, it
/// falls whenever the larger of two positive arguments does. `a` may be +∞.
fn fischer_burmeister(a: f64, b: f64) -> f64 {
    if a > FAR {
        return b;
    }
    let length = (a * a + b * b).sqrt();
    if a + b > 0.0 {
        // The same without cancellation.
        2.0 * a * (b / (a + b + length))
    } else {
        a + b - length
    }
}

/// The derivatives of φ in a and in b. At the origin they are an element of its generalised
/// gradient.
fn slopes(a: f64, b: f64) -> [f64; 2] {
    match (a * a + b * b).sqrt() {
        _ if a > FAR => [0.0, 1.0],
        0.0 => [1.0, 1.0],
        length => [1.0 - a / length, 1.0 - b / length],
    }
}

/// `Φ_i = −φ(upper_i − x_i, −φ(x_i − lower_i, least slack of block i))`, by its three arguments in
/// the units of the step. It has the sign of the block's violation.
pub(super) struct Block {
    above_lower: f64,
    below_upper: f64,
    slack: f64,
    /// The row with the least slack.
    pub row: usize,
}

impl Block {
    #[inline(always)]
    pub fn new(blocks: Blocks<'_>, units: &Units, (x, slack): (&[f64], &[f64]), i: usize) -> Self {
        let (row, least) = argmin(blocks.block(i), |j| slack[j] / units.rows[j]);
        let is_fixed = blocks.lower[i] == blocks.upper[i];
        Self {
            above_lower: (x[i] - blocks.lower[i]) / units.variables[i],
            below_upper: (blocks.upper[i] - x[i]) / units.variables[i],
            slack: if is_fixed { 0.0 } else { least.min(FAR) },
            row,
        }
    }

    #[inline(always)]
    pub fn value(&self) -> f64 {
        -fischer_burmeister(
            self.below_upper,
            -fischer_burmeister(self.above_lower, self.slack),
        )
    }

    /// The derivatives of Φ_i in `x_i` and in the slack.
    pub fn derivatives(&self) -> [f64; 2] {
        let inner = slopes(self.above_lower, self.slack);
        let outer = slopes(
            self.below_upper,
            -fischer_burmeister(self.above_lower, self.slack),
        );
        [outer[0] + outer[1] * inner[0], outer[1] * inner[1]]
    }
}

/// `‖Φ‖₂` in these `units`. It is infinite if a slack is not finite.
pub(super) fn merit(blocks: Blocks<'_>, units: &Units, x: &[f64], slack: &[f64]) -> f64 {
    let square = |i: usize| Block::new(blocks, units, (x, slack), i).value().powi(2);
    let norm = parallel::total(x.len(), square).sqrt();
    if are_finite(slack) && !norm.is_nan() {
        norm
    } else {
        f64::INFINITY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_function_has_the_sign_of_the_minimum_and_keeps_its_digits() {
        assert_eq!(fischer_burmeister(0.0, 3.0), 0.0);
        assert_eq!(fischer_burmeister(3.0, 4.0), 2.0);
        assert_eq!(fischer_burmeister(3.0, -4.0), -6.0);
        assert!((fischer_burmeister(1e10, 1e-10) - 1e-10).abs() < 1e-25);
    }
}
