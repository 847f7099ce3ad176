//! One time step of one problem, by the plan of a single solve.

use std::ops::ControlFlow;

use crate::driver::engine::Engine;
use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::report::Solution;
use crate::driver::request::Request;
use crate::driver::settings::Settings;
use crate::problem::Problem;
use crate::stop::Stop;

/// A problem with the q of its present step, and what has been prepared for its N.
pub(super) struct General {
    pub problem: Problem,
    engine: Engine,
}

impl General {
    pub fn new(problem: Problem) -> Self {
        Self {
            problem,
            engine: Engine::default(),
        }
    }

    /// Solves from `start`, before the deadline that the `stop` of the whole call has.
    pub fn solve(
        &mut self,
        start: &[f64],
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Solution, SolveError> {
        let mut ledger = Ledger::new(settings);
        ledger.usage.stop.deadline = stop.deadline;
        let mut go_on = |_: &_| ControlFlow::Continue(());
        let request = Request::new(Some(start));
        let run = self
            .engine
            .run(&self.problem, settings, request, (&mut ledger, &mut go_on));
        run.map(|(solution, _)| solution)
    }
}
