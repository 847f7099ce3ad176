//! One step along the central path.
//!
//! It is Mehrotra's predictor and corrector (*On the implementation of a primal-dual interior point
//! method*, 1992), with Gondzio's corrections (*Multiple centrality corrections in a primal-dual
//! method for linear programming*, 1996) and a proximal term. One factorisation serves them all.

use super::options::{Options, StepOptions};
use super::point::{Equations, Point};
use crate::linalg::{LinalgError, Usage};
use crate::methods::newton::{LinearOptions, NewtonSolver};
use crate::parallel;
use crate::problem::{Choice, Problem, WeightedRows};
use crate::sparse::max_abs;
use crate::stop::Stopped;

/// Only the length of a correction is wanted.
const CORRECTION_FORCING: f64 = 1e-3;

pub(super) struct Iterate<'a> {
    options: StepOptions,
    linear: LinearOptions<'a>,
    pub point: Point,
    /// The mean product of the point's pairs.
    pub mu: f64,
    step: Point,
    /// How far the step can be followed before a pair reaches 0.
    longest: f64,
    spare: Point,
    equations: Equations,
    /// The wanted change of each pair's product.
    change: Vec<f64>,
    /// The proximal weight is `anchor_weight · μ`, and at least `floor`.
    proximal: f64,
    anchor_weight: f64,
    floor: f64,
    anchor: Vec<f64>,
    /// What the last predictor took to be active, and how many of those guesses were new.
    pub guess: Vec<Choice>,
    changes: usize,
}

impl<'a> Iterate<'a> {
    pub fn new(problem: &Problem, point: Point, options: &Options<'a>) -> Self {
        let zero = Point {
            x: vec![0.0; point.x.len()],
            pairs: vec![Default::default(); point.pairs.len()],
        };
        let mu = point.mean_product(0.0, &zero);
        Self {
            options: options.step,
            linear: options.linear,
            change: vec![0.0; point.pairs.len()],
            point,
            mu,
            step: zero.clone(),
            longest: 0.0,
            spare: zero,
            equations: Equations::default(),
            proximal: 0.0,
            anchor_weight: f64::from(options.is_anchored) / mu.max(f64::MIN_POSITIVE),
            floor: options.step.first_proximal,
            anchor: problem.nearest_to_zero(),
            guess: vec![Choice::NONE; problem.variables()],
            changes: 0,
        }
    }

    /// The share of the guess that the last step changed.
    pub fn changed_share(&self) -> f64 {
        self.changes as f64 / self.guess.len() as f64
    }

    /// The largest residual before the last step.
    pub fn residual(&self) -> f64 {
        max_abs(&self.equations.residual)
    }

    /// Writes the point with each variable that is guessed to be on a bound put there.
    pub fn write_guessed_point(&self, problem: &Problem, x: &mut [f64]) {
        parallel::update(x, |i, x| {
            *x = self.point.x[i];
            self.guess[i].snap(problem, i, x);
        });
    }

    /// Finds a step and returns its greatest length, unless no proximal weight makes its system
    /// solvable.
    pub fn find_step(
        &mut self,
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
    ) -> Result<Option<f64>, Stopped> {
        while self.try_to_find_step(problem, newton, usage).is_err() {
            usage.stop.check()?;
            self.floor *= self.options.proximal_growth;
            if self.floor > self.options.most_proximal {
                return Ok(None);
            }
        }
        Ok(Some((self.options.to_boundary * self.longest).min(1.0)))
    }

    /// The change of x in a step of length 1.
    pub fn direction(&self) -> &[f64] {
        &self.step.x
    }

    /// By how much an `error` of the slacks changes that direction, but for its sign.
    pub fn correction(
        &self,
        problem: &Problem,
        error: &[f64],
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
    ) -> Result<Vec<f64>, LinalgError> {
        let weighted = |j: usize| self.equations.weights[j] * error[j];
        let rhs = parallel::map(problem.variables(), |i| {
            problem.block(i).map(weighted).sum()
        });
        let mut correction = vec![0.0; rhs.len()];
        newton.solve(&rhs, &mut correction, CORRECTION_FORCING, usage)?;
        Ok(correction)
    }

