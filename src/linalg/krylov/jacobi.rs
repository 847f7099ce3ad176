//! Jacobi's iteration with deflation of the constant vector, which is relative value iteration.
//!
//! A rapidly mixing chain with a discount near 1 has one slow mode, which is nearly constant. Its
//! other eigenvalues fill a disc, on which no Krylov method beats the stationary iteration. That
//! needs no copy of the matrix, and one pass over memory for each step.

use std::ops::Range;

use crate::linalg::interface::{LinalgError, LinearSolver, Square};
use crate::linalg::pace::Pace;
use crate::parallel;
use crate::sparse::{Rows, max_abs};
use crate::stop::Stop;

/// The iteration fails unless `‖r_k‖ ≤ ‖r_0‖ · SLOWEST_RATE^(k − FIRST_STEPS)`: the chain then
/// mixes too slowly, and Krylov's method is the better choice.
const SLOWEST_RATE: f64 = 0.8;
const FIRST_STEPS: i32 = 3;
/// A step in double precision takes as long as so many products in single.
const PASSES_PER_STEP: f64 = 1.5;

/// The rounding of [`Scales`] keeps the iteration from a smaller relative residual.
const FINEST_FORCING: f64 = 1e-7;

/// What a step needs of a row, in single precision to spare memory traffic.
#[derive(Clone, Copy, Default)]
struct Scales {
    /// `1 / a_ii`.
    reciprocal: f32,
    /// `Σ_c a_ic / a_ii`, by which the scaled residual falls if 1 is added to all of x.
    row_sum: f32,
}

#[derive(Default)]
pub(in crate::linalg) struct Jacobi {
    scales: Vec<Scales>,
    total_row_sum: f64,
    next: Vec<f64>,
    work: f64,
}

/// One step for the right-hand side `factor · rhs` from `x + shift`. `next` gets the new iterate
/// less `shift`. Returns the sum of the scaled residuals, and of their squares.
fn step(
    (matrix, scales): (Rows<'_>, &[Scales]),
    (rhs, factor): (&[f64], f64),
    (x, shift): (&[f64], f64),
    next: &mut [f64],
) -> (f64, f64) {
    let relax = |rows: Range<usize>, next: &mut [f64]| {
        let mut sum = 0.0;
        let mut squares = 0.0;
        let inputs = scales[rows.clone()]
            .iter()
            .zip(&rhs[rows.clone()])
            .zip(&x[rows.clone()]);
        for ((i, next), ((scales, rhs), x_i)) in rows.zip(next).zip(inputs) {
            let unshifted = (rhs * factor - matrix.dot(i, x)) * f64::from(scales.reciprocal);
            let residual = unshifted - shift * f64::from(scales.row_sum);
            *next = x_i + residual;
            sum += residual;
            squares += residual * residual;
        }
        (sum, squares)
    };
    parallel::reduce(x.len(), next, relax, |a, b| (a.0 + b.0, a.1 + b.1))
}

impl LinearSolver for Jacobi {
    fn analyse(&mut self, _: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        Ok(())
    }

    fn factor(
        &mut self,
        Square { rows: matrix, .. }: Square<'_>,
        _: &Stop,
    ) -> Result<(), LinalgError> {
        parallel::set_length(&mut self.scales, matrix.width);
        parallel::set_length(&mut self.next, matrix.width);
        let measure = |rows: Range<usize>, scales: &mut [Scales]| {
            let mut total = 0.0;
            for (i, scales) in rows.zip(scales) {
                let reciprocal = matrix.entry(i, i).recip();
                let row_sum = matrix.fold(i, 0.0, |sum, _, v| sum + v) * reciprocal;
                scales.reciprocal = reciprocal as f32;
                scales.row_sum = row_sum as f32;
                total += row_sum;
            }
            total
        };
        self.total_row_sum =
            parallel::reduce(matrix.width, &mut self.scales[..], measure, |a, b| a + b);
        let is_nonsingular = self.total_row_sum > 0.0;
        is_nonsingular.then_some(()).ok_or(LinalgError::Singular)
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        // The right-hand side is divided by its size, so that no square overflows.
        let scale = max_abs(rhs).max(f64::MIN_POSITIVE);
        x.fill(0.0);
        let mut now = x;
        let mut next = &mut self.next[..];
        let mut shift = 0.0;
        let mut first = 0.0;
        for steps in 0.. {
            stop.check()?;
            let (sum, squares) = step(
                (matrix, &self.scales),
                (rhs, scale.recip()),
                (now, shift),
                next,
            );
            self.work += matrix.values.len() as f64;
            std::mem::swap(&mut now, &mut next);
            // The step has moved x by the mean residual already.
            shift += sum / self.total_row_sum - sum / now.len() as f64;
            let norm = squares.sqrt();
            if steps == 0 {
                first = norm;
            }
            if !(norm <= first * SLOWEST_RATE.powi(steps - FIRST_STEPS) && shift.is_finite()) {
                return Err(LinalgError::NotConverged);
            }
            if !pace.step(PASSES_PER_STEP, norm / first) {
                return Err(LinalgError::TooSlow);
            }
            // The new x is a step better than the one that was measured.
            if SLOWEST_RATE * norm <= forcing.max(FINEST_FORCING) * first {
                break;
            }
        }
        // Either of the two may be the caller's.
        for (now, next) in now.iter_mut().zip(next) {
            *now = (*now + shift) * scale;
            *next = *now;
        }
        Ok(())
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}
