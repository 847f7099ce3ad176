//! Active-set steps on a square problem whose N is known by its products.
//!
//! Each step solves for the free variables only as exactly as the last change of the active set
//! deserves, and is projected onto the bounds.

use crate::linalg::LinalgError;
use crate::methods::context::Context;
use crate::methods::control::{ControlOptions, Controller, Stagnation};
use crate::methods::flow::{Flow, Stall};
use crate::methods::newton::NewtonSolver;
use crate::methods::operator_newton::OperatorNewton;
use crate::problem::{Choice, OperatorProblem};
use crate::status::Strategy;

/// Steps from `x`, which is within the bounds.
pub(crate) fn solve_by_products(
    problem: OperatorProblem<'_, '_>,
    x: &mut [f64],
    options: ControlOptions,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let (shape, n) = (problem.shape, x.len());
    let mut newton = OperatorNewton::new(problem);
    let mut control = Controller::new(options);
    // On an M-matrix the error may rest for many steps, while ever more variables leave a bound.
    let mut on_bounds = Stagnation::new(f64::INFINITY);
    let mut choices = vec![Choice::NONE; n];
    let (mut slack, mut step) = (vec![0.0; n], vec![0.0; n]);
    while control.goes_on() {
        context.begin_iteration()?;
        problem.scaled_slack(x, &mut slack);
        let mut changes = 0;
        for (i, choice) in choices.iter_mut().enumerate() {
            let new = shape.blocks().least_entry(i, x[i], |j| slack[j]);
            changes += usize::from(std::mem::replace(choice, new) != new);
            new.snap(shape, i, &mut x[i]);
        }
        problem.scaled_slack(x, &mut slack);
        let is_free = choices.iter().map(|choice| choice.row().is_some());
        newton.choose(is_free.clone());
        for (slack, is_free) in slack.iter_mut().zip(is_free.clone()) {
            *slack *= f64::from(is_free);
        }
        let forcing = match changes {
            0 => control.final_forcing(control.error),
            _ => control.forcing_after(changes, n).min(options.loose_forcing),
        };
        match newton.solve(&slack, &mut step, forcing, context.usage()) {
            Ok(()) | Err(LinalgError::NotConverged) => {}
            Err(_) => {
                return context
                    .poll()
                    .and(Ok(Stall("the Krylov method has failed")));
            }
        }
        for (i, x) in x.iter_mut().enumerate() {
            *x = shape.within_bounds(i, *x - step[i]);
        }
        let error = context.offer(x, Strategy::ActiveSet).backward;
        context.end_iteration(Strategy::ActiveSet, 0.0, error, 1.0)?;
        context.stop_if_settled()?;
        let count = is_free.filter(|is_free| !is_free).count();
        control.observe(
            error,
            changes < n && on_bounds.observe(count as f64, 1.0) == 0,
        );
    }
    Ok(Stall("the steps make no progress"))
}
