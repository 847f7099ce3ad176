//! The run on the presolved problem.

use super::inner::{Depth, FEWEST_VARIABLES, Planner, Scope, solve_reduced, take_over};
use crate::analysis::Diagnosis;
use crate::driver::monitor::Monitor;
use crate::driver::prepared::Workspace;
use crate::methods::Flow;
use crate::presolve::{Reduction, Variant};
use crate::problem::Problem;

/// The presolve of `problem`, if it has one. Policy iteration needs none, since it takes bounds as
/// actions and solves one component after the other.
pub(in crate::driver) fn reduction(problem: &Problem, diagnosis: &Diagnosis) -> Option<Reduction> {
    let is_dominant = || diagnosis.dominance(problem).is_nearly_dominant();
    let is_square = problem.row_count() == problem.variables();
    // However small the problem, a repeated row may defeat the methods that follow a path.
    let is_too_small = problem.variables() < FEWEST_VARIABLES && (is_square || is_dominant());
    if is_too_small || diagnosis.is_directed(problem) {
        return None;
    }
    Reduction::find(problem, is_dominant())
}

/// Returns whether there was a presolved problem.
pub(in crate::driver) fn presolved(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
    (planner, scope): (Planner, Scope),
) -> Flow<bool> {
    let problem = monitor.problem;
    let (diagnosis, kept) = workspace.presolved(problem);
    let has_start = monitor.request.start.is_some();
    let Some(reduced) = kept.get((problem, has_start), || reduction(problem, diagnosis)) else {
        return Ok(false);
    };
    monitor.ledger.poll()?;
    let tests_extreme = scope.depth != Depth::Steps && monitor.extreme().is_some();
    let scope = Scope {
        presolves: false,
        tests_extreme,
        ..scope
    };
    let found = solve_reduced(
        monitor,
        (reduced, Variant::Presolved),
        monitor.request.start,
        (planner, scope),
    );
    // With a Z-pattern and bounds on one side, the rules keep the order among the solutions.
    let is_extreme = found.extreme.is_some() && found.extreme == monitor.extreme();
    let outcome = take_over(monitor, found);
    monitor.is_shown_extreme = is_extreme && outcome.is_err();
    outcome.map(|()| true)
}
