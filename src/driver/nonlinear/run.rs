//! One nonlinear solve, from the start to the last attempt.

use std::ops::ControlFlow;

use super::conclusion::{Ending, Naming, Undefined};
use super::linear::LinearSteps;
use super::pairing::Pairing;
use super::path;
use super::relay::{Call, Proxy};
use super::start::defined_near;
use super::watch::Watch;
use crate::driver::attempt::Outcome;
use crate::driver::engine::check_dense_fits;
use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::method::Method;
use crate::driver::plan::nonlinear::{self as plan, Algorithm, Entry};
use crate::driver::pool::{on_caller, on_own_pool, on_threads, stays_on_caller};
use crate::driver::report::{Callback, Iteration, Solution};
use crate::driver::settings::Settings;
use crate::methods::josephy::{self, Context};
use crate::methods::{Flow, Halt, Stall};
use crate::problem::{
    Evaluator, Function, Linearisation, NonlinearProblem, Shape, check_room, check_vector,
};
use crate::status::Status;

/// What a caller within the crate asks of one solve.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub start: &'a [f64],
    pub settings: &'a Settings,
    /// If set, it takes the place of the problem's own names.
    pub naming: Option<&'a (dyn Naming + Sync)>,
    /// Whether the start is a prediction, which only a few Newton steps are to correct.
    pub only_corrects: bool,
    /// If set, the data at this point and not at the start limit what counts as negligible.
    pub reference: Option<&'a [f64]>,
}

impl<'a> Task<'a> {
    pub fn new(start: &'a [f64], settings: &'a Settings) -> Self {
        Self {
            start,
            settings,
            naming: None,
            only_corrects: false,
            reference: None,
        }
    }
}

/// What one solve leaves for the next.
#[derive(Default)]
pub(super) struct Kept {
    linear: LinearSteps,
    pairing: Pairing,
}

impl<F: Function> NonlinearProblem<F> {
    /// Solves the problem from `start`, which is first moved within the bounds.
    ///
    /// The report's `residual` is the natural residual, in the user's units. The status is never
    /// `infeasible`, since no certificate exists for a function that is known only by its values.
    /// With `max_iterations` at 0 the start is only tested.
    pub fn solve(&mut self, start: &[f64], settings: &Settings) -> Result<Solution, SolveError> {
        self.solve_with(start, settings, |_| ControlFlow::Continue(()))
    }

    /// [`NonlinearProblem::solve`] with a callback, as in
    /// [`Solver::solve_with`](crate::Solver::solve_with).
    pub fn solve_with(
        &mut self,
        start: &[f64],
        settings: &Settings,
        mut callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        let (task, mut ledger) = (Task::new(start, settings), Ledger::new(settings));
        solve_on(
            self,
            &mut Kept::default(),
            task,
            (&mut ledger, &mut callback),
        )
    }

