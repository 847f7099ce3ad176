//! The loop along the central path: its start, when to try the finish, and when to give up.

use super::divergence::{DivergenceTest, Sign};
use super::options::Options;
use super::point::Point;
use super::step::Iterate;
use crate::methods::context::Context;
use crate::methods::control::Stagnation;
use crate::methods::flow::{Flow, Stall};
use crate::methods::newton::NewtonSolver;
use crate::methods::smoothing::Face;
use crate::problem::{Problem, WeightedRows};
use crate::sparse::max_abs;
use crate::status::Strategy;

pub(crate) const TOO_SHORT: Stall = Stall("the steps along the path are too short");

/// The first solve only has to show the size of the solution.
const START_FORCING: f64 = 1e-3;

/// Follows the central path, and tries the finish whenever the guess of the active set has settled.
pub(crate) fn solve(
    problem: &Problem,
    newton: &mut dyn NewtonSolver,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let mut iterate = Iterate::new(
        problem,
        first_point(problem, newton, options, context),
        options,
    );
    let mut test = DivergenceTest::default();
    let mut schedule = Schedule::new(options, iterate.mu);
    let mut x = iterate.point.x.clone();
    let stall = loop {
        context.begin_iteration()?;
        let Some(length) = iterate.find_step(problem, newton, context.usage())? else {
            return Ok(Stall("no proximal term makes the Newton system solvable"));
        };
        iterate.advance(length);
        iterate.write_guessed_point(problem, &mut x);
        context.step_to(&x, Strategy::Barrier, iterate.mu, length)?;
        if schedule.wants_finish(iterate.mu, length, iterate.changed_share()) {
            x.copy_from_slice(&iterate.point.x);
            context.finish_after(newton.analysis(), &mut x, &iterate.guess)?;
        }
        let observe = |limits| {
            test.observe(
                limits,
                length,
                max_abs(&iterate.point.x),
                iterate.residual(),
            )
        };
        match options.divergence.and_then(observe) {
            Some(Sign::ShortSteps) => return solve(problem, newton, &options.far(), context),
            Some(Sign::Unbounded) => return Ok(Stall("x grows while the residual stays")),
            None => {}
        }
        iterate.reduce_proximal_term(max_abs(&x));
        let merit = iterate.mu + (1.0 - length) * iterate.residual();
        if let Some(stall) = schedule.stall(iterate.mu, merit) {
            break stall;
        }
    };
    if iterate.mu < options.face_mu * schedule.first_mu {
        // Step 2 of the paper, for a degenerate face.
        context.begin_iteration()?;
        let threshold = iterate.mu.sqrt().max(options.face_rounding * max_abs(&x));
        let mut slack = vec![0.0; problem.row_count()];
        problem.slack_into(&iterate.point.x, &mut slack);
        let (face, mut x) = Face::near(problem, &iterate.point.x, &slack, threshold);
        match face.project(problem, &mut x, options.linear.backend, context.usage()) {
            Ok(_) => context.step_to(&x, Strategy::Face, 0.0, 1.0)?,
            Err(_) => context.poll()?,
        }
    }
    Ok(stall)
}

/// Solves `(N̄ + I) x = −q̄` for the mean row of each block, and moves inside by the size of that
/// step.
fn first_point(
    problem: &Problem,
    newton: &mut dyn NewtonSolver,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Point {
    let n = problem.variables();
    let mut x = problem.nearest_to_zero();
    let mut slack = vec![0.0; problem.row_count()];
    problem.slack_into(&x, &mut slack);
    let diagonal: Vec<f64> = (0..n).map(|i| problem.block(i).len() as f64).collect();
    let rhs: Vec<f64> = (0..n)
        .map(|i| -slack[problem.block(i)].iter().sum::<f64>())
        .collect();
    let matrix = WeightedRows {
        blocks: problem.blocks(),
        rows: problem.rows(),
        diagonal: &diagonal,
        weights: &vec![1.0; slack.len()],
    };
    let mut step = vec![0.0; n];
    let usage = context.usage();
    let factored = newton.factor(matrix, 0.0, options.linear, usage);
    if factored
        .and_then(|()| newton.solve(&rhs, &mut step, START_FORCING, usage))
        .is_err()
    {
        step.fill(0.0);
    }
    for (x, step) in x.iter_mut().zip(&step) {
        *x += step;
    }
    let mean_square = step.iter().map(|step| step * step).sum::<f64>() / n as f64;
    let size = mean_square.sqrt().max(1.0);
    Point::inside(
        problem,
        &x,
        options.first_distance * size,
        options.first_slack * size,
    )
}

/// Decides when to try the finish, and when to give up.
pub(super) struct Schedule<'a> {
    options: &'a Options<'a>,
    first_mu: f64,
    finish_below: f64,
    merits: Stagnation,
    steps: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(options: &'a Options<'a>, first_mu: f64) -> Self {
        Self {
            options,
            first_mu,
            finish_below: f64::INFINITY,
            merits: Stagnation::new(f64::INFINITY),
            steps: 0,
        }
    }

    /// Whether to try the finish after a step of this `length`, which changed this share of the
    /// guess.
    pub fn wants_finish(&mut self, mu: f64, length: f64, changed_share: f64) -> bool {
        let Self {
            options, first_mu, ..
        } = *self;
        let is_settled = changed_share <= options.settled_share
            && (length == 1.0 || mu < options.settled_mu * first_mu);
        let is_due = (is_settled || mu < options.converged_mu * first_mu) && mu < self.finish_below;
        if is_due {
            self.finish_below = options.finish_retry * mu;
        }
        is_due
    }

    /// Counts a step, and says why it should be the last, if it should.
    pub fn stall(&mut self, mu: f64, merit: f64) -> Option<Stall> {
        let Self {
            options, first_mu, ..
        } = *self;
        self.steps += 1;
        let idle = self.merits.observe(merit, options.merit_reduction);
        if mu < options.least_mu * first_mu {
            Some(Stall("the path has ended at a point that fails the test"))
        } else if mu >= options.most_mu * first_mu || mu.is_nan() {
            Some(Stall("the path diverges"))
        } else if idle == options.patience || self.steps == options.most_steps {
            Some(TOO_SHORT)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finish_waits_for_a_settled_guess_and_then_for_a_smaller_mu() {
        let options = Options::default();
        let mut schedule = Schedule::new(&options, 1.0);
        assert!(!schedule.wants_finish(1e-5, 0.9, 0.0) && !schedule.wants_finish(1e-7, 0.9, 0.1));
        assert!(schedule.wants_finish(1e-7, 0.9, 0.0));
        assert!(!schedule.wants_finish(1e-8, 1.0, 0.0) && schedule.wants_finish(1e-10, 1.0, 0.0));
        assert!(schedule.wants_finish(1e-13, 0.9, 0.1));
    }

    #[test]
    fn a_path_that_stands_still_or_diverges_is_given_up() {
        let options = Options::default();
        let mut schedule = Schedule::new(&options, 1.0);
        assert_eq!(
            (0..100).position(|_| schedule.stall(0.5, 0.5).is_some()),
            Some(options.patience)
        );
        assert_eq!(
            Schedule::new(&options, 1.0).stall(1e13, 1e13),
            Some(Stall("the path diverges"))
        );
    }
}
