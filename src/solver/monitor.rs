//! Limits, the callback, and the best point so far. Only this module says `solved` or `infeasible`.

use std::ops::ControlFlow;
use std::time::Instant;

use super::attempt::{Attempt, Outcome, Scaling, Variant};
use super::best::{Best, Point};
use super::extremity;
use super::flow::{Flow, Halt, Stall};
use super::infinite::{Endless, InfiniteValue, Sign};
use super::message::{Remark, message};
use super::report::{Iteration, Report, Seconds, Solution};
use super::settings::Settings;
use super::status::{Status, Strategy};
use crate::linalg::Usage;
use crate::problem::{Extreme, Problem, Residual, Shortfall};

/// Sees each iteration and may end the run.
pub(crate) type Callback<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

/// With more entries than this, a run that was told to stop does not pass over N again to name its
/// worst blocks.
const BRIEF_PASS: usize = 5_000_000;

/// What an attempt is, before it is made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub strategy: Strategy,
    pub variant: Variant,
    pub scaling: Scaling,
    pub reason: &'static str,
}

/// Watches one run on the user's problem.
pub(crate) struct Monitor<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    callback: Callback<'a>,
    began: Instant,
    iterations: usize,
    best: Best,
    /// The linear algebra of the run so far.
    pub usage: Usage,
    certificate: Option<Vec<f64>>,
    endless: Option<Endless>,
    /// Whether the best point is a solution, but perhaps not the one wanted.
    may_miss: bool,
    attempts: Vec<Attempt>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        callback: Callback<'a>,
        began: Instant,
    ) -> Self {
        let usage = Usage {
            stop: settings.stop(began),
            ..Usage::default()
        };
        Self {
            problem,
            settings,
            callback,
            began,
            iterations: 0,
            best: Best::new(),
            usage,
            certificate: None,
            endless: None,
            may_miss: false,
            attempts: Vec::new(),
        }
    }

    /// Makes an attempt by running `job`, and records it. Returns the status if it ended the run.
    pub fn attempt(
        &mut self,
        intent: Intent,
        job: impl FnOnce(&mut Self) -> Flow<Stall>,
    ) -> Option<Status> {
        let Intent {
            strategy,
            variant,
            scaling,
            reason,
        } = intent;
        log::info!("trying {strategy} (problem: {variant}, scaling: {scaling}): {reason}");
        let began = Instant::now();
        let iterations_before = self.iterations;
        let work_before = self.usage.work;
        let (outcome, cause) = match job(self) {
            Ok(Stall(cause)) => (Outcome::Stalled, Some(cause)),
            Err(Halt::Run(status)) => (Outcome::Ended(status), None),
            Err(Halt::OverBudget) => (Outcome::OverBudget, Some("its budget of work is used up")),
            Err(Halt::Unsuited(cause)) => (Outcome::Unsuited, Some(cause)),
        };
        let iterations = self.iterations - iterations_before;
        match cause {
            Some(cause) => {
                log::info!("{strategy}: {outcome} after {iterations} iterations: {cause}")
            }
            None => log::info!("{strategy}: {outcome} after {iterations} iterations"),
        }
        let work = self.usage.work - work_before;
        let seconds = began.elapsed().as_secs_f64();
        self.attempts.push(Attempt {
            strategy,
            variant,
            scaling,
            reason,
            outcome,
            cause,
            iterations,
            work,
            seconds,
        });
        if let Outcome::Ended(status) = outcome {
            Some(status)
        } else {
            None
        }
    }

    /// Clamps `x` to the bounds, measures it on the user's data, and keeps it if it is the best so
    /// far.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        self.best
            .offer(self.problem, x, strategy, self.settings.tolerance)
    }

    /// Which solution is wanted, if the problem is monotone and has many.
    pub fn wanted(&self) -> Option<Extreme> {
        let needed = self.settings.needs_least.then_some(Extreme::Least);
        needed.or_else(|| self.problem.extreme())
    }

    /// [`Monitor::offer`] for the values of a `policy` that make the solution wanted. If they pass
    /// the test they end the run, whatever solution was found before.
    pub fn stop_if_wanted(
        &mut self,
        x: &[f64],
        policy: Vec<Option<u32>>,
        strategy: Strategy,
    ) -> Flow {
        let tolerance = self.settings.tolerance;
        self.best
            .offer_wanted(self.problem, (x, policy), strategy, tolerance);
        if self.best.policy.is_none() {
            return Ok(());
        }
        self.may_miss = false;
        self.stop_if_solved()
    }

    /// Whether the best point is a solution of which it cannot be shown that it is the one wanted.
    pub fn may_miss_wanted(&mut self) -> bool {
        if self.stop_if_solved().is_err()
            && self.best.policy.is_none()
            && let Some(extreme) = self.wanted()
        {
            let Point { x, slack, .. } = &self.best.point;
            // The report names the linear solver of the answer, not of this check.
            let mut usage = self.usage.clone();
            let backend = self.settings.backend;
            self.may_miss =
                extremity::may_miss(self.problem, extreme, (x, slack), backend, &mut usage);
        }
        self.may_miss
    }

    /// Notes that the variables of a loop have infinite values; see [`Endless::new`].
    pub fn note_infinite(&mut self, sign: Sign, places: &[(usize, usize)]) {
        self.endless = Endless::new(self.problem, sign, places);
    }

    pub fn infinite(&self) -> Option<InfiniteValue> {
        self.endless.as_ref().map(|endless| endless.value)
    }

    /// The rows of a loop with an infinite value, if they contradict each other.
    pub fn loop_rows(&self) -> Option<&[bool]> {
        self.endless.as_ref()?.rows.as_deref()
    }

    /// Ends the run as solved if the best point passes the test.
    pub fn stop_if_solved(&self) -> Flow {
        let passes = self
            .best
            .residual
            .is_some_and(|residual| residual.passes(self.settings.tolerance));
        if passes {
            Err(Halt::Run(Status::Solved))
        } else {
            Ok(())
        }
    }

    /// Ends the run as infeasible if `y` is a certificate for the user's problem.
    pub fn stop_if_refuted(&mut self, y: &[f64]) -> Flow {
        self.certificate = self.problem.is_refuted_by(y).then(|| y.to_vec());
        if self.certificate.is_some() {
            Err(Halt::Run(Status::Infeasible))
        } else {
            Ok(())
        }
    }

    /// If the best point passes the test, the rows in which its rounding could hide a
    /// contradiction.
    pub fn doubtful_rows(&self) -> Option<Vec<bool>> {
        let Point { slack, parts, .. } = &self.best.point;
        self.stop_if_solved()
            .err()
            .and_then(|_| self.problem.doubtful_rows(slack, parts))
    }

    /// The best point with its residual, once there is one.
    pub fn best(&self) -> Option<(&[f64], Residual)> {
        Some((&self.best.point.x, self.best.residual?))
    }

    /// The backward error of the best point.
    pub fn best_error(&self) -> f64 {
        self.best
            .residual
            .map_or(f64::INFINITY, |residual| residual.backward)
    }

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    pub fn poll(&self) -> Flow {
        Ok(self.usage.stop.check()?)
    }

    /// Asks whether another iteration may begin.
    pub fn begin_iteration(&self) -> Flow {
        self.poll()?;
        if self.iterations < self.settings.max_iterations {
            Ok(())
        } else {
            Err(Halt::Run(Status::IterationLimit))
        }
    }

    /// Counts a finished iteration and shows it to the callback.
    pub fn end_iteration(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        self.iterations += 1;
        let seconds = self.began.elapsed().as_secs_f64();
        let iteration = Iteration {
            number: self.iterations,
            strategy,
            mu,
            residual,
            step,
            seconds,
        };
        if (self.callback)(&iteration).is_break() {
            Err(Halt::Run(Status::Interrupted))
        } else {
            Ok(())
        }
    }

    /// The result of a run that `ended` so. Only a certificate or the best point settles its
    /// status.
    pub fn conclude(mut self, ended: Status) -> Solution {
        // A point that passes the test of a refuted problem owes that to rounding, and would
        // mislead.
        if self.certificate.is_some() && self.stop_if_solved().is_err() {
            self.best = Best::new();
        }
        if self.best.residual.is_none() {
            self.offer(&self.problem.nearest_to_zero(), Strategy::Start);
        }
        let status = match (self.stop_if_solved(), ended) {
            _ if self.certificate.is_some() => Status::Infeasible,
            (Err(_), _) => Status::Solved,
            (Ok(()), Status::Solved) => Status::Stalled,
            (Ok(()), other) => other,
        };
        let active = self.best.active(self.problem);
        let infinite = self.infinite().filter(|_| status != Status::Solved);
        let Point { x, slack, parts } = self.best.point;
        let residual = Residual::of_parts(&parts);
        let infeasible = status == Status::Infeasible;
        let is_late = self.usage.stop.check().is_err() && self.problem.matrix().nnz() > BRIEF_PASS;
        let mut shortfall =
            Shortfall::of(&residual, self.settings.tolerance).filter(|_| !infeasible);
        if let Some(shortfall) = shortfall.as_mut().filter(|_| !is_late) {
            shortfall.locate(self.problem, &x, &parts);
        }
        let remark = match infinite {
            Some(value) => Some(Remark::Infinite(value)),
            None => (self.may_miss && !infeasible).then_some(Remark::MayMiss),
        };
        let factor = self.usage.factor_seconds;
        let linear_solve = self.usage.solve_seconds;
        let report = Report {
            iterations: self.iterations,
            factorizations: self.usage.factorizations,
            residual: residual.backward,
            local_residual: residual.local,
            plain_residual: residual.plain,
            error_estimate: None,
            method: self.settings.method,
            backend: self
                .usage
                .method
                .map_or(self.settings.backend, |names| names.0),
            linear_solver: self.usage.method.map_or("none", |names| names.1),
            finished_by: if infeasible {
                Strategy::Certificate
            } else {
                self.best.strategy
            },
            message: message(status, self.settings.method, shortfall, remark),
            infinite,
            attempts: self.attempts,
            seconds: Seconds {
                solve: self.began.elapsed().as_secs_f64(),
                factor,
                linear_solve,
            },
            paper: None,
        };
        Solution {
            status,
            x,
            slack,
            active,
            certificate: self.certificate,
            report,
            loop_rows: self.endless.and_then(|endless| endless.rows),
        }
    }
}
