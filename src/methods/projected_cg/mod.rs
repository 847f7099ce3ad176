//! Conjugate gradients with projection, for a symmetric positive semidefinite matrix.
//!
//! The problem is then to minimise `½ xᵀN x + qᵀx` within the bounds, and a step takes one or two
//! products with N. Steps run in single precision, in rounds that each correct x for its true
//! slacks, as in iterative refinement.

mod dense;
mod operator;
mod round;

use super::context::Context;
use super::control::Stagnation;
use super::flow::{Flow, Stall};
use crate::problem::{OperatorProblem, Problem};
use crate::sparse::max_abs;
use crate::status::Strategy;
use operator::Operator;
use round::Round;

#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    /// Row multipliers that make N symmetric. The method needs them.
    pub symmetrizer: Option<&'a [f64]>,
    /// The backward error to reach.
    pub target: f64,
    /// A round ends when it has reduced the projected gradient to this share, about as far as the
    /// recurrences hold in single precision.
    pub round_reduction: f64,
    /// It also ends after so many steps, before rounding has parted its gradient from the true one.
    pub round_steps: usize,
    /// The last round goes to this share of the target, since it measures the error in another
    /// norm.
    pub final_safety: f64,
    /// The method gives up when the error has not halved for this many rounds more than it took to
    /// get there. The error rests while the active set is being found.
    pub patience: usize,
    /// It also gives up once its rate so far predicts more multiplications than this. The rate is
    /// measured after each so many steps.
    pub most_work: f64,
    pub measured_steps: usize,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            symmetrizer: None,
            target: 1e-12,
            round_reduction: 1e-4,
            round_steps: 250,
            final_safety: 0.3,
            patience: 2,
            most_work: f64::INFINITY,
            measured_steps: 25,
        }
    }
}

impl Options<'_> {
    /// For a run in which no other method waits for its turn.
    pub fn patient(self) -> Self {
        Self {
            patience: 40,
            ..self
        }
    }
}

/// Descends from `x`, which is within the bounds.
pub(crate) fn solve(
    problem: &Problem,
    x: Vec<f64>,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let operator = Operator::new(problem.rows(), options.symmetrizer, &context.usage().stop)?;
    solve_with(problem, operator, x, options, context)
}

/// The same for a symmetric N that is known by its products.
pub(crate) fn solve_by_products(
    problem: OperatorProblem<'_, '_>,
    x: Vec<f64>,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    solve_with(
        problem.shape,
        Operator::by_products(problem)?,
        x,
        options,
        context,
    )
}

fn solve_with(
    problem: &Problem,
    mut operator: Operator<'_, '_>,
    mut x: Vec<f64>,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let outcome = descend(problem, &mut operator, &mut x, options, context);
    // The point reached may be the best so far, whatever ended the steps.
    context.submit(&x, Strategy::Projection)?;
    outcome?.map_or_else(|| context.finish(&mut x, None), Ok)
}

/// `None` if the error has reached the target beside ‖x‖∞.
fn descend(
    problem: &Problem,
    operator: &mut Operator<'_, '_>,
    x: &mut [f64],
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Option<Stall>> {
    let mut gradient = vec![0.0; x.len()];
    let mut round = Round::new(x.len());
    let mut work_left = options.most_work;
    let mut errors = Stagnation::new(f64::INFINITY);
    for number in 0.. {
        let violation = measure(problem, operator, x, &mut gradient);
        let error = violation / max_abs(x).max(violation).max(f64::MIN_POSITIVE);
        if number > 0 {
            context.end_iteration(Strategy::Projection, 0.0, error, 1.0)?;
        }
        if error <= options.target {
            return Ok(None);
        }
        let idle = errors.observe(error, 0.5);
        if 2 * idle > number + options.patience || !error.is_finite() {
            break;
        }
        context.begin_iteration()?;
        round.begin(problem, x, &gradient, violation);
        let goal = (
            options.final_safety * options.target / error,
            &mut work_left,
        );
        let outcome = run_round(operator, &mut round, goal, options, context);
        round.end(problem, x);
        if let Some(stall) = outcome? {
            return Ok(Some(stall));
        }
    }
    Ok(Some(Stall("the error does not fall")))
}

/// Writes the slacks over the diagonal to `gradient`, and returns the largest violation.
fn measure(problem: &Problem, operator: &Operator<'_, '_>, x: &[f64], gradient: &mut [f64]) -> f64 {
    operator.scaled_slack(problem, x, gradient);
    let violations: Vec<f64> = (0..x.len())
        .map(|i| problem.violation(i, x[i], gradient))
        .collect();
    max_abs(&violations)
}

/// Steps until the projected gradient has fallen to the share `goal`, or as far as one round goes.
/// Returns why the method gives up, if it does.
fn run_round(
    operator: &mut Operator<'_, '_>,
    round: &mut Round,
    (goal, work_left): (f64, &mut f64),
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Option<Stall>> {
    let first = round.split_gradient(operator);
    let (mut least, mut work) = (1.0f64, 0.0);
    for steps in 1..=options.round_steps {
        if !round.step(operator) {
            return Ok(Some(Stall(
                "the matrix is not positive definite along a step",
            )));
        }
        let spent = operator.take_work();
        (work, *work_left) = (work + spent, *work_left - spent);
        context.poll()?;
        context.spend(spent)?;
        least = least.min(round.split_gradient(operator) / first);
        if least <= goal.max(options.round_reduction) {
            break;
        }
        let predicted = work * (least / goal).ln() / least.ln().abs();
        if steps.is_multiple_of(options.measured_steps) && predicted > *work_left {
            return Ok(Some(Stall(
                "at the measured rate it would cost more than steps",
            )));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::testing::Alone;
    use crate::models::Family;

    #[test]
    fn it_solves_a_symmetric_problem_in_a_box_without_factors() {
        let problem = Family::Torsion.build(20).unwrap();
        let options = Options {
            symmetrizer: Some(&[1.0; 400]),
            ..Options::default()
        };
        let mut alone = Alone::new(&problem, 1e-12);
        let outcome = solve(&problem, vec![0.0; 400], &options, &mut alone);
        assert!(alone.solved(outcome) <= 5 && alone.usage().factorizations == 0);
    }
}
