//! Whether a Z-matrix is dominated by advection or by diffusion.

use std::ops::Range;

use super::pattern::{sample, spread};
use super::rows::Rows;

/// Only one in so many of the usual sample is read, since each entry needs searches in other rows.
pub(crate) const THINNING: usize = 4;
/// The most entries of a row that are read.
const SAMPLED: usize = 8;

/// An entry is advective if `−a_ic / a_ii > ASYMMETRY · (−a_ci / a_cc)`. For upwind differences
/// that is a cell Péclet number above 2.
const ASYMMETRY: f64 = 3.0;

/// An entry and its transposed one are the same if they differ by this share, as by rounding.
const SAME_ENTRY: f64 = 1e-9;

/// The matrix is advective if such entries carry more than this share of the off-diagonal weight.
const ADVECTIVE_SHARE: f64 = 0.15;

/// Whether advection dominates: much of the weight lies on entries far above their transposed one.
pub(crate) fn is_advective(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    let strength = |j: usize, i: usize, other: usize| {
        let diagonal = matrix.entry(j, i);
        if diagonal > 0.0 {
            -matrix.entry(j, other) / diagonal
        } else {
            0.0
        }
    };
    let mut total = 0.0;
    let mut asymmetric = 0.0;
    for i in sample(matrix.width).step_by(THINNING) {
        for j in spread(rows_of(i)) {
            for (c, v) in matrix.row(j).filter(|&(c, _)| c != i).take(SAMPLED) {
                let forward = strength(j, i, c);
                total += forward;
                // A row without transitions is a bound, and gives no direction.
                let mut moving = spread(rows_of(c)).filter(|&back| matrix.span(back).len() > 1);
                // In a symmetric matrix, strengths differ only because the diagonal does, as at a
                // jump in the coefficient of a diffusion.
                let is_weaker = |back: usize| {
                    let differs = (v - matrix.entry(back, i)).abs() > SAME_ENTRY * v.abs();
                    differs && forward > ASYMMETRY * strength(back, c, i)
                };
                if moving.any(is_weaker) {
                    asymmetric += forward;
                }
            }
        }
    }
    asymmetric > ADVECTIVE_SHARE * total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn jumps_in_a_diffusion_are_no_advection() {
        let is_advective = |upwind: f64| {
            let link = |i: usize| if i.is_multiple_of(3) { 1e3 } else { 1.0 };
            let mut ring = Csr::with_width(60);
            for i in 0..60 {
                let (before, after) = (upwind * link(i), link(i + 1));
                let row = [
                    ((i + 59) % 60, -before),
                    (i, before + after),
                    ((i + 1) % 60, -after),
                ];
                ring.push_summed(&mut row.into());
            }
            is_advective(ring.rows(), |i| i..i + 1)
        };
        assert!(!is_advective(1.0) && is_advective(4.0));
    }
}
