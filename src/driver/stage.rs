//! The [`Context`] of one attempt on one machine: it takes a method's points back to the user's
//! problem and hands them to the monitor.

use super::budget::{Budget, Meter};
use super::monitor::Monitor;
use super::plan::options;
use super::prepared::KeptActiveSet;
use crate::linalg::{Analysis, Usage};
use crate::methods::active_set::{self, ActiveSet, LocalSolver};
use crate::methods::{Context, Flow, PASSES_PER_ITERATION, Stall};
use crate::presolve::View;
use crate::problem::Choice;
use crate::status::Strategy;
use crate::verify::Residual;

/// Takes the points of an auxiliary problem, which are not points of the user's.
pub(super) trait Judge {
    /// Ends the run or the attempt if `x` settles it. `x` is within the bounds, and has this
    /// `slack` and backward `error`.
    fn judge(&self, x: &mut [f64], slack: &[f64], error: f64, monitor: &mut Monitor<'_>) -> Flow;
}

pub(super) struct Stage<'s, 'm> {
    pub view: View<'s>,
    pub monitor: &'s mut Monitor<'m>,
    pub meter: Meter<'s>,
    /// The strategy of the attempt. The active-set steps that finish it count as part of it.
    strategy: Strategy,
    active_set: &'s mut KeptActiveSet,
    /// The options of those steps, before they are fitted to the matrix.
    pub finish: active_set::Options<'s>,
    /// Set if the view is of an auxiliary problem.
    judge: Option<&'s dyn Judge>,
    verdict: Flow,
}

impl<'s, 'm> Stage<'s, 'm> {
    pub fn new(
        monitor: &'s mut Monitor<'m>,
        view: View<'s>,
        strategy: Strategy,
        budget: Budget,
        active_set: &'s mut KeptActiveSet,
    ) -> Self {
        let meter = Meter {
            budget,
            view,
            work_before: monitor.ledger.usage.work,
            backend: monitor.settings.backend,
        };
        Self {
            view,
            monitor,
            meter,
            strategy,
            active_set,
            finish: active_set::Options::warm(),
            judge: None,
            verdict: Ok(()),
        }
    }

    /// A stage within this attempt's budget for an auxiliary problem.
    pub fn auxiliary<'a>(
        &'a mut self,
        view: View<'a>,
        judge: &'a dyn Judge,
        active_set: &'a mut KeptActiveSet,
    ) -> Stage<'a, 'm> {
        Stage {
            meter: self.meter,
            // Its small variables are not the user's.
            finish: active_set::Options {
                refines: false,
                ..self.finish
            },
            judge: Some(judge),
            ..Stage::new(
                self.monitor,
                view,
                self.strategy,
                self.meter.budget,
                active_set,
            )
        }
    }

    /// Runs the active-set method, with `options` fitted to the matrix.
    pub fn active_set(
        &mut self,
        x: &mut [f64],
        guess: Option<&[Choice]>,
        options: active_set::Options<'_>,
    ) -> Flow<Stall> {
        let options = options::fitted(options, self.view, self.monitor)?;
        let new = || Box::new(ActiveSet::new(LocalSolver::new(options.linear.backend)));
        let mut method = self.active_set.take().unwrap_or_else(new);
        let outcome = method.solve(self.view.problem(), x, guess, &options, self);
        *self.active_set = Some(method);
        outcome
    }
}

impl Context for Stage<'_, '_> {
    fn usage(&mut self) -> &mut Usage {
        &mut self.monitor.ledger.usage
    }

    fn spend(&mut self, work: f64) -> Flow {
        let usage = &mut self.monitor.ledger.usage;
        usage.work += work;
        self.meter.check(usage.work, &usage.stop)
    }

    fn begin_iteration(&mut self) -> Flow {
        self.monitor.ledger.begin_iteration()?;
        self.spend(PASSES_PER_ITERATION * self.view.problem().matrix().nnz() as f64)
    }

    fn end_iteration(&mut self, by: Strategy, mu: f64, error: f64, length: f64) -> Flow {
        let by = self.judge.map_or(by, |_| self.strategy);
        self.monitor.end_iteration(by, mu, error, length)
    }

    fn offer(&mut self, x: &[f64], by: Strategy) -> Residual {
        debug_assert_eq!(x.len(), self.view.problem().variables());
        let Some(judge) = self.judge else {
            let by = if by == Strategy::ActiveSet {
                self.strategy
            } else {
                by
            };
            return self.monitor.offer(&self.view.restore(x), by);
        };
        let problem = self.view.problem();
        let mut x = x.to_vec();
        problem.clamp(&mut x);
        let mut slack = vec![0.0; problem.row_count()];
        let residual = Residual::of_parts(&problem.measure(&x, 0.0, &mut slack));
        self.verdict = self
            .verdict
            .and_then(|()| judge.judge(&mut x, &slack, residual.backward, self.monitor));
        residual
    }

    fn stop_if_settled(&mut self) -> Flow {
        self.judge
            .map_or_else(|| self.monitor.stop_if_solved(), |_| self.verdict)
    }

    fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        self.view.local_sizes(x)
    }

    fn finish(&mut self, x: &mut [f64], guess: Option<&[Choice]>) -> Flow<Stall> {
        self.active_set(x, guess, self.finish)
    }

    fn finish_after(
        &mut self,
        whole: Option<&Analysis>,
        x: &mut [f64],
        guess: &[Choice],
    ) -> Flow<Stall> {
        let mut options = self.finish;
        options.linear.whole = whole;
        self.active_set(x, Some(guess), options)
    }

    fn submit_policy(&mut self, x: &[f64], policy: &[Option<u32>]) -> Flow {
        debug_assert_eq!(self.view.problem().row_count(), self.view.user.row_count());
        let mut restored = vec![None; policy.len()];
        for (k, &row) in policy.iter().enumerate() {
            restored[self.view.user_variable(k)] = row;
        }
        self.monitor
            .stop_if_extreme(&self.view.restore(x), restored, self.strategy)
    }
}
