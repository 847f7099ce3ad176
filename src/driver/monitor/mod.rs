//! The best point and the certificate of a run. Only this module says `solved` or `infeasible` of a
//! linear problem.

mod best;
mod conclusion;
mod extreme;
pub(super) mod nested;

use super::attempt::Intent;
use super::infinite::InfiniteLoop;
use super::ledger::Ledger;
use super::report::Callback;
use super::request::Request;
use super::settings::Settings;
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
    pub ledger: &'a mut Ledger,
    best: Best,
    certificate: Option<Vec<f64>>,
    infinite_loop: Option<InfiniteLoop>,
    /// Whether the best point is a solution, but perhaps not the least or the greatest.
    may_not_be_extreme: bool,
    /// Whether it has been shown to be that one, other than by a policy.
    pub is_shown_extreme: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        request: Request<'a>,
        callback: Callback<'a>,
        ledger: &'a mut Ledger,
    ) -> Self {
        Self {
            problem,
            settings,
            request,
            callback,
            ledger,
            best: Best::new(),
            certificate: None,
            infinite_loop: None,
            may_not_be_extreme: false,
            is_shown_extreme: false,
        }
    }

    /// Makes an attempt by running `job`, and records it. `Err` has the status if it ended the run.
    pub fn attempt(
        &mut self,
        intent: Intent,
        job: impl FnOnce(&mut Self) -> Flow<Stall>,
    ) -> Result<(), Status> {
        let open = self.ledger.begin_attempt(intent);
        let result = job(self);
        self.ledger.end_attempt(open, result)
    }

    /// Clamps `x` to the bounds, measures it on the user's data, and keeps it if it is the best so
    /// far.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        self.best.offer(self.problem, x, strategy, self.settings)
    }

    /// Ends the run as solved if the best point passes the test.
    pub fn stop_if_solved(&self) -> Flow {
        let tolerance = self.settings.tolerance;
        let is_inexact =
            self.request.exactness != Exactness::Full && self.ledger.usage.is_iterative();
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

    /// Counts a finished iteration and shows it to the callback.
    pub fn end_iteration(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        let iteration = self.ledger.end_iteration(strategy, mu, residual, step);
        iteration.show(self.callback)
    }
}
