//! The loop that carries out a plan.

use super::attempt::{Attempt, Outcome};
use super::dispatch;
use super::error::SolveError;
use super::method::Method;
use super::monitor::Monitor;
use super::nested::{self, Depth, Scope};
use super::plan::{self, Entry, Form, Given};
use super::prepared::{History, Workspace};
use super::search::{Cut, Search};
use super::stage::Stage;
use super::variants::Variants;
use crate::linalg::{Backend, require_room};
use crate::methods::active_set::EXACT_START;
use crate::methods::{Flow, Halt, Stall};
use crate::presolve::Scaling;
use crate::status::{Status, Strategy};

/// A proof that N has one solution for any q takes as long as [`confirm`] does in so many solves.
const SOLVES_FOR_A_PROOF: usize = 8;

/// Solves the monitor's problem, and returns how the run ended. An error says why the method that
/// was named cannot take it.
pub(super) fn run(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
) -> Result<Status, SolveError> {
    if monitor.request.needs_least {
        return Ok(carry_out(&[plan::MARCHING], monitor, workspace));
    }
    let (problem, method) = (monitor.problem, monitor.settings.method);
    let mut named = Vec::new();
    let status = if method == Method::Auto {
        ended(
            test_start(monitor, &workspace.history)
                .and_then(|()| automatic(monitor, workspace, Scope::WHOLE)),
        )
    } else {
        let given = given(monitor, workspace);
        named = plan::named(method, problem, workspace.diagnosis(problem), given);
        carry_out(&named, monitor, workspace)
    };
    match monitor.ledger.attempts.last() {
        _ if status != Status::Stalled => Ok(status),
        _ if monitor.loop_rows().is_some() => Ok(carry_out(&plan::INFINITE, monitor, workspace)),
        Some(&Attempt {
            outcome: Outcome::Unsuited,
            cause: Some(cause),
            ..
        }) if named.last().is_some_and(|entry| entry.is_named) => {
            Err(SolveError::Setting(format!(
                "the method `{method}` cannot take this problem: {cause}; use the method `auto`"
            )))
        }
        _ => Ok(status),
    }
}

/// [`run`] for the linear problem of a Newton step, which can be changed if it is hard. So there is
/// no search for a certificate or for the least solution, and no last resort.
pub(super) fn briefly(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
) -> Result<Status, SolveError> {
    if monitor.settings.method != Method::Auto {
        return run(monitor, workspace);
    }
    let (problem, given) = (monitor.problem, given(monitor, workspace));
    let scope = Scope {
        depth: Depth::Steps,
        ..Scope::WHOLE
    };
    Ok(ended(automatic(monitor, workspace, scope).and_then(|()| {
        if !monitor.request.follows_paths {
            return Ok(());
        }
        let paths = plan::brief_paths(problem, workspace.diagnosis(problem), given);
        follow(&paths, monitor, workspace)
    })))
}

/// Ends the run if its start is about as exact as the last answer was, or as rounding allows. Just
/// passing the test is not enough, since direct solves give more digits than that asks for.
fn test_start(monitor: &mut Monitor<'_>, history: &History) -> Flow {
    let (problem, settings) = (monitor.problem, monitor.settings);
    let may_pass = |x: &&[f64]| {
        !problem.is_far_from_solved(x, settings.tolerance, settings.absolute_tolerance)
    };
    let Some(start) = monitor.request.start.filter(may_pass) else {
        return Ok(());
    };
    if monitor.offer(start, Strategy::Start).backward <= EXACT_START.max(2.0 * history.accuracy) {
        monitor.stop_if_solved()?;
    }
    Ok(())
}

fn given(monitor: &Monitor<'_>, workspace: &Workspace) -> Given {
    Given {
        has_start: monitor.request.start.is_some(),
        start_passes: monitor.stop_if_solved().is_err(),
        purpose: monitor.request.purpose,
        has_auto_backend: monitor.settings.backend == Backend::Auto,
        is_condensed: workspace.condensed.is_some(),
    }
}

fn ended(outcome: Flow) -> Status {
    if let Err(Halt::Run(status)) = outcome {
        status
    } else {
        Status::Stalled
    }
}

