//! What a run knows of a problem with a Z-pattern: whether its solution is the least or the
//! greatest, or why it has none.

use super::Monitor;
use super::best::Point;
use crate::driver::infinite::{InfiniteLoop, InfiniteValue};
use crate::methods::Flow;
use crate::presolve::View;
use crate::problem::{Extreme, Sign};
use crate::status::Strategy;
use crate::verify::may_not_be_extreme;

impl Monitor<'_> {
    /// Which solution is to be found, if the problem has a Z-pattern and many solutions.
    pub fn extreme(&self) -> Option<Extreme> {
        let needed = self.request.needs_least.then_some(Extreme::Least);
        needed.or_else(|| self.problem.extreme())
    }

    /// [`Monitor::offer`] for the values of a `policy` that make the extreme solution. If they pass
    /// the test they end the run, whatever solution was found before.
    pub fn stop_if_extreme(
        &mut self,
        x: &[f64],
        policy: Vec<Option<u32>>,
        strategy: Strategy,
    ) -> Flow {
        self.best
            .offer_extreme(self.problem, (x, policy), strategy, self.settings);
        if self.best.policy.is_none() {
            return Ok(());
        }
        self.may_not_be_extreme = false;
        self.stop_if_solved()
    }

    /// Whether the best point is a solution of which it cannot be shown that it is the extreme one.
    /// No order or scaling changes that, so it is tested in the `view` in which a solve is
    /// cheapest.
    pub fn may_not_be_extreme(&mut self, view: Option<View<'_>>) -> bool {
        if self.stop_if_solved().is_err()
            && self.best.policy.is_none()
            && !self.is_shown_extreme
            && let Some(extreme) = self.extreme()
        {
            let Point { x, slack, .. } = &self.best.point;
            // The report names the linear solver of the answer, not of this check.
            let mut usage = self.ledger.usage.clone();
            let mut test = |problem, point| {
                may_not_be_extreme(problem, extreme, point, self.settings.backend, &mut usage)
            };
            let scaled = view.map(|view| (view.problem(), view.convert(x)));
            let scaled_slack = scaled
                .as_ref()
                .and_then(|(problem, x)| problem.slack(x).ok());
            self.may_not_be_extreme = match (&scaled, &scaled_slack) {
                (Some((problem, x)), Some(slack)) => test(problem, (&x[..], &slack[..])),
                _ => test(self.problem, (x, slack)),
            };
            self.is_shown_extreme = !self.may_not_be_extreme;
        }
        self.may_not_be_extreme
    }

    /// Notes that the variables of a loop have infinite values; see [`InfiniteLoop::new`].
    pub fn note_infinite(&mut self, sign: Sign, places: &[(usize, usize)]) {
        self.infinite_loop = InfiniteLoop::new(self.problem, sign, places);
    }

    pub fn infinite(&self) -> Option<InfiniteValue> {
        self.infinite_loop
            .as_ref()
            .map(|infinite_loop| infinite_loop.value)
    }

    /// The rows of a loop with an infinite value, if they contradict each other.
    pub fn loop_rows(&self) -> Option<&[bool]> {
        self.infinite_loop.as_ref()?.rows.as_deref()
    }
}