    /// Takes the step with this `length`.
    pub fn advance(&mut self, length: f64) {
        self.point.advance(length, &self.step);
        self.mu = self.point.mean_product(0.0, &self.step);
    }

    /// Lowers the proximal weight once it slows the steps to a point of this `size`.
    pub fn reduce_proximal_term(&mut self, size: f64) {
        let decay = self.options.proximal_decay;
        if self.proximal * max_abs(&self.step.x) > decay * self.residual().max(self.mu / size) {
            self.floor = (decay * self.floor).max(self.options.least_proximal);
        }
    }

    fn try_to_find_step(
        &mut self,
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        self.point.linearise(problem, &mut self.equations);
        self.proximal = self.floor.max(self.anchor_weight * self.mu);
        let matrix = WeightedRows {
            blocks: problem.blocks(),
            rows: problem.rows(),
            diagonal: &self.equations.diagonal,
            weights: &self.equations.weights,
        };
        newton.factor(matrix, self.proximal, self.linear, usage)?;

        // The predictor has the target 0 for every product.
        parallel::fill(&mut self.change, |k| -self.point.pairs[k].product());
        self.solve(problem, newton, usage)?;
        self.changes = self
            .point
            .update_guess(problem, &self.step, &mut self.guess);
        // Without pairs the problem is a system of equations, which the predictor solves.
        if self.mu == 0.0 {
            return Ok(());
        }
        let target = self.correct(problem, newton, usage)?;
        for _ in 0..self.options.correctors {
            if !self.centre(problem, newton, usage, target) {
                break;
            }
        }
        Ok(())
    }

    /// Mehrotra's corrector. Returns its target σμ, with `σ = (μ after the predictor / μ)³`.
    fn correct(
        &mut self,
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
    ) -> Result<f64, LinalgError> {
        let length = self.longest.min(1.0);
        let centring = (self.point.mean_product(length, &self.step) / self.mu).powi(3);
        let target = self.mu * centring.clamp(self.options.least_centring, 1.0);
        if self.anchor_weight > 0.0 {
            let pull = self.anchor_weight * target;
            self.point
                .pull_towards(problem, &self.anchor, pull, &mut self.equations);
        }
        let damping = if length < self.options.short_predictor {
            length
        } else {
            1.0
        };
        parallel::update(&mut self.change, |k, change| {
            *change += target - damping * self.step.pairs[k].product()
        });
        self.solve(problem, newton, usage)?;
        Ok(target)
    }

    /// Gondzio's corrector, which moves the products that block a longer step towards the `target`.
    /// Returns whether it was kept.
    fn centre(
        &mut self,
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
        target: f64,
    ) -> bool {
        let StepOptions {
            trial_length: (a, b),
            product_range,
            ..
        } = self.options;
        let length = self.longest;
        if length > self.options.long_enough {
            return false;
        }
        let trial = (a * length + b).min(1.0);
        let (least, most) = (product_range.0 * target, product_range.1 * target);
        parallel::update(&mut self.change, |k, change| {
            let product = self.point.pairs[k]
                .moved(trial, self.step.pairs[k])
                .product();
            *change += (product.max(least).min(most) - product).max(-most);
        });
        std::mem::swap(&mut self.step, &mut self.spare);
        let helps = self.solve(problem, newton, usage).is_ok()
            && self.longest >= self.options.least_gain * length;
        if !helps {
            self.longest = length;
            std::mem::swap(&mut self.step, &mut self.spare);
        }
        helps
    }

    /// Sets the step to the one that changes the products by `change`.
    fn solve(
        &mut self,
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let Self {
            point,
            change,
            equations,
            step,
            ..
        } = self;
        point.write_rhs(problem, change, equations);
        newton.solve(&equations.rhs, &mut step.x, self.options.forcing, usage)?;
        point.complete(problem, change, equations, self.proximal, step);
        self.longest = point.longest_step(step);
        Ok(())
    }
}