/// Carries out a `plan`, and ends the run unless the next may go on.
fn follow(plan: &[Entry], monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Flow {
    match carry_out(plan, monitor, workspace) {
        Status::Stalled if monitor.infinite().is_none() => Ok(()),
        status => Err(Halt::Run(status)),
    }
}

/// Goes on from the point of a nested run, if one `has_run`, since rounding may have spoilt it.
fn polish(has_run: bool, monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Flow {
    follow(
        plan::polish(has_run, monitor.best().map(|best| best.1)),
        monitor,
        workspace,
    )
}

/// [`Method::Auto`], as far as the `scope` goes. It returns if it settles nothing. Each share of
/// the plan is carried out on the presolved problem first.
fn automatic(monitor: &mut Monitor<'_>, workspace: &mut Workspace, scope: Scope) -> Flow {
    let (problem, given) = (monitor.problem, given(monitor, workspace));
    if scope.depth != Depth::LastResorts {
        let opening = plan::opening(problem, workspace.diagnosis(problem), given);
        follow(&opening, monitor, workspace)?;
        let ends_step = |made| plan::ends_step(problem, given, made);
        if monitor.ledger.attempts.last().is_some_and(ends_step) {
            return Err(Halt::Run(Status::Stalled));
        }
        // The plan of a presolved problem includes the other forms, and so does that of each part.
        let mut is_handed_on = presolved(monitor, workspace, scope.first())?;
        if !is_handed_on {
            let forms = plan::forms_before(problem, workspace.diagnosis(problem), given);
            is_handed_on = solve_forms(&forms, monitor, workspace, scope.first())?;
        }
        let steps = plan::steps(problem, workspace.diagnosis(problem), given);
        follow(&steps, monitor, workspace)?;
        if !is_handed_on {
            let forms = plan::forms_after(problem, workspace.diagnosis(problem), given);
            solve_forms(&forms, monitor, workspace, scope.first())?;
        }
    }
    if matches!(scope.depth, Depth::FirstPaths | Depth::All) {
        nested::without_opposing(monitor, nested_run)?;
        let paths = plan::paths(problem, workspace.diagnosis(problem), given);
        follow(&paths, monitor, workspace)?;
    }
    if matches!(scope.depth, Depth::LastResorts | Depth::All) {
        let depth = Depth::LastResorts;
        presolved(monitor, workspace, Scope { depth, ..scope })?;
        follow(&plan::last_resorts(problem), monitor, workspace)?;
    }
    Ok(())
}

/// Solves the presolved problem, and returns whether there is one.
fn presolved(monitor: &mut Monitor<'_>, workspace: &mut Workspace, scope: Scope) -> Flow<bool> {
    let has_run = scope.presolves && nested::presolved(monitor, workspace, (nested_run, scope))?;
    polish(has_run, monitor, workspace).map(|()| has_run)
}

/// Solves each of the `forms` that the problem has, and returns whether it was cut into parts. That
/// leaves out the forms after it.
fn solve_forms(
    forms: &[Form],
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
    scope: Scope,
) -> Flow<bool> {
    for form in forms {
        let has_run = match form {
            Form::Parts if nested::by_parts(monitor, workspace, (nested_run, scope))? => {
                return Ok(true);
            }
            Form::Parts => false,
            Form::WithoutBorder => {
                scope.sets_border_aside && nested::without_border(monitor, workspace, nested_run)?
            }
            Form::Condensed => nested::condensed(monitor, workspace, nested_run)?,
        };
        polish(has_run, monitor, workspace)?;
    }
    Ok(false)
}

/// A run on a problem within another's. The test whether its solution is the extreme one costs less
/// there.
fn nested_run(monitor: &mut Monitor<'_>, workspace: &mut Workspace, scope: Scope) -> Status {
    let status = ended(automatic(monitor, workspace, scope));
    workspace.history.solves += 1;
    if scope.tests_extreme {
        may_not_be_extreme(monitor, workspace);
    }
    status
}

fn may_not_be_extreme(monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> bool {
    let problem = monitor.problem;
    if monitor.stop_if_solved().is_ok() || !workspace.diagnosis(problem).has_z_pattern(problem) {
        return false;
    }
    let scaled = workspace
        .has(Scaling::Dominant)
        .then(|| workspace.prepare(Scaling::Dominant, monitor).ok());
    monitor.may_not_be_extreme(scaled.flatten().map(|(view, ..)| view))
}

/// Makes the searches that `solved` depends on, beside the residual test of the best point. It goes
/// on to the least or the greatest of many solutions, and looks for a contradiction that the
/// rounding of the point could hide.
pub(super) fn confirm(monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Result<(), Cut> {
    let problem = monitor.problem;
    if workspace.history.solves >= SOLVES_FOR_A_PROOF
        && workspace.diagnosis(problem).has_one_solution(problem)
    {
        return Ok(());
    }
    if may_not_be_extreme(monitor, workspace) {
        search(
            Search::ExtremeSolution,
            plan::EXTREME_SOLUTION,
            monitor,
            workspace,
        )?;
        // A loop whose gain is below the absolute tolerance has no finite value until it is eased.
        if monitor.infinite().is_some() && monitor.may_not_be_extreme(None) {
            search(
                Search::ExtremeSolution,
                plan::EXTREME_SOLUTION.eased(),
                monitor,
                workspace,
            )?;
        }
    }
    search(
        Search::Contradiction,
        plan::BELOW_ROUNDING,
        monitor,
        &mut Workspace::default(),
    )
}

fn search(
    search: Search,
    entry: Entry,
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
) -> Result<(), Cut> {
    match carry_out(&[entry], monitor, workspace) {
        Status::Solved | Status::Infeasible | Status::Stalled => Ok(()),
        // A search that finds nothing to look for has ended, even in its last iteration allowed.
        _ if monitor
            .ledger
            .attempts
            .last()
            .is_some_and(|last| last.outcome == Outcome::Unsuited) =>
        {
            Ok(())
        }
        status => Err(Cut { search, status }),
    }
}

/// Makes each attempt in turn, up to one that finds an infinite value. The monitor carries the best
/// point from one to the next.
fn carry_out(plan: &[Entry], monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Status {
    let infinite_before = monitor.infinite();
    let mut variants = Variants::new(workspace);
    for entry in plan {
        let Some(workspace) = variants.workspace(entry.variant, monitor) else {
            continue;
        };
        let is_needless = entry.is_for_singular && workspace.is_nonsingular();
        if is_needless || !workspace.history.admits(entry) {
            continue;
        }
        let outcome = monitor.attempt(entry.intent(), |monitor| attempt(entry, monitor, workspace));
        if let Some(made) = monitor.ledger.attempts.last() {
            let (problem, x) = (monitor.problem, monitor.best().map(|best| best.0));
            let has_kept_values = entry.is_trial && workspace.history.solves > 0;
            let was_slower = has_kept_values
                && monitor.request.start.zip(x).is_some_and(|points| {
                    plan::steps_are_cheaper(problem, workspace.diagnosis(problem), made, points)
                });
            workspace.history.note(entry, made, was_slower);
        }
        if let Err(status) = outcome {
            return status;
        }
        if let Err(Halt::Run(status)) = monitor.ledger.begin_iteration() {
            return status;
        }
        if monitor.infinite() != infinite_before {
            break;
        }
    }
    Status::Stalled
}

fn attempt(entry: &Entry, monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Flow<Stall> {
    // The linear solvers of earlier attempts keep their memory, so this one needs a whole work space.
    let usage = &monitor.ledger.usage;
    let halves = if usage.factorizations > 0 { 2 } else { 1 };
    if require_room(halves * usage.stop.spare_bytes).is_err() {
        return Err(Halt::Unsuited(
            "the limit on the address space leaves too little room",
        ));
    }
    let (view, active_set, kept) = workspace.prepare(entry.scaling, monitor)?;
    let mut stage = Stage::new(
        monitor,
        view,
        entry.algorithm.strategy(),
        entry.budget,
        active_set,
    );
    dispatch::run(entry, &mut stage, kept)
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::driver::budget::Budget;
    use crate::driver::report::Solution;
    use crate::driver::settings::Settings;
    use crate::models::Family;

    fn follow(plan: &[Entry]) -> Solution {
        let problem = Family::Plate.build(20).unwrap();
        let settings = Settings::default();
        let mut callback = |_: &_| ControlFlow::Continue(());
        let mut ledger = crate::driver::Ledger::new(&settings);
        let mut monitor = Monitor::new(
            &problem,
            &settings,
            crate::driver::Request::new(None),
            &mut callback,
            &mut ledger,
        );
        let status = carry_out(plan, &mut monitor, &mut Workspace::default());
        monitor.conclude(status, None)
    }

    #[test]
    fn a_strategy_that_overspends_gives_way_to_the_next() {
        let ample = follow(&[plan::ENTROPY, plan::BARRIER]).report.attempts;
        assert_eq!(
            (ample.len(), ample[0].outcome),
            (1, Outcome::Ended(Status::Solved))
        );

        let starved = Entry {
            budget: Budget::Work(ample[0].work / 2.0),
            ..plan::ENTROPY
        };
        let solution = follow(&[starved, plan::BARRIER]);
        let [first, second] = solution.report.attempts[..] else {
            panic!("{:?}", solution.report)
        };
        assert_eq!(
            (first.strategy, first.outcome),
            (Strategy::Entropy, Outcome::OverBudget)
        );
        assert!((1..ample[0].iterations).contains(&first.iterations));
        assert_eq!(
            (second.strategy, second.outcome),
            (Strategy::Barrier, Outcome::Ended(Status::Solved))
        );
        assert_eq!(
            first.iterations + second.iterations,
            solution.report.iterations
        );

        // Alone, it leaves its best point, and does the same work again.
        let alone = follow(&[starved]);
        assert_eq!(
            (alone.status, alone.report.finished_by),
            (Status::Stalled, Strategy::Entropy)
        );
        assert_eq!(alone.report.attempts[0].work, first.work);
    }
}