    /// Solves with a function of the crate's own, which runs on the threads of the solve.
    pub(crate) fn solve_as(
        &mut self,
        task: Task<'_>,
        record: (&mut Ledger, Callback<'_>),
    ) -> Result<Solution, SolveError>
    where
        F: Send,
    {
        let Self { shape, function } = self;
        check(shape, task)?;
        on_threads(task.settings, shape.row_count(), || {
            run((shape, function), &mut Kept::default(), task, record)
        })?
    }
}

/// Runs a tiny problem on this thread, and any other on a pool with its function left here.
pub(super) fn solve_on(
    problem: &mut NonlinearProblem<impl Function>,
    kept: &mut Kept,
    task: Task<'_>,
    record: (&mut Ledger, Callback<'_>),
) -> Result<Solution, SolveError> {
    let NonlinearProblem { shape, function } = problem;
    check(shape, task)?;
    if stays_on_caller(task.settings, shape.row_count()) {
        return on_caller(|| run((shape, function), kept, task, record))?;
    }
    // The pool is not the caller's, since one of its threads waits for the function, which may need
    // that.
    let job = |sender| run((shape, &mut Proxy(sender)), kept, task, record);
    on_own_pool(task.settings, job, |call: Call| call(function))?
}

fn check(shape: &Shape, task: Task<'_>) -> Result<(), SolveError> {
    let settings = task.settings;
    settings.validate()?;
    check_vector("start", task.start, shape.variables())?;
    check_dense_fits(&shape.domain, settings)?;
    if settings.method == Method::Paper {
        return Err(SolveError::Setting(
            "the method `paper` takes only linear problems; `entropy` follows its path on \
             nonlinear ones"
                .into(),
        ));
    }
    Ok(())
}

fn run(
    (shape, function): (&Shape, &mut dyn Function),
    Kept { linear, pairing }: &mut Kept,
    task: Task<'_>,
    (ledger, callback): (&mut Ledger, Callback<'_>),
) -> Result<Solution, SolveError> {
    check_room(shape.row_count(), 0)?;
    let mut start = task.start.to_vec();
    shape.domain.clamp(&mut start);
    let mut evaluator = Evaluator::new(shape, function, &start, ledger.usage.stop.clone());
    // Whatever stops the pairing also stops the search, which reports it.
    if task.settings.max_iterations > 0
        && let Ok(Some(exchange)) = pairing.exchange(&evaluator, &start)
    {
        evaluator.set_exchange(exchange);
    }
    let mut watch = Watch::new(
        &evaluator,
        &start,
        (task.settings, linear),
        (ledger, callback),
    );
    let mut ending = Ending::default();
    let status = match search(&start, task, &mut watch, &mut ending) {
        Err(Halt::Run(status)) => status,
        _ => Status::Stalled,
    };
    if let Some(refusal) = watch.linear.refusal.take() {
        return Err(refusal);
    }
    let solution = ending.conclude(status, watch, task.naming.unwrap_or(shape));
    evaluator.end()?;
    Ok(solution)
}

/// Tests the start, and makes each attempt in turn. Returns if none settles the problem.
fn search(start: &[f64], task: Task<'_>, watch: &mut Watch<'_>, ending: &mut Ending) -> Flow {
    let evaluator = watch.evaluator;
    watch.best.slack = evaluator.slack(start)?;
    watch.best.verdict.natural = watch.test.natural(start, &watch.best.slack);
    ending.at_start = Undefined::values(&watch.best.slack);
    let mut first = None;
    if ending.at_start.is_none() {
        let point = evaluator.linearise(start)?;
        let other = task.reference.map(|x| evaluator.linearise(x)).transpose()?;
        watch.test.set_start(other.as_ref().unwrap_or(&point));
        watch.offer(&point)?;
        watch.stop_if_settled()?;
        ending.at_start = Undefined::derivatives(&point);
        first = Some(point).filter(Linearisation::is_finite);
    }
    watch.begin_step()?;
    if first.is_none() && !watch.has_solution() {
        first = defined_near(evaluator, start)?;
        if let Some(point) = &first {
            ending.has_moved = true;
            watch.test.set_start(point);
            watch.submit(point)?;
        }
    }
    let Some(first) = first else {
        return Ok(());
    };
    if task.only_corrects {
        return take_turn(&plan::corrector(watch.settings), &first, watch).map(drop);
    }
    let mut unfinished = Vec::new();
    for entry in plan::attempts(watch.settings, &first.jacobian) {
        if take_turn(&entry, &first, watch)? == Outcome::OverBudget {
            unfinished.push(entry.without_budget());
        }
    }
    for entry in &unfinished {
        take_turn(entry, &first, watch)?;
    }
    let best = evaluator.linearise(&watch.best.x)?;
    if best.x != first.x && best.is_finite() {
        for entry in plan::from_best_point(watch.settings, &best.jacobian) {
            take_turn(&entry, &best, watch)?;
        }
    }
    Ok(())
}

/// Makes and records one attempt from the `first` point. Returns unless it ends the run.
fn take_turn(entry: &Entry, first: &Linearisation, watch: &mut Watch<'_>) -> Flow<Outcome> {
    let intent = entry.intent();
    watch.strategy = intent.strategy;
    watch.end_of_turn = watch.ledger.iterations.saturating_add(entry.steps);
    let open = watch.ledger.begin_attempt(intent);
    let mut result = attempt(entry, first, watch);
    if !matches!(result, Err(Halt::Run(_))) {
        result = stop_if_solved(watch).and(result);
    }
    watch.ledger.end_attempt(open, result).map_err(Halt::Run)?;
    Ok(watch
        .ledger
        .attempts
        .last()
        .map_or(Outcome::Stalled, |made| made.outcome))
}

/// Ends the run if its best point passes the test. Steps that only refine a solution may well stall.
fn stop_if_solved(watch: &mut Watch<'_>) -> Flow {
    watch.evaluator.poll()?;
    if !watch.has_solution() && watch.is_best_untested {
        watch.judge_best()?;
    }
    let solved = watch.has_solution().then_some(Halt::Run(Status::Solved));
    solved.map_or(Ok(()), Err)
}

fn attempt(entry: &Entry, first: &Linearisation, watch: &mut Watch<'_>) -> Flow<Stall> {
    let evaluator = watch.evaluator;
    match entry.algorithm {
        Algorithm::Newton(options) => josephy::solve(evaluator, first.clone(), &options, watch),
        Algorithm::InteriorPoint(options) => path::central(&first.x, options, watch),
        Algorithm::ProximalPoint(options) => {
            josephy::proximal::solve(evaluator, first.clone(), &options, watch)
        }
        Algorithm::Entropy(options) => path::smoothed(first, options, watch),
    }
}
