//! A run on another problem within a run. It shares the limits, the callback and the counters.

use super::Monitor;
use crate::driver::request::Request;
use crate::presolve::Variant;
use crate::problem::{Extreme, Problem};
use crate::status::{Status, Strategy};

/// What a nested run has found for its own problem.
pub(in crate::driver) struct Found {
    pub status: Status,
    /// Its best point, and the strategy that found it.
    pub point: Option<(Vec<f64>, Strategy)>,
    pub certificate: Option<Vec<f64>>,
    /// Set if the point is a solution, and has been shown to be this one of many.
    pub extreme: Option<Extreme>,
}

impl Monitor<'_> {
    /// Runs `job` on a monitor for `problem`, which is this `variant` of the user's.
    pub(in crate::driver) fn nest(
        &mut self,
        (problem, variant): (&Problem, Variant),
        request: Request<'_>,
        job: impl FnOnce(&mut Monitor<'_>) -> Status,
    ) -> Found {
        log::info!(
            "going on with {} variables and {} rows (problem: {variant})",
            problem.variables(),
            problem.row_count()
        );
        let first = self.ledger.attempts.len();
        let mut inner = Monitor::new(problem, self.settings, request, self.callback, self.ledger);
        let status = job(&mut inner);
        let attempts = inner.ledger.attempts[first..].iter_mut();
        for attempt in attempts.filter(|attempt| attempt.variant == Variant::Whole) {
            attempt.variant = variant;
        }
        let extreme = inner.extreme().filter(|_| inner.is_shown_extreme);
        Found {
            status,
            point: inner
                .best
                .residual
                .map(|_| (inner.best.point.x, inner.best.strategy)),
            certificate: inner.certificate,
            extreme,
        }
    }
}
