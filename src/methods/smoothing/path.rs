//! Follows the path `H(x, μ) = 0` from the size of the data towards μ = 0.
//!
//! One factorisation of ∇ₓH gives the Newton step `Δx = −∇ₓH⁻¹ H` and the tangent
//! `dx/dμ = −∇ₓH⁻¹ ∂H/∂μ`. The next μ′ is the smallest for which `x + Δx + (μ′ − μ) dx/dμ` lies in
//! the neighbourhood (8). If there is none, a damped Newton step is taken at the same μ.

use std::collections::VecDeque;
use std::ops::Range;

use super::entropy::Entropy;
use super::options::Options;
use crate::linalg::LinalgError;
use crate::methods::context::Context;
use crate::methods::control::Stagnation;
use crate::methods::flow::{Flow, Stall};
use crate::methods::newton::{Conditioning, NewtonSolver};
use crate::methods::slacks::Slacks;
use crate::parallel;
use crate::problem::Choice;
use crate::sparse::Csr;
use crate::status::Strategy;

/// With this μ, H(x, μ) is H(x) to nine digits for data of order 1.
const UNSMOOTHED: f64 = 1e-9;

/// Follows the path from `start`, and tries the finish whenever the least entries have settled.
pub(crate) fn solve(
    slacks: &impl Slacks,
    start: Vec<f64>,
    newton: &mut dyn NewtonSolver,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let mut path = Path::new(slacks, start, options, context);
    let mut finish_below = f64::INFINITY;
    let mut stagnation = Stagnation::new(path.mu);
    for _ in 0..options.most_steps {
        path.context.begin_iteration()?;
        let Ok(norm) = path.find_directions(newton) else {
            return path
                .context
                .poll()
                .and(Ok(Stall("the Jacobian is singular")));
        };
        let has_reduced = path.reduce_mu();
        let Some(length) = has_reduced
            .then_some(1.0)
            .or_else(|| path.search_line(norm))
        else {
            return Ok(Stall("no step reduces the smoothed residual"));
        };
        path.context
            .step_to(&path.point.x, Strategy::Entropy, path.mu, length)?;
        let is_settled = path.update_guess() <= options.settled_share;
        if has_reduced && is_settled && path.mu < finish_below {
            path.context
                .finish_after(newton.analysis(), &mut path.point.x.clone(), &path.guess)?;
            finish_below = options.finish_retry * path.mu;
        }
        if stagnation.observe(path.mu, 1.0) == options.patience {
            break;
        }
        if path.mu < options.least_mu * path.first_mu {
            return Ok(Stall("the path has ended at a point that fails the test"));
        }
    }
    Ok(Stall("the steps along the path are too short"))
}

/// A point with its slacks, or a direction with their derivative along it. Slacks are multiplied by
/// the balancing factor.
#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    slack: Vec<f64>,
}

impl Point {
    fn evaluate(&mut self, slacks: &impl Slacks, balance: f64) {
        slacks.evaluate(&self.x, &mut self.slack);
        self.slack.iter_mut().for_each(|slack| *slack *= balance);
    }
}

struct Path<'a, S> {
    slacks: &'a S,
    options: &'a Options<'a>,
    context: &'a mut dyn Context,
    /// n, over all ranks.
    variables: f64,
    balance: f64,
    first_proximal: f64,
    first_mu: f64,
    mu: f64,
    point: Point,
    /// −Δx, −dx/dμ, and a point along them.
    newton: Point,
    tangent: Point,
    trial: Point,
    smoothed: Entropy,
    jacobian: Csr,
    /// The least entry of each block.
    guess: Vec<Choice>,
    /// ‖H‖ before each of the last few steps at this μ.
    recent: VecDeque<f64>,
}

impl<'a, S: Slacks> Path<'a, S> {
    /// Starts at `x`, with the μ that puts it on the edge of the neighbourhood.
    fn new(
        slacks: &'a S,
        x: Vec<f64>,
        options: &'a Options<'a>,
        context: &'a mut dyn Context,
    ) -> Self {
        let (balance, first_proximal) = match options.conditioning {
            Conditioning::Nonsingular { inverse_norm } => (
                inverse_norm.powf(options.balancing_power),
                options.nonsingular_proximal / inverse_norm,
            ),
            Conditioning::Singular => (1.0, options.singular_proximal),
        };
        let blocks = slacks.blocks();
        let variables = context.sum(x.len() as f64);
        let mut point = Point {
            x,
            slack: vec![0.0; blocks.row_count()],
        };
        point.evaluate(slacks, balance);
        let mut smoothed = Entropy::default();
        let norm = smoothed.evaluate(blocks, &point.x, &point.slack, UNSMOOTHED);
        let mu = over_ranks(norm, context) / (options.width * variables.sqrt());
        Self {
            slacks,
            options,
            context,
            variables,
            balance,
            first_proximal,
            first_mu: mu,
            mu,
            newton: point.clone(),
            tangent: point.clone(),
            trial: point.clone(),
            point,
            smoothed,
            jacobian: Csr::default(),
            guess: vec![Choice::NONE; blocks.variables()],
            recent: VecDeque::new(),
        }
    }

