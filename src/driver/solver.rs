//! Many solves on one set-up.

use std::ops::ControlFlow;

use super::engine::Engine;
use super::error::SolveError;
use super::ledger::Ledger;
use super::report::{Iteration, Solution};
use super::request::Request;
use super::settings::Settings;
use crate::problem::{Problem, ProblemError, check_vector};
use crate::status::Status;

/// Solves a sequence of problems with one pattern, keeping its analysis, buffers and last answer.
///
/// Solvers share nothing, so each thread can have its own.
///
/// ```
/// use vlcp::{Settings, Solver, Status, models::AmericanPut};
///
/// let mut solver = Solver::new(AmericanPut::new(400).last_step(0.01)?, Settings::default())?;
/// for _ in 0..10 {
///     let solution = solver.solve()?;
///     assert_eq!(solution.status, Status::Solved);
///     solver.update_q(&solution.x.iter().map(|value| -value).collect::<Vec<_>>())?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver {
    problem: Problem,
    settings: Settings,
    engine: Engine,
    start: Option<Vec<f64>>,
}

impl Solver {
    /// Takes the problem and checks the settings. The analysis happens in the first solve.
    pub fn new(problem: Problem, settings: Settings) -> Result<Self, SolveError> {
        settings.validate()?;
        Ok(Self {
            problem,
            settings,
            engine: Engine::default(),
            start: None,
        })
    }

    /// The problem as it now stands.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings. Another back end makes the next solve analyse the matrix anew.
    /// An error changes nothing.
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), SolveError> {
        settings.validate()?;
        if settings.backend != self.settings.backend {
            self.engine = Engine::default();
        }
        self.settings = settings;
        Ok(())
    }

    /// Where the next solve starts, unless it starts cold.
    pub fn start(&self) -> Option<&[f64]> {
        self.start.as_deref()
    }

    /// Replaces q; see [`Problem::set_q`].
    pub fn update_q(&mut self, q: &[f64]) -> Result<(), ProblemError> {
        self.problem.set_q(q)
    }

    /// Replaces the bounds; see [`Problem::set_bounds`].
    pub fn update_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), ProblemError> {
        self.problem.set_bounds(lower, upper)
    }

    /// Replaces the stored values of N; see [`Problem::set_values`].
    pub fn update_values(&mut self, values: &[f64]) -> Result<(), ProblemError> {
        self.problem.set_values(values)?;
        self.engine.workspace.values_changed(false);
        Ok(())
    }

    /// Starts the next solve from `x` instead of the last answer.
    pub fn set_start(&mut self, x: &[f64]) -> Result<(), ProblemError> {
        check_vector("start", x, self.problem.variables())?;
        self.start = Some(x.to_vec());
        Ok(())
    }

    /// Makes the next solve start cold. The analysis and buffers are kept.
    pub fn clear_start(&mut self) {
        self.start = None;
    }

    /// Solves the problem, starting from the last answer if there is one.
    pub fn solve(&mut self) -> Result<Solution, SolveError> {
        self.solve_with(|_| ControlFlow::Continue(()))
    }

    /// [`Solver::solve`] with a callback that sees each iteration. `Break` ends the run as
    /// [`Status::Interrupted`] with the best point. The callback may run on a thread of the pool.
    pub fn solve_with(
        &mut self,
        mut callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        let request = Request::new(self.start.as_deref());
        let mut ledger = Ledger::new(&self.settings);
        let (solution, _) = self.engine.run(
            &self.problem,
            &self.settings,
            request,
            (&mut ledger, &mut callback),
        )?;
        match solution.status {
            Status::Infeasible | Status::Stalled => self.start = None,
            _ => self.start.get_or_insert_default().clone_from(&solution.x),
        }
        Ok(solution)
    }
}
