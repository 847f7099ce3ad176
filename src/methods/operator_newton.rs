//! The Newton system of a square problem, where N is known by its products. Restarted GCR solves it.

use super::newton::{LinearOptions, NewtonSolver};
use crate::linalg::{GcrLimits, LinalgError, Usage, gcr};
use crate::problem::{OperatorProblem, WeightedRows};
use crate::sparse::{dot, max_abs};

/// The values in the vectors of one cycle, 128 MB, and the fewest and the most steps in it.
const VALUES_IN_CYCLE: usize = 1 << 24;
const STEPS_IN_CYCLE: (usize, usize) = (10, 150);
/// The iteration has stagnated if a cycle leaves more than this share of ‖r‖₂.
const SLOWEST_CYCLE: f64 = 0.98;

/// Row i is `(1 − θ_i) e_i + θ_i (N_i / size_i + ε e_i)`, where θ_i is from 0 to 1.
pub(crate) struct OperatorNewton<'a, 'o> {
    problem: OperatorProblem<'a, 'o>,
    shares: Vec<f64>,
    proximal: f64,
    /// What each equation was divided by to get that form.
    divisors: Vec<f64>,
}

impl<'a, 'o> OperatorNewton<'a, 'o> {
    pub fn new(problem: OperatorProblem<'a, 'o>) -> Self {
        Self {
            problem,
            shares: Vec::new(),
            proximal: 0.0,
            divisors: Vec::new(),
        }
    }

    /// Takes the system with the rows of N where a variable `is_free`, and else those of I.
    pub fn choose(&mut self, is_free: impl Iterator<Item = bool>) {
        self.shares = is_free.map(f64::from).collect();
        self.divisors = vec![1.0; self.shares.len()];
        self.proximal = 0.0;
    }

    fn multiply(&self, z: &[f64], out: &mut [f64]) {
        self.problem.products.multiply(z, out);
        for (i, out) in out.iter_mut().enumerate() {
            let row = *out / self.problem.row_sizes[i] + self.proximal * z[i];
            *out = (1.0 - self.shares[i]) * z[i] + self.shares[i] * row;
        }
    }

    /// Applies the user's preconditioner to the share of each row that is N's.
    fn precondition(&self, r: &mut [f64]) -> Result<(), LinalgError> {
        let (products, sizes) = (self.problem.products, self.problem.row_sizes);
        if !products.may_precondition() {
            return Ok(products.poll()?);
        }
        let slacks: Vec<f64> = (0..r.len())
            .map(|i| self.shares[i] * sizes[i] * r[i])
            .collect();
        let mut change = vec![0.0; r.len()];
        if products.precondition(&slacks, &mut change) {
            for ((r, share), change) in r.iter_mut().zip(&self.shares).zip(change) {
                *r = (1.0 - share) * *r + share * change;
            }
        }
        Ok(products.poll()?)
    }
}

impl NewtonSolver for OperatorNewton<'_, '_> {
    fn factor(
        &mut self,
        source: WeightedRows<'_>,
        proximal: f64,
        _: LinearOptions<'_>,
        _: &mut Usage,
    ) -> Result<(), LinalgError> {
        let pairs = source.diagonal.iter().zip(source.weights);
        self.divisors = pairs.map(|(diagonal, weight)| diagonal + weight).collect();
        let pairs = source.weights.iter().zip(&self.divisors);
        self.shares = pairs.map(|(weight, sum)| weight / sum).collect();
        self.proximal = proximal;
        Ok(())
    }

    /// On [`LinalgError::NotConverged`], `step` is the best that was found.
    fn solve(
        &mut self,
        rhs: &[f64],
        step: &mut [f64],
        forcing: f64,
        _: &mut Usage,
    ) -> Result<(), LinalgError> {
        let n = rhs.len();
        let mut residual: Vec<f64> = rhs.iter().zip(&self.divisors).map(|(b, d)| b / d).collect();
        let goal = forcing * max_abs(&residual);
        let (fewest, most) = STEPS_IN_CYCLE;
        let steps = (VALUES_IN_CYCLE / (2 * n).max(1)).clamp(fewest, most);
        let mut correction = vec![0.0; n];
        step.fill(0.0);
        while max_abs(&residual) > goal {
            let limits = GcrLimits {
                forcing: goal / max_abs(&residual),
                most_steps: steps,
                patience: steps,
            };
            let multiply = |z: &[f64], out: &mut [f64]| self.multiply(z, out);
            let cycle = gcr(multiply, (&residual, &mut correction), limits, |r| {
                self.precondition(r)
            })?;
            step.iter_mut()
                .zip(&correction)
                .for_each(|(step, more)| *step += more);
            let before = std::mem::replace(&mut residual, cycle.residual);
            if dot(&residual, &residual) > SLOWEST_CYCLE.powi(2) * dot(&before, &before) {
                return Err(LinalgError::NotConverged);
            }
        }
        max_abs(&residual)
            .is_finite()
            .then_some(())
            .ok_or(LinalgError::NotConverged)
    }
}
