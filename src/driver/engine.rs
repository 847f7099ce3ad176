//! One solve, from the problem in memory to the report.

use std::ops::ControlFlow;
use std::time::Instant;

use super::error::SolveError;
use super::ledger::Ledger;
use super::method::Method;
use super::monitor::{LoopRows, Monitor};
use super::pool::on_threads;
use super::prepared::Workspace;
use super::report::{Callback, Solution};
use super::request::Request;
use super::settings::Settings;
use super::{paper, run};
use crate::linalg::{Backend, Usage, available_memory, dense_bytes};
use crate::methods::PASSES_PER_ITERATION;
use crate::parallel::{self, CHUNK};
use crate::problem::{Problem, check_room, check_vector};
use crate::status::{Status, Strategy};
use crate::verify::estimate;

/// After a solve of so few multiplications, a millisecond or two, the next one from a start would
/// gain less from threads than they take to wake.
const SHORT_SOLVE: f64 = 5e6;

/// Solves `problem` once. Use a [`Solver`](crate::Solver) for a start, a callback or a sequence of
/// problems.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, SolveError> {
    let (solution, _) = Engine::default().solve(problem, settings, Request::new(None))?;
    Ok(solution)
}

/// Estimates the largest error of a variable in `x`, over its size as in
/// [`Residual::local`](crate::Residual::local). It costs about two factorisations.
///
/// The estimate is of first order: it takes the rows and bounds that are active at `x` for the
/// right ones. It is infinite if their system is singular to working precision, as where the
/// solution is not unique, and `None` if the time limit, an interrupt or a lack of memory ends it.
///
/// ```
/// use vlcp::{Problem, Settings, sprs::CsMat};
///
/// let problem = Problem::lcp(CsMat::new((1, 1), vec![0, 1], vec![0], vec![2.0]), vec![-2.0])?;
/// let estimate = vlcp::estimate_error(&problem, &[0.999], &Settings::default())?;
/// assert!(estimate.is_some_and(|error| (error - 1e-3).abs() < 1e-5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn estimate_error(
    problem: &Problem,
    x: &[f64],
    settings: &Settings,
) -> Result<Option<f64>, SolveError> {
    settings.validate()?;
    check_vector("x", x, problem.variables())?;
    let mut usage = Usage::until(settings.stop(Instant::now()));
    on_threads(settings, problem.row_count(), || {
        estimate(problem, x, settings.backend, &mut usage)
    })
}

/// What outlives a solve.
#[derive(Default)]
pub(crate) struct Engine {
    pub(super) workspace: Workspace,
}

impl Engine {
    /// Solves for a `request`, whose start has been checked, as a run of its own.
    pub fn solve(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        request: Request<'_>,
    ) -> Result<(Solution, LoopRows), SolveError> {
        let mut go_on = |_: &_| ControlFlow::Continue(());
        self.run(
            problem,
            settings,
            request,
            (&mut Ledger::new(settings), &mut go_on),
        )
    }

    /// The same with a callback, and perhaps as part of a longer run.
    pub fn run(
        &mut self,
        problem: &Problem,
        settings: &Settings,
        request: Request<'_>,
        (ledger, callback): (&mut Ledger, Callback<'_>),
    ) -> Result<(Solution, LoopRows), SolveError> {
        settings.validate()?;
        ledger.reserve(problem.row_count(), problem.matrix().nnz());
        check_dense_fits(problem, settings)?;
        let last_work = self.workspace.history.last_work;
        let is_short = request.start.is_some() && last_work.is_some_and(|work| work <= SHORT_SOLVE);
        let size = if is_short { 0 } else { problem.row_count() };
        let workspace = &mut self.workspace;
        let job = move || {
            // The threads have taken their share by now. Later runs reuse much of the first's.
            if last_work.is_none() {
                check_room(problem.row_count(), problem.matrix().nnz())?;
            }
            let monitor = Monitor::new(problem, settings, request, callback, ledger);
            if problem.row_count() <= CHUNK {
                return run_method(monitor, workspace);
            }
            // The test of the first point needs the parts, and a thread is idle during the set-up.
            parallel::beside(|| run_method(monitor, workspace), || _ = problem.parts())
        };
        on_threads(settings, size, job)?
    }
}

/// Refuses dense mode on a problem whose matrices would not fit in memory.
pub(super) fn check_dense_fits(problem: &Problem, settings: &Settings) -> Result<(), SolveError> {
    if settings.backend == Backend::Dense
        && let Some(needed) = dense_bytes(problem.row_count(), problem.variables())
        && let available = available_memory()
        && needed > available
    {
        return Err(SolveError::TooLargeForDense { needed, available });
    }
    Ok(())
}

fn run_method(
    mut monitor: Monitor<'_>,
    workspace: &mut Workspace,
) -> Result<(Solution, LoopRows), SolveError> {
    let Monitor {
        problem,
        settings,
        request,
        ..
    } = monitor;
    let (ended, algorithm) = match settings.method {
        Method::Paper => paper::run(&mut monitor).map(|(status, run)| (status, Some(run)))?,
        _ => (run::run(&mut monitor, workspace)?, None),
    };
    // A run that was stopped during its set-up has nothing better than its start.
    if monitor.best().is_none() {
        monitor.offer(
            request.start.unwrap_or(&problem.nearest_to_zero()),
            Strategy::Start,
        );
    }
    let cut = run::confirm(&mut monitor, workspace).err();
    let mut usage = monitor.ledger.usage.clone();
    let loop_rows = monitor.loop_rows().map(<[bool]>::to_vec);
    let mut solution = monitor.conclude(ended, cut);
    let Solution {
        x,
        slack,
        status,
        report,
        ..
    } = &mut solution;
    workspace.history.solves += 1;
    workspace.history.last_work =
        Some(usage.work + PASSES_PER_ITERATION * problem.matrix().nnz() as f64);
    if *status == Status::Solved && report.finished_by != Strategy::Start {
        workspace.history.accuracy = report.residual;
    }
    report.paper = algorithm.map(|algorithm| algorithm.report(x, slack, *status));
    if settings.estimate_error && *status != Status::Infeasible {
        report.error_estimate = estimate(problem, x, settings.backend, &mut usage);
    }
    report.note_panics(usage.stop.contained_panics());
    Ok((solution, loop_rows))
}
