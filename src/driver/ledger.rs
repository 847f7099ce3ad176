//! The limits of a run and the record of what it has done, for every kind of run.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::attempt::{Attempt, Intent, Outcome};
use super::report::{Iteration, Report, Seconds};
use super::settings::Settings;
use crate::linalg::{Usage, work_space};
use crate::methods::{Flow, Halt, Stall};
use crate::status::{Status, Strategy};

pub(crate) struct Ledger {
    settings: Settings,
    began: Instant,
    pub iterations: usize,
    /// The linear algebra so far, and what stops it.
    pub usage: Usage,
    pub attempts: Vec<Attempt>,
}

/// An attempt that has begun, with the time, the iterations and the work before it.
pub(super) struct Open(Intent, Instant, usize, f64);

impl Ledger {
    /// A run that begins now.
    pub fn new(settings: &Settings) -> Self {
        let began = Instant::now();
        Self {
            settings: settings.clone(),
            began,
            iterations: 0,
            usage: Usage::until(settings.stop(began)),
            attempts: Vec::new(),
        }
    }

    /// Makes factors leave room for the rest of the work on a matrix of this size.
    pub fn reserve(&mut self, rows: usize, entries: usize) {
        self.usage.stop.spare_bytes = work_space(rows, entries) / 2;
    }

    /// The settings with what is left of the limits, for a separate solve within this run.
    pub fn settings_left(&self) -> Settings {
        let left = |limit: Duration| limit.saturating_sub(self.began.elapsed());
        Settings {
            max_iterations: self.settings.max_iterations.saturating_sub(self.iterations),
            time_limit: self.settings.time_limit.map(left),
            ..self.settings.clone()
        }
    }

    /// Adds the cost of such a solve.
    pub fn add(&mut self, report: &Report) {
        self.iterations += report.iterations;
        self.usage.factorizations += report.factorizations;
        self.usage.factor_seconds += report.seconds.factor;
        self.usage.solve_seconds += report.seconds.linear_solve;
        let panics = &self.usage.stop.panics;
        panics.fetch_add(report.contained_panics, Ordering::Relaxed);
    }

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    pub fn poll(&self) -> Flow {
        Ok(self.usage.stop.check()?)
    }

    /// Ends it also if no further iteration is allowed.
    pub fn begin_iteration(&self) -> Flow {
        self.poll()?;
        if self.iterations < self.settings.max_iterations {
            Ok(())
        } else {
            Err(Halt::Run(Status::IterationLimit))
        }
    }

    /// Counts a finished iteration, and returns it for a callback.
    pub fn end_iteration(
        &mut self,
        strategy: Strategy,
        mu: f64,
        residual: f64,
        step: f64,
    ) -> Iteration {
        self.iterations += 1;
        Iteration {
            number: self.iterations,
            strategy,
            mu,
            residual,
            step,
            seconds: self.began.elapsed().as_secs_f64(),
        }
    }

    pub(super) fn begin_attempt(&self, intent: Intent) -> Open {
        let Intent {
            strategy,
            variant,
            scaling,
            reason,
        } = intent;
        log::info!("trying {strategy} (problem: {variant}, scaling: {scaling}): {reason}");
        Open(intent, Instant::now(), self.iterations, self.usage.work)
    }

    /// Records the `result` of an attempt, and ends the run if the attempt has.
    pub(super) fn end_attempt(&mut self, open: Open, result: Flow<Stall>) -> Result<(), Status> {
        let Open(intent, began, iterations_before, work_before) = open;
        let (strategy, iterations) = (intent.strategy, self.iterations - iterations_before);
        let (outcome, cause) = match result {
            Ok(Stall(cause)) => (Outcome::Stalled, Some(cause)),
            Err(Halt::Run(status)) => (Outcome::Ended(status), None),
            Err(Halt::OverBudget) => (Outcome::OverBudget, Some("its budget of work is used up")),
            Err(Halt::Unsuited(cause)) => (Outcome::Unsuited, Some(cause)),
        };
        let (colon, why) = cause.map_or(("", ""), |cause| (": ", cause));
        log::info!("{strategy}: {outcome} after {iterations} iterations{colon}{why}");
        self.attempts.push(Attempt {
            strategy,
            variant: intent.variant,
            scaling: intent.scaling,
            reason: intent.reason,
            outcome,
            cause,
            iterations,
            work: self.usage.work - work_before,
            seconds: began.elapsed().as_secs_f64(),
        });
        match outcome {
            Outcome::Ended(status) => Err(status),
            _ => Ok(()),
        }
    }

    /// The report of the run, without what depends on its answer.
    pub fn report(&self) -> Report {
        let (settings, usage) = (&self.settings, &self.usage);
        let (backend, linear_solver) = usage.method.unwrap_or((settings.backend, "none"));
        let mut report = Report {
            iterations: self.iterations,
            factorizations: usage.factorizations,
            evaluations: 0,
            jacobians: 0,
            contained_panics: 0,
            residual: f64::INFINITY,
            local_residual: f64::INFINITY,
            plain_residual: f64::INFINITY,
            error_estimate: None,
            method: settings.method,
            backend,
            linear_solver,
            finished_by: Strategy::Start,
            message: String::new(),
            conflict: None,
            warnings: Vec::new(),
            infinite: None,
            attempts: self.attempts.clone(),
            seconds: Seconds {
                solve: self.began.elapsed().as_secs_f64(),
                factor: usage.factor_seconds,
                linear_solve: usage.solve_seconds,
            },
            paper: None,
        };
        report.note_panics(usage.stop.contained_panics());
        report
    }
}
