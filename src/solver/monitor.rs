//! Limits, the callback, and the best point so far. Only this module says `solved` or `infeasible`.

use std::ops::ControlFlow;
use std::time::Instant;

use super::best::{Best, Point};
use super::report::{Iteration, Report, Seconds, Solution, Status, Strategy};
use super::settings::{Method, Settings};
use crate::linalg::Usage;
use crate::problem::{Criterion, Problem, Residual, Shortfall};
use crate::stop::Stopped;

/// Sees each iteration and may end the run.
pub(crate) type Callback<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

/// `Err` ends the run with that status, so that `?` leaves every loop at once.
pub(crate) type Flow<T = ()> = Result<T, Status>;

impl From<Stopped> for Status {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Interrupted => Self::Interrupted,
            Stopped::TimeLimit => Self::TimeLimit,
        }
    }
}

/// With more entries than this, a run that was told to stop does not pass over N again to name its worst blocks.
const BRIEF_PASS: usize = 5_000_000;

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
}

impl<'a> Monitor<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings, callback: Callback<'a>, began: Instant) -> Self {
        let usage = Usage { stop: settings.stop(began), ..Usage::default() };
        Self { problem, settings, callback, began, iterations: 0, best: Best::new(), usage, certificate: None }
    }

    /// Clamps `x` to the bounds, measures it on the user's data, and keeps it if it is the best so far.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        self.best.offer(self.problem, x, strategy, self.settings.tolerance)
    }

    /// Ends the run as solved if the best point passes the test.
    pub fn stop_if_solved(&self) -> Flow {
        let passes = self.best.residual.is_some_and(|residual| residual.passes(self.settings.tolerance));
        if passes { Err(Status::Solved) } else { Ok(()) }
    }

    /// Ends the run as infeasible if `y` is a certificate for the user's problem.
    pub fn stop_if_refuted(&mut self, y: &[f64]) -> Flow {
        self.certificate = self.problem.is_refuted_by(y).then(|| y.to_vec());
        if self.certificate.is_some() { Err(Status::Infeasible) } else { Ok(()) }
    }

    /// If the best point passes the test, the rows in which its rounding could hide a contradiction.
    pub fn doubtful_rows(&self) -> Option<Vec<bool>> {
        let Point { slack, parts, .. } = &self.best.point;
        self.stop_if_solved().err().and_then(|_| self.problem.doubtful_rows(slack, parts))
    }

    /// The best point with its residual, once there is one.
    pub fn best(&self) -> Option<(&[f64], Residual)> {
        Some((&self.best.point.x, self.best.residual?))
    }

    /// The backward error of the best point.
    pub fn best_error(&self) -> f64 {
        self.best.residual.map_or(f64::INFINITY, |residual| residual.backward)
    }

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    pub fn poll(&self) -> Flow {
        Ok(self.usage.stop.check()?)
    }

    /// Asks whether another iteration may begin.
    pub fn begin_iteration(&self) -> Flow {
        self.poll()?;
        if self.iterations < self.settings.max_iterations { Ok(()) } else { Err(Status::IterationLimit) }
    }

    /// Counts a finished iteration and shows it to the callback.
    pub fn end_iteration(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        self.iterations += 1;
        let seconds = self.began.elapsed().as_secs_f64();
        let iteration = Iteration { number: self.iterations, strategy, mu, residual, step, seconds };
        if (self.callback)(&iteration).is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }

    /// The result of a run that `ended` so. Only a certificate or the best point settles its status.
    pub fn conclude(mut self, ended: Status) -> Solution {
        // A point that passes the test of a refuted problem owes that to rounding, and would mislead.
        if self.certificate.is_some() && self.stop_if_solved().is_err() {
            self.best = Best::new();
        }
        if self.best.residual.is_none() {
            self.offer(&self.problem.nearest_to_zero(), Strategy::Start);
        }
        let status = match (self.stop_if_solved(), ended) {
            _ if self.certificate.is_some() => Status::Infeasible,
            (Err(solved), _) => solved,
            (Ok(()), Status::Solved) => Status::Stalled,
            (Ok(()), other) => other,
        };
        let Point { x, slack, parts } = self.best.point;
        let residual = Residual::of_parts(&parts);
        let infeasible = status == Status::Infeasible;
        let active = self.problem.active(&x, &slack);
        let is_late = self.usage.stop.check().is_err() && self.problem.matrix().nnz() > BRIEF_PASS;
        let mut shortfall = Shortfall::of(&residual, self.settings.tolerance).filter(|_| !infeasible);
        if let Some(shortfall) = shortfall.as_mut().filter(|_| !is_late) {
            shortfall.locate(self.problem, &x, &parts);
        }
        let (factor, linear_solve) = (self.usage.factor_seconds, self.usage.solve_seconds);
        let report = Report {
            iterations: self.iterations,
            factorizations: self.usage.factorizations,
            residual: residual.backward,
            local_residual: residual.local,
            plain_residual: residual.plain,
            error_estimate: None,
            method: self.settings.method,
            backend: self.usage.method.map_or(self.settings.backend, |names| names.0),
            linear_solver: self.usage.method.map_or("none", |names| names.1),
            finished_by: if infeasible { Strategy::Certificate } else { self.best.strategy },
            message: message(status, self.settings.method, shortfall),
            seconds: Seconds { solve: self.began.elapsed().as_secs_f64(), factor, linear_solve },
            paper: None,
        };
        Solution { status, x, slack, active, certificate: self.certificate, report }
    }
}

/// The outcome in words: which test failed and where, and what the user can try.
fn message(status: Status, method: Method, shortfall: Option<Shortfall>) -> String {
    let Some(shortfall) = shortfall else {
        return match status {
            Status::Infeasible => "No solution exists: the Farkas certificate was verified.".into(),
            _ => "The solution passed the residual test.".into(),
        };
    };
    let advice = match (status, method, shortfall.criterion) {
        (Status::IterationLimit, ..) => "Raise the iteration limit, or start again from this point.",
        (Status::TimeLimit, ..) => "Raise the time limit, or start again from this point.",
        (Status::Interrupted, ..) => "Start again from this point to go on.",
        (_, Method::Paper, _) => "Try the method `auto`, which scales and regularises.",
        (.., Criterion::Backward) => {
            "The problem may have no solution, lie outside the class P0, or be too ill-conditioned for the \
             tolerance. Check the signs of these blocks, give another start, or loosen the tolerance."
        }
        (.., Criterion::Local) => {
            "These blocks are wrong for their own size, while far larger variables are right. Choose units in \
             which the variables are of like size, replace huge constants by infinite bounds, or loosen the tolerance."
        }
        (.., Criterion::Plain) => {
            "The terms of these rows are so large that their rounding outweighs the data. Either x runs away \
             because there is no solution, or the problem is too ill-conditioned for 64 bits. Check these rows for \
             a contradiction, use a coarser grid, or loosen the tolerance and estimate the error."
        }
    };
    format!("Not solved. {shortfall} {advice}")
}
