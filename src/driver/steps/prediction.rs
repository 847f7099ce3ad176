//! The start of a time step, by extrapolation from the last ones.
//!
//! The polynomial of degree p through the last p + 1 points gives the x that makes the backward
//! difference `∇^(p+1) x` vanish. One step earlier it would have missed by that difference. The
//! degree is the one that would have missed least, as in the choice of the order of a multistep
//! method. The largest miss counts, since a kink at a free boundary hardly shows in a sum.

use std::array::from_fn;
use std::collections::VecDeque;
use std::hint::select_unpredictable as select;

use crate::parallel::{Pack, vectorised};
use crate::problem::Problem;
use crate::sparse::{greatest, least};

/// The points that are used. They allow a cubic polynomial and the test of it.
pub(super) const POINTS: usize = 5;

/// For each degree, the weights of the last points in the next, the newest first.
const WEIGHTS: [[f64; POINTS - 1]; POINTS - 1] = [
    [1.0, 0.0, 0.0, 0.0],
    [2.0, -1.0, 0.0, 0.0],
    [3.0, -3.0, 1.0, 0.0],
    [4.0, -6.0, 4.0, -1.0],
];

/// The next point of one `lane`, within the bounds. The `history` has the newest point first.
pub(super) fn predict<P: Pack>(
    problem: &Problem,
    history: &VecDeque<Vec<P>>,
    lane: usize,
) -> Vec<f64> {
    let (n, known) = (problem.variables(), history.len().min(POINTS));
    let [last, earlier @ ..]: [&[P]; POINTS] = from_fn(|age| &history[age.min(known - 1)][..n]);
    let mut next = vec![0.0; n];
    let miss = |&degree: &usize| {
        extrapolate(WEIGHTS[degree], earlier, lane, &mut next);
        let size = |(guess, last): (&f64, &P)| (guess - last.lane(lane)).abs().to_bits() as i64;
        // Magnitudes order like their bit patterns, and an integer maximum vectorises.
        vectorised(
            #[inline(always)]
            || next.iter().zip(last).map(size).fold(0, i64::max),
        )
    };
    let degree = match known {
        1 | 2 => known - 1,
        _ => (0..known - 1).min_by_key(miss).unwrap_or(0),
    };
    extrapolate(
        WEIGHTS[degree],
        [last, earlier[0], earlier[1], earlier[2]],
        lane,
        &mut next,
    );
    let bounds = problem.lower().iter().zip(problem.upper());
    vectorised(
        #[inline(always)]
        || {
            for ((next, last), (&lower, &upper)) in next.iter_mut().zip(last).zip(bounds) {
                // A variable that has come to rest on a bound does not follow a polynomial.
                let last = last.lane(lane);
                let stays = (last == lower) | (last == upper) | !next.is_finite();
                *next = least(greatest(select(stays, last, *next), lower), upper);
            }
        },
    );
    next
}

fn extrapolate<P: Pack>(
    weights: [f64; POINTS - 1],
    points: [&[P]; POINTS - 1],
    lane: usize,
    out: &mut [f64],
) {
    vectorised(
        #[inline(always)]
        || {
            out.fill(0.0);
            for (weight, point) in weights.into_iter().zip(points).filter(|term| term.0 != 0.0) {
                for (out, x) in out.iter_mut().zip(point) {
                    *out += weight * x.lane(lane);
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(values: &[f64]) -> f64 {
        let problem = Problem::dense(&[1.0], vec![0.0], &[1]).unwrap();
        predict(
            &problem,
            &values.iter().rev().map(|&x| vec![x]).collect(),
            0,
        )[0]
    }

    #[test]
    fn a_smooth_sequence_is_extrapolated_and_an_oscillation_is_not() {
        assert_eq!(after(&[3.0]), 3.0);
        assert_eq!(after(&[3.0, 5.0]), 7.0);
        assert_eq!(after(&[1.0, 8.0, 27.0, 64.0, 125.0]), 216.0);
        assert_eq!(after(&[5.0, 6.0, 5.0, 6.0, 5.0]), 5.0);
    }

    #[test]
    fn the_bounds_hold_a_variable() {
        assert_eq!(after(&[7.0, 3.0]), 0.0);
        assert_eq!(after(&[16.0, 9.0, 4.0, 1.0, 0.0]), 0.0);
    }
}
