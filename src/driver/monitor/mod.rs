//! Limits, the callback, and the best point so far. Only this module says `solved` or `infeasible`.

mod best;
mod conclusion;
mod extreme;
pub(super) mod nested;

use std::ops::ControlFlow;
use std::time::Instant;

use super::attempt::{Attempt, Outcome};
use super::infinite::InfiniteLoop;
use super::report::Iteration;
use super::request::Request;
use super::settings::Settings;
use crate::linalg::Usage;
use crate::methods::{Flow, Halt, Stall};
use crate::presolve::{Scaling, Variant};
use crate::problem::Problem;
use crate::status::{Status, Strategy};
use crate::verify::Residual;
use best::{Best, Point};

/// Sees each iteration and may end the run.
pub(crate) type Callback<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

/// The rows of a loop with an infinite value, if there is one and they contradict each other.
pub(crate) type LoopRows = Option<Vec<bool>>;

/// What an attempt is, before it is made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub strategy: Strategy,
    pub variant: Variant,
    pub scaling: Scaling,
    pub reason: &'static str,
}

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
        Self {
            problem,
            settings,
            request,
            callback,
            began,
            iterations: 0,
            best: Best::new(),
            usage: Usage::until(request.stop(settings, began)),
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
        if (self.callback)(&iteration).is_break() {
            Err(Halt::Run(Status::Interrupted))
        } else {
            Ok(())
        }
    }
}
