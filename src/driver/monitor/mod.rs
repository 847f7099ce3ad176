//! Limits, the callback, and the best point so far. Only this module says `solved` or `infeasible`
//! of a linear problem.

mod best;
mod conclusion;
mod extreme;
pub(super) mod nested;

use std::time::Instant;

use super::attempt::{Attempt, Intent, Outcome};
use super::infinite::InfiniteLoop;
use super::report::{Callback, Iteration};
use super::request::Request;
use super::settings::Settings;
use crate::linalg::{Usage, work_space};
use crate::methods::{Exactness, Flow, Halt, Stall};
use crate::problem::Problem;
use crate::status::{Status, Strategy};
use crate::verify::Residual;
use best::{Best, Point};

/// The rows of a loop with an infinite value, if there is one and they contradict each other.
pub(crate) type LoopRows = Option<Vec<bool>>;

/// The number of rows that take part in a certificate.
pub(crate) fn support(y: &[f64]) -> usize {
    y.iter().filter(|&&y| y != 0.0).count()
}

/// Watches one run on the user's problem.
pub(crate) struct Monitor<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub request: Request<'a>,
    callback: Callback<'a>,
    began: Instant,
    iterations: usize,
    best: Best,
    /// The linear algebra of the run so far.
    pub usage: Usage,
    certificate: Option<Vec<f64>>,
    infinite_loop: Option<InfiniteLoop>,
    /// Whether the best point is a solution, but perhaps not the least or the greatest.
    may_not_be_extreme: bool,
    /// Whether it has been shown to be that one, other than by a policy.
    pub is_shown_extreme: bool,
    attempts: Vec<Attempt>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        request: Request<'a>,
        callback: Callback<'a>,
        began: Instant,
    ) -> Self {
        let mut stop = settings.stop(began);
        stop.spare_bytes = work_space(problem.row_count(), problem.matrix().nnz()) / 2;
        Self {
            problem,
            settings,
            request,
            callback,
            began,
            iterations: 0,
            best: Best::new(),
            usage: Usage::until(stop),
            certificate: None,
            infinite_loop: None,
            may_not_be_extreme: false,
            is_shown_extreme: false,
            attempts: Vec::new(),
        }
    }

    /// Makes an attempt by running `job`, and records it. Returns the status if it ended the run.
    pub fn attempt(
        &mut self,
        intent: Intent,
        job: impl FnOnce(&mut Self) -> Flow<Stall>,
    ) -> Option<Status> {
        let began = intent.begin();
        let before = (self.iterations, self.usage.work);
        let result = job(self);
        let cost = (self.iterations - before.0, self.usage.work - before.1);
        let attempt = intent.end(result, cost, began);
        self.attempts.push(attempt);
        if let Outcome::Ended(status) = attempt.outcome {
            Some(status)
        } else {
            None
        }
    }

    pub fn last_attempt(&self) -> Option<&Attempt> {
        self.attempts.last()
    }

    /// Clamps `x` to the bounds, measures it on the user's data, and keeps it if it is the best so
    /// far.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        self.best.offer(self.problem, x, strategy, self.settings)
    }

    /// Ends the run as solved if the best point passes the test.
    pub fn stop_if_solved(&self) -> Flow {
        let tolerance = self.settings.tolerance;
        let is_inexact = self.request.exactness != Exactness::Full && self.usage.is_iterative();
        let passes = |residual: Residual| {
            residual.passes(tolerance) || is_inexact && residual.backward <= tolerance
        };
        if self.best.residual.is_some_and(passes) {
            Err(Halt::Run(Status::Solved))
        } else {
            Ok(())
        }
    }

    /// Ends the run as infeasible if `y` is a certificate for the user's problem. Of several, the
    /// one with the fewest rows is kept.
    pub fn stop_if_refuted(&mut self, y: &[f64]) -> Flow {
        let absolute = self.settings.absolute_tolerance;
        if !self.problem.is_refuted_beyond(y, absolute) {
            return Ok(());
        }
        if self
            .certificate()
            .is_none_or(|old| support(y) < support(old))
        {
            self.certificate = Some(y.to_vec());
        }
        Err(Halt::Run(Status::Infeasible))
    }

    pub fn certificate(&self) -> Option<&[f64]> {
        self.certificate.as_deref()
    }

    /// If the best point passes the test, the rows in which its rounding could hide a
    /// contradiction.
    pub fn rows_below_rounding(&self) -> Option<Vec<bool>> {
        let Point { slack, parts, .. } = &self.best.point;
        self.stop_if_solved()
            .err()
            .and_then(|_| self.problem.rows_below_rounding(slack, parts))
    }

    /// Whether the best point passes the test in each independent part; empty without a point.
    pub fn solved_parts(&self) -> Vec<bool> {
        let parts = self.best.point.parts.iter();
        parts
            .map(|errors| errors.residual().passes(self.settings.tolerance))
            .collect()
    }

    /// The best point with its residual, once there is one.
    pub fn best(&self) -> Option<(&[f64], Residual)> {
        Some((&self.best.point.x, self.best.residual?))
    }

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    pub fn poll(&self) -> Flow {
        Ok(self.usage.stop.check()?)
    }

    /// Asks whether another iteration may begin.
    pub fn begin_iteration(&self) -> Flow {
        self.poll()?;
        self.settings.admit_iteration(self.iterations)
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
        iteration.show(self.callback)
    }
}
