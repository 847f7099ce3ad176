//! Points and their bounds.

use super::definition::Problem;
use crate::sparse::{greatest, least};

impl Problem {
    /// Moves `x` to the nearest point within the bounds.
    pub(crate) fn clamp(&self, x: &mut [f64]) {
        for (x, (&lower, &upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
            *x = least(greatest(*x, lower), upper);
        }
    }

    /// How many variables have a bound or several rows, and so a choice; at least 1.
    pub(crate) fn choosing_variables(&self) -> usize {
        let is_bounded = |i: usize| self.lower[i].is_finite() | self.upper[i].is_finite();
        let chooses = |&i: &usize| is_bounded(i) | (self.block(i).len() > 1);
        (0..self.variables()).filter(chooses).count().max(1)
    }

    /// For each variable, whether it has a lower bound, an upper one, and both at one value.
    pub(crate) fn kinds_of_bounds(&self) -> impl Iterator<Item = u8> {
        self.lower.iter().zip(&self.upper).map(|(lower, upper)| {
            u8::from(lower.is_finite())
                | u8::from(upper.is_finite()) << 1
                | u8::from(lower == upper) << 2
        })
    }

    /// The point within the bounds that is nearest to 0, where a cold solve starts.
    pub(crate) fn nearest_to_zero(&self) -> Vec<f64> {
        (0..self.variables())
            .map(|i| self.within_bounds(i, 0.0))
            .collect()
    }

    /// The least of block `i`'s `slacks`, cut off at the distances of `value` from its bounds: 0 in
    /// a solution.
    pub(crate) fn violation(&self, i: usize, value: f64, slacks: &[f64]) -> f64 {
        let least_slack = slacks[self.block(i)]
            .iter()
            .copied()
            .fold(f64::INFINITY, least);
        greatest(
            value - self.upper[i],
            least(value - self.lower[i], least_slack),
        )
    }

    /// Whether variable `i` has no bound.
    #[inline(always)]
    pub(crate) fn is_free(&self, i: usize) -> bool {
        self.lower[i].is_infinite() && self.upper[i].is_infinite()
    }

    /// Whether block `i` is an equation: one row, and no bounds.
    pub(crate) fn is_equation(&self, i: usize) -> bool {
        self.is_free(i) && self.block(i).len() == 1
    }

    /// The nearest to `value` that variable `i` may be. A NaN becomes the lower bound.
    #[inline(always)]
    pub(crate) fn within_bounds(&self, i: usize, value: f64) -> f64 {
        least(greatest(value, self.lower[i]), self.upper[i])
    }
}