    /// Solves for the Newton step and the tangent, and returns ‖H‖ at the point.
    fn find_directions(&mut self, newton: &mut dyn NewtonSolver) -> Result<f64, LinalgError> {
        let Self {
            slacks,
            options,
            point,
            smoothed,
            balance,
            ..
        } = self;
        let blocks = slacks.blocks();
        point.evaluate(*slacks, *balance);
        let norm = smoothed.evaluate(blocks, &point.x, &point.slack, self.mu);
        smoothed
            .weights
            .iter_mut()
            .for_each(|weight| *weight *= *balance);
        let rows = slacks.jacobian(&point.x, &mut self.jacobian);
        let proximal = (self.first_proximal * self.mu / self.first_mu).max(options.least_proximal);
        let usage = self.context.usage();
        newton.factor(
            smoothed.weighing(blocks, rows),
            proximal,
            options.linear,
            usage,
        )?;
        for (rhs, direction) in [
            (&smoothed.value, &mut self.newton),
            (&smoothed.slope, &mut self.tangent),
        ] {
            newton.solve(rhs, &mut direction.x, options.forcing, usage)?;
            if S::IS_AFFINE {
                rows.fill(
                    &mut direction.slack,
                    #[inline(always)]
                    |j| *balance * rows.simd_dot(j, &direction.x),
                );
            }
        }
        Ok(over_ranks(norm, self.context))
    }

    /// Takes the full step to the smallest μ whose predicted point is in the neighbourhood, if any.
    fn reduce_mu(&mut self) -> bool {
        let beta = self.options.width * self.variables.sqrt();
        let mut factors = self.options.mu_factors.iter().copied();
        let Some(factor) =
            factors.find(|&factor| self.reaches(1.0, factor, beta * factor * self.mu))
        else {
            return false;
        };
        std::mem::swap(&mut self.point, &mut self.trial);
        self.mu *= factor;
        self.recent.clear();
        true
    }

    /// Takes the longest Newton step at the same μ that reduces ‖H‖ from `norm`, or from a greater
    /// recent value, and returns θ.
    fn search_line(&mut self, norm: f64) -> Option<f64> {
        self.recent.push_front(norm);
        self.recent.truncate(self.options.memory);
        let reference = self.recent.iter().copied().fold(norm, f64::max);
        let decrease = self.options.sufficient_decrease;
        let mut lengths = (0..self.options.most_halvings).map(|halvings| 0.5f64.powi(halvings));
        let length = lengths
            .find(|&length| self.reaches(length, 1.0, (1.0 - decrease * length) * reference))?;
        std::mem::swap(&mut self.point, &mut self.trial);
        Some(length)
    }

    /// Whether [`Path::try_step`] gives at most `limit`, at a point from which the path can go on.
    fn reaches(&mut self, length: f64, factor: f64, limit: f64) -> bool {
        self.try_step(length, factor) <= limit && self.slacks.is_differentiable(&self.trial.x)
    }

    /// ‖H‖ at the predicted point after a Newton step of this `length`, with μ times `factor`.
    fn try_step(&mut self, length: f64, factor: f64) -> f64 {
        let Self {
            point,
            newton,
            tangent,
            trial,
            ..
        } = self;
        let fall = (1.0 - factor) * self.mu;
        parallel::fill(&mut trial.x, |i| {
            point.x[i] - length * newton.x[i] + fall * tangent.x[i]
        });
        if S::IS_AFFINE {
            parallel::fill(&mut trial.slack, |j| {
                point.slack[j] - length * newton.slack[j] + fall * tangent.slack[j]
            });
        } else {
            self.slacks.confine(&point.x, &mut trial.x);
            trial.evaluate(self.slacks, self.balance);
        }
        let blocks = self.slacks.blocks();
        let norm = self
            .smoothed
            .evaluate(blocks, &trial.x, &trial.slack, factor * self.mu);
        over_ranks(norm, self.context)
    }

    /// Sets the guess to the least entry of each block, and returns the share of it that changed.
    fn update_guess(&mut self) -> f64 {
        let Point { x, slack } = &self.point;
        let blocks = self.slacks.blocks();
        let update = |items: Range<usize>, guess: &mut [Choice]| {
            let mut changes = 0;
            for (i, guess) in items.zip(guess) {
                let new = blocks.least_entry(i, x[i], |j| slack[j]);
                changes += usize::from(std::mem::replace(guess, new) != new);
            }
            changes
        };
        let changes = parallel::reduce(x.len(), &mut self.guess[..], update, |a, b| a + b);
        self.context.sum(changes as f64) / self.variables
    }
}

/// The 2-norm of a vector, given the `norm` of each rank's part.
fn over_ranks(norm: f64, context: &dyn Context) -> f64 {
    context.sum(norm * norm).sqrt()
}
