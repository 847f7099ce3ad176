//! Iterative refinement, which also checks a factorisation. Below, `r = b − A x` in the ∞-norm.

use std::ops::Range;

use super::gcr::{self, Cycle, GcrLimits, gcr};
use crate::linalg::cost::Cost;
use crate::linalg::interface::{Analysis, LinalgError, LinearSolver, Square};
use crate::linalg::pace::Pace;
use crate::parallel::{self, vectorised};
use crate::sparse::{Rows, greatest, max_abs};
use crate::stop::Stop;

const MOST_STEPS: usize = 10;

/// Refinement goes on while `‖r_new‖ < CONTRACTION · ‖r‖`, that is, gains a bit in each step.
const CONTRACTION: f64 = 0.5;

/// `‖r‖ ≤ ROUNDING · ‖|A||x|‖` is the rounding error of A x, which no further step removes.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A huge x has a small backward error whatever r is, so `‖r‖ / ‖b‖` must also be below this.
const LARGEST_RESIDUAL: f64 = 0.05;

/// If refinement stalls, `‖r‖ / ‖b‖` up to this still serves an inexact Newton step.
const USABLE_RESIDUAL: f64 = 1e-6;
/// So does a backward error `‖r‖ / ‖|A||x|‖` up to this, some 500 units of rounding.
const USABLE_BACKWARD: f64 = 1e-13;

/// The cost for each entry of A, where a library reports none. Low, so as not to exhaust a budget.
const DEFAULT_COST: Cost = Cost {
    entries: 4.0,
    work: 200.0,
};

/// A direct method. Its solves are not trusted: [`Refined`] checks each one.
pub(crate) trait Factorization: Send {
    /// See [`LinearSolver::predict`].
    fn predict(&mut self, matrix: Square<'_>, _: &Stop) -> Result<Cost, LinalgError> {
        Ok(self.cost(matrix.rows))
    }

    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError>;

    /// See [`LinearSolver::analysis`].
    fn analysis(&self) -> Option<&Analysis> {
        None
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError>;

    /// Overwrites `rhs` with the solution.
    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError>;

    /// Whether it exchanges rows. If so, only a singular matrix keeps refinement from converging.
    fn pivots(&self) -> bool {
        true
    }

    /// The cost for `matrix`, which has the pattern last analysed.
    fn cost(&self, matrix: Rows<'_>) -> Cost {
        let entries = matrix.values.len() as f64;
        Cost {
            entries: DEFAULT_COST.entries * entries,
            work: DEFAULT_COST.work * entries,
        }
    }
}

/// Iterative refinement in working precision.
#[derive(Default)]
pub(crate) struct Refined<F> {
    pub(super) factors: F,
    residual: Vec<f64>,
    work: f64,
}

/// The ∞-norms of r, of `|A||x|` and of b.
struct Accuracy {
    error: f64,
    terms: f64,
    rhs: f64,
}

impl Accuracy {
    fn is_rounding(&self) -> bool {
        self.error <= ROUNDING * self.terms
    }

    fn is_converged(&self, forcing: f64) -> bool {
        let limit = if self.is_rounding() {
            forcing.max(LARGEST_RESIDUAL)
        } else {
            forcing
        };
        self.error.is_finite() && self.error <= limit * self.rhs
    }

    fn is_usable(&self) -> bool {
        let backward_limit = (USABLE_BACKWARD * self.terms).min(LARGEST_RESIDUAL * self.rhs);
        self.error.is_finite() && self.error <= backward_limit.max(USABLE_RESIDUAL * self.rhs)
    }
}

impl<F: Factorization> Refined<F> {
    pub fn boxed(factors: F) -> Box<Self> {
        Box::new(Self {
            factors,
            residual: Vec::new(),
            work: 0.0,
        })
    }

    /// The work of a substitution and a product.
    pub(super) fn work_per_step(&self, matrix: Rows<'_>) -> f64 {
        2.0 * self.factors.cost(matrix).entries + matrix.values.len() as f64
    }

    /// Whether refinement to this `forcing` term would end at `x`.
    pub(super) fn accepts(
        &mut self,
        matrix: Rows<'_>,
        (rhs, x): (&[f64], &[f64]),
        forcing: f64,
    ) -> bool {
        self.measure(matrix, rhs, max_abs(rhs), x)
            .is_converged(forcing)
    }

    /// Writes `rhs − A x`, where the largest entry of `rhs` is `size`.
    fn measure(&mut self, matrix: Rows<'_>, rhs: &[f64], size: f64, x: &[f64]) -> Accuracy {
        self.residual.resize(rhs.len(), 0.0);
        let rows = |items: Range<usize>, out: &mut [f64]| {
            vectorised(
                #[inline(always)]
                || {
                    let mut largest = 0.0;
                    for (j, out) in items.zip(out) {
                        let [sum, size] = matrix.sums(j, x, |v, x| [v * x, (v * x).abs()]);
                        *out = rhs[j] - sum;
                        largest = greatest(size, largest);
                    }
                    largest
                },
            )
        };
        let (n, residual) = (rhs.len(), &mut self.residual[..]);
        let terms = parallel::reduce_by(matrix.chunk(n), n, residual, rows, f64::max);
        Accuracy {
            error: max_abs(&self.residual),
            terms,
            rhs: size,
        }
    }
}

impl<F: Factorization> LinearSolver for Refined<F> {
    fn predict(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
        self.factors.predict(matrix, stop)
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        self.factors.cost(matrix)
    }

    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.factors.analyse(matrix, stop)
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.work += self.factors.cost(matrix.rows).work;
        self.factors.factor(matrix, stop)
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        _: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let size = max_abs(rhs);
        let work_per_step = self.work_per_step(matrix);
        x.copy_from_slice(rhs);
        self.factors.solve_in_place(x)?;
        let mut before = f64::INFINITY;
        for round in 1.. {
            self.work += work_per_step;
            let accuracy = self.measure(matrix, rhs, size, x);
            if accuracy.is_converged(forcing) {
                return Ok(());
            }
            if accuracy.is_rounding()
                || accuracy.error >= CONTRACTION * before
                || round == MOST_STEPS
            {
                if accuracy.is_usable() {
                    return Ok(());
                }
                break;
            }
            before = accuracy.error;
            self.factors.solve_in_place(&mut self.residual)?;
            for (x, correction) in x.iter_mut().zip(&self.residual) {
                *x += correction;
            }
        }
        if self.factors.pivots() {
            return Err(LinalgError::Singular);
        }
        let limits = GcrLimits::with_factors(forcing, gcr::MOST_STEPS);
        let multiply = |z: &[f64], out: &mut [f64]| matrix.multiply(z, out);
        let Cycle { steps, .. } = gcr(multiply, (rhs, x), limits, |vector| {
            stop.check()?;
            self.factors.solve_in_place(vector)
        })?;
        self.work += steps as f64 * work_per_step;
        let accuracy = self.measure(matrix, rhs, size, x);
        (accuracy.is_converged(forcing) || accuracy.is_usable())
            .then_some(())
            .ok_or(LinalgError::Singular)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_residual_at_rounding_is_no_proof_where_x_is_huge() {
        let moderate = Accuracy {
            error: 1e-8,
            terms: 1e8,
            rhs: 1.0,
        };
        assert!(moderate.is_converged(1e-12) && moderate.is_usable());
        let huge = Accuracy {
            error: 0.5,
            terms: 1e16,
            rhs: 1.0,
        };
        assert!(huge.is_rounding() && !huge.is_converged(1e-12) && !huge.is_usable());
    }
}
