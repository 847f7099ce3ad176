//! Turns a factorisation, which may be silently wrong, into a solver that checks and refines.

use super::interface::{LinalgError, LinearSolver, Square};
use crate::parallel;
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;

const MOST_ROUNDS: usize = 10;

/// A direct method. Its solves are not trusted: [`Refined`] checks each one.
pub(super) trait Factorization: Send {
    fn analyse(&mut self, matrix: Square<'_>) -> Result<(), LinalgError>;

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError>;

    /// Overwrites `rhs` with the solution.
    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError>;
}

#[derive(Default)]
pub(super) struct Refined<F> {
    factors: F,
    residual: Vec<f64>,
}

impl<F: Factorization> Refined<F> {
    pub fn boxed(factors: F) -> Box<Self> {
        Box::new(Self { factors, residual: Vec::new() })
    }

    /// Writes `rhs − A x`, and returns its largest entry and the largest term that went into it.
    fn measure(&mut self, matrix: Rows<'_>, rhs: &[f64], x: &[f64]) -> (f64, f64) {
        self.residual.resize(rhs.len(), 0.0);
        let rows = |items: std::ops::Range<usize>, out: &mut [f64]| {
            items.zip(out).fold(0.0f64, |largest, (j, out)| {
                let (sum, size) =
                    matrix.fold(j, (0.0, 0.0), |(sum, size), c, v| (sum + v * x[c], size + (v * x[c]).abs()));
                *out = rhs[j] - sum;
                if size > largest { size } else { largest }
            })
        };
        let largest = parallel::reduce(rhs.len(), &mut self.residual[..], rows, f64::max);
        (max_abs(&self.residual), largest)
    }
}

impl<F: Factorization> LinearSolver for Refined<F> {
    fn analyse(&mut self, matrix: Square<'_>) -> Result<(), LinalgError> {
        self.factors.analyse(matrix)
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.factors.factor(matrix, stop)
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        _: &Stop,
    ) -> Result<(), LinalgError> {
        let size = max_abs(rhs);
        x.copy_from_slice(rhs);
        self.factors.solve_in_place(x)?;
        let mut before = f64::INFINITY;
        for round in 1.. {
            let (error, terms) = self.measure(matrix, rhs, x);
            // A residual at the level of rounding is no proof alone: a huge x also has one.
            let at_rounding = error <= 4.0 * f64::EPSILON * terms;
            if error.is_finite() && (error <= forcing * size || at_rounding && error <= 0.05 * size) {
                return Ok(());
            }
            if at_rounding || error >= 0.5 * before || round == MOST_ROUNDS {
                let usable = error <= 1e-6 * size || error <= (1e-13 * terms).min(0.05 * size);
                return if usable && error.is_finite() { Ok(()) } else { Err(LinalgError::Singular) };
            }
            before = error;
            self.factors.solve_in_place(&mut self.residual)?;
            x.iter_mut().zip(&self.residual).for_each(|(x, correction)| *x += correction);
        }
        Err(LinalgError::Singular)
    }
}
