//! What a strategy works on, and where it hands in its points.

use std::borrow::Cow;

use super::active_set::ActiveSet;
use super::certificate::Feasibility;
use super::frame::Frame;
use super::newton::Newton;
use super::relaxation::Relaxation;
use crate::linalg::Backend;
use crate::linalg::structure::Dominance;
use crate::problem::{Problem, Residual};
use crate::solver::monitor::{Flow, Monitor};
use crate::solver::report::Strategy;

/// The buffers and analyses of one frame.
pub(super) struct Tools {
    pub active_set: ActiveSet,
    pub newton: Newton,
}

impl Tools {
    pub fn new(backend: Backend) -> Self {
        Self { active_set: ActiveSet::new(backend), newton: Newton::new(backend) }
    }

    pub fn values_changed(&mut self) {
        self.active_set.values_changed();
        self.newton.values_changed();
    }
}

/// The problem that frames are images of.
pub(super) fn source<'a>(relaxation: Option<&'a Relaxation>, original: &'a Problem) -> &'a Problem {
    relaxation.map_or(original, |relaxation| &relaxation.problem)
}

pub(super) struct Stage<'s, 'm> {
    pub problem: &'s Problem,
    pub frame: &'s Frame,
    /// Set if the frame is an image of this relaxation, and not of the user's problem itself.
    pub relaxation: Option<&'s Relaxation>,
    pub dominance: Dominance,
    pub monitor: &'s mut Monitor<'m>,
    /// Set if `problem` is the auxiliary one whose solution is a certificate.
    pub feasibility: Option<&'s Feasibility>,
    /// Takes the credit for points that the exact finish only polishes.
    pub credit: Option<Strategy>,
}

impl<'s, 'm> Stage<'s, 'm> {
    pub fn new(frame: &'s Frame, relaxation: Option<&'s Relaxation>, monitor: &'s mut Monitor<'m>) -> Self {
        let problem = frame.problem(source(relaxation, monitor.problem));
        Self { problem, frame, relaxation, dominance: frame.dominance(), monitor, feasibility: None, credit: None }
    }

    /// Tests `x` on the user's data and ends the run if it settles the problem. Else returns the
    /// backward error.
    pub fn submit(&mut self, x: &[f64], strategy: Strategy) -> Flow<f64> {
        if let Some(feasibility) = self.feasibility {
            return feasibility.judge(x, self);
        }
        let residual = self.offer(x, strategy);
        self.monitor.stop_if_solved().map(|()| residual.backward)
    }

    /// Measures `x` on the user's data and keeps it if it is the best so far. The run goes on.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        let restored = self.restore(x);
        self.monitor.offer(&restored, self.credit.unwrap_or(strategy))
    }

    /// The sizes that the user's local error gives the variables at `x`, in the frame's units.
    pub fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        self.frame.convert(&self.monitor.problem.local_sizes(&self.restore(x)))
    }

    /// `x` as a point of the user's problem.
    fn restore<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        let mut restored = self.frame.restore(source(self.relaxation, self.monitor.problem), x);
        if let Some(relaxation) = self.relaxation {
            relaxation.restore(self.monitor.problem, restored.to_mut());
        }
        restored
    }

    /// The user's row behind row `j` of the frame, if there is one, and what it was multiplied by.
    pub fn user_row(&self, j: usize) -> Option<(usize, f64)> {
        let (row, scale) = self.frame.original_row(j);
        Some((self.relaxation.map_or(Some(row), |relaxation| relaxation.rows[row])?, scale))
    }

    /// Counts an iteration that reached `x`, and submits the point.
    pub fn step_to(&mut self, x: &[f64], strategy: Strategy, mu: f64, step: f64) -> Flow<f64> {
        let outcome = self.submit(x, strategy);
        self.record(strategy, mu, outcome.unwrap_or_else(|_| self.monitor.best_error()), step).and(outcome)
    }

    /// Counts an iteration.
    pub fn record(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        let strategy = if self.feasibility.is_some() { Strategy::Certificate } else { strategy };
        self.monitor.end_iteration(strategy, mu, residual, step)
    }
}
