//! Small numerical helpers.

use std::ops::Range;

use crate::parallel;
use crate::parallel::vectorised;

/// The smaller of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn least<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// The larger of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn greatest<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// `value`, or 0 if it is infinite or NaN.
#[inline(always)]
pub(crate) fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// The item with the least `value`, and that value. Of items that tie it is the first. There must
/// be one.
#[inline(always)]
pub(crate) fn argmin(items: Range<usize>, value: impl Fn(usize) -> f64) -> (usize, f64) {
    let first = (items.start, value(items.start));
    let others = (items.start + 1..items.end).map(|k| (k, value(k)));
    others.fold(
        first,
        |least, new| if new.1 < least.1 { new } else { least },
    )
}

/// The largest magnitude in `values`; infinite if one is NaN.
pub(crate) fn max_abs(values: &[f64]) -> f64 {
    // Magnitudes order like their bit patterns, and an integer maximum vectorises and keeps NaN.
    let bits = |items: Range<usize>, ()| {
        vectorised(
            #[inline(always)]
            || {
                values[items]
                    .iter()
                    .fold(0, |top, v| (v.abs().to_bits() as i64).max(top))
            },
        )
    };
    let top = f64::from_bits(parallel::reduce_by(1 << 16, values.len(), (), bits, i64::max) as u64);
    if top.is_nan() { f64::INFINITY } else { top }
}

/// Whether no value is infinite or NaN. It starts no threads.
pub(crate) fn are_finite(values: &[f64]) -> bool {
    parallel::sequential(|| max_abs(values)).is_finite()
}

/// A sum of products that keeps its digits when its terms cancel.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExactSum {
    sum: f64,
    /// What rounding took from `sum`.
    lost: f64,
    /// The sum of the magnitudes of the terms.
    pub terms: f64,
}

impl ExactSum {
    /// One step of Ogita, Rump and Oishi's `Dot2`, which is as exact as twice the precision.
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.sum + product;
        let added = sum - self.sum;
        self.lost += a.mul_add(b, -product) + ((self.sum - (sum - added)) + (product - added));
        self.sum = sum;
        self.terms += product.abs();
    }

    pub fn value(&self) -> f64 {
        self.sum + self.lost
    }

    /// Whether the sum is at most `share` of its terms.
    pub fn is_within(&self, share: f64) -> bool {
        self.value().abs() <= share * self.terms
    }
}
