//! Mixed-precision iterative refinement. Each round solves for a correction by a Krylov method in
//! single precision, and the residual and x are in double precision.

use super::iteration::{Iteration, Round};
use crate::linalg::interface::LinalgError;
use crate::linalg::multigrid::Level;
use crate::linalg::pace::Pace;
use crate::linalg::selection::Selection;
use crate::parallel::{self, set_length, sum_parts};
use crate::sparse::{greatest, max_abs};
use crate::stop::Stop;

/// The least relative residual asked of one round. Single precision attains little more.
const INNER_TOLERANCE: f64 = 1e-4;

/// Progress is a residual below this share of the least so far.
const PROGRESS: f64 = 0.9;

/// The least relative residual that double precision can be expected to attain.
const FINEST_FORCING: f64 = 1e-14;

/// This relative residual still serves an inexact Newton step, if `forcing` is not attained.
const USABLE: f64 = 1e-6;

/// Up to this many steps, the recursive residual is taken for the true one, which saves a product.
const TRUSTED_STEPS: usize = 12;

/// After more, the true residual may be this many times `forcing`, clamped to `TRUE_RESIDUAL`.
const RESIDUAL_GAP: f64 = 10.0;
const TRUE_RESIDUAL: (f64, f64) = (1e-4, 0.9);

/// One solve. Residuals are `‖D⁻¹(b − A x)‖₂`, where D is the diagonal of A.
pub(super) struct Refinement<'a, 'p> {
    pub method: &'a mut dyn Iteration,
    pub level: &'a mut Level,
    pub residual: &'a mut Vec<f32>,
    pub system: Selection<'a>,
    pub rhs: &'a [f64],
    pub stop: &'a Stop,
    pub pace: &'a mut Pace<'p>,
    /// Whether a short solve may also end on its error in the A-norm.
    pub in_energy: bool,
    /// The time of a step, in passes over the matrix.
    pub passes_per_step: f64,
    pub most_steps: usize,
    /// A round has stagnated after this many steps without [`PROGRESS`].
    pub stagnation_steps: usize,
    /// The steps taken so far.
    pub steps: usize,
}

impl Refinement<'_, '_> {
    /// Solves to the relative residual `forcing`, or else to [`USABLE`]. Returns the one attained.
    pub fn solve(&mut self, x: &mut [f64], forcing: f64) -> Result<f64, LinalgError> {
        let forcing = forcing.max(FINEST_FORCING);
        let allowed = (RESIDUAL_GAP * forcing).clamp(TRUE_RESIDUAL.0, TRUE_RESIDUAL.1);
        set_length(self.residual, self.level.smoother.length());
        self.residual[x.len()..].fill(0.0);
        self.method.reset();
        parallel::fill(x, |_| 0.0);
        let mut scale = self.largest_rhs();
        let mut norm = self.write_residual(scale, |_| 0.0);
        let mut relative = 1.0;
        loop {
            let is_last = forcing / relative >= INNER_TOLERANCE;
            let target = (forcing / relative).max(INNER_TOLERANCE);
            let steps_before = self.steps;
            let ratio = self.run_round(x, scale, norm, (relative, target))?;
            let is_done = is_last && ratio <= target;
            if is_done && self.steps - steps_before <= TRUSTED_STEPS && max_abs(x).is_finite() {
                return Ok(relative * ratio);
            }
            let system = self.system;
            scale *= target;
            let before =
                std::mem::replace(&mut norm, self.write_residual(scale, |i| system.dot(i, x)));
            let true_ratio = target * norm / before;
            relative *= true_ratio;
            if relative <= forcing || is_done && relative <= allowed {
                return Ok(relative);
            }
            if !(ratio <= target && true_ratio < PROGRESS) {
                return (relative <= USABLE)
                    .then_some(relative)
                    .ok_or(LinalgError::NotConverged);
            }
        }
    }

    fn largest_rhs(&self) -> f64 {
        let diagonal = &self.level.smoother.diagonal;
        let largest = |rows: std::ops::Range<usize>, ()| {
            let ratios = self.rhs[rows.clone()].iter().zip(&diagonal[rows]);
            ratios.fold(f64::MIN_POSITIVE, |top, (rhs, entry)| {
                greatest((rhs / entry).abs(), top)
            })
        };
        parallel::reduce(self.rhs.len(), (), largest, f64::max)
    }

    /// Writes the residual over `scale`, given the `product` of each row with x. Returns its norm.
    fn write_residual(&mut self, scale: f64, product: impl Fn(usize) -> f64 + Sync) -> f64 {
        let diagonal = &self.level.smoother.diagonal;
        let n = self.rhs.len();
        let [square] = sum_parts(n, &mut self.residual[..n], |rows, residual| {
            let mut square = 0.0;
            for (i, residual) in rows.zip(residual) {
                let value = (self.rhs[i] - product(i)) / diagonal[i] / scale;
                *residual = value as f32;
                square += value * value;
            }
            [square]
        });
        square.sqrt()
    }

    /// Iterates until `‖r‖ / norm ≤ target` or until it stagnates. Returns `‖r‖ / norm`. Earlier
    /// rounds have left the share `relative` of the first residual.
    fn run_round(
        &mut self,
        x: &mut [f64],
        scale: f64,
        norm: f64,
        (relative, target): (f64, f64),
    ) -> Result<f64, LinalgError> {
        let residual = &mut self.residual[..];
        let mut round = Round { residual, x, scale };
        let first = self.method.begin(self.level, &mut round).unwrap_or(norm);
        let is_only_round = self.steps == 0 && target > INNER_TOLERANCE;
        let mut ratio = 1.0;
        let mut least = 1.0;
        let mut least_at = self.steps;
        while ratio > target && self.steps < self.most_steps.min(least_at + self.stagnation_steps) {
            self.stop.check()?;
            ratio = self.method.step(self.level, &mut round) / first;
            self.steps += 1;
            if self.in_energy && is_only_round && self.steps <= TRUSTED_STEPS {
                let error = self.method.energy_error().filter(|&error| error <= target);
                ratio = error.unwrap_or(ratio);
            }
            if ratio < PROGRESS * least {
                least = ratio;
                least_at = self.steps;
            }
            if !self.pace.step(self.passes_per_step, relative * least) && ratio > target {
                return Err(LinalgError::TooSlow);
            }
        }
        self.method.end(&mut round);
        Ok(ratio)
    }
}
