//! Small numerical helpers for the inner loops.

use crate::parallel;

/// The smaller of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The larger of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn greatest(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The largest magnitude in `values`; infinite if one is NaN.
pub(crate) fn max_abs(values: &[f64]) -> f64 {
    // Magnitudes order like their bit patterns, and an integer maximum vectorises and keeps NaN.
    let bits = |items: std::ops::Range<usize>, ()| {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || values[items].iter().fold(0, |top, v| (v.abs().to_bits() as i64).max(top)),
        )
    };
    let top = f64::from_bits(parallel::reduce_by(1 << 16, values.len(), (), bits, i64::max) as u64);
    if top.is_nan() { f64::INFINITY } else { top }
}
