//! A finite horizon, and the values and decisions of its periods.

use crate::driver::Report;
use crate::status::Status;

/// The periods of [`DecisionProcess::solve_finite`](super::DecisionProcess::solve_finite).
#[derive(Clone, Debug, PartialEq)]
pub struct Horizon {
    pub(super) periods: usize,
    pub(super) terminal: Option<Vec<f64>>,
    pub(super) keeps_all: bool,
}

impl Horizon {
    /// So many periods, after which every state has the value 0.
    pub fn new(periods: usize) -> Self {
        Self {
            periods,
            terminal: None,
            keeps_all: true,
        }
    }

    /// Sets the value of each state after the last period. As with a pair, a reward of −∞ or a cost
    /// of ∞ forbids ending there.
    pub fn with_terminal(mut self, values: Vec<f64>) -> Self {
        self.terminal = Some(values);
        self
    }

    /// Keeps the values and decisions of period 0 alone, so that memory does not grow with the
    /// horizon.
    pub fn first_period_only(mut self) -> Self {
        self.keeps_all = false;
        self
    }
}

/// The solution for a [`Horizon`] of T periods, which count from 0.
///
/// A run that is cut short holds the solution for a shorter horizon, whose length is the report's
/// `iterations`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// How the run ended.
    pub status: Status,
    /// The number of states.
    pub states: usize,
    /// The value of each state, period after period: T + 1 rows, of which the last is terminal.
    pub values: Vec<f64>,
    /// The best pair of each state as an index into the list of all pairs, in T rows.
    pub pairs: Vec<usize>,
    /// The figures of the run.
    pub report: Report,
}

impl Schedule {
    /// The row of `values` for a `period`, if it was kept.
    pub fn values_in(&self, period: usize) -> Option<&[f64]> {
        self.values.chunks(self.states.max(1)).nth(period)
    }

    /// The row of `pairs` for a `period`, if it was kept.
    pub fn pairs_in(&self, period: usize) -> Option<&[usize]> {
        self.pairs.chunks(self.states.max(1)).nth(period)
    }
}
