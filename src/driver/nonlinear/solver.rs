//! Many nonlinear solves on one set-up.

use std::ops::ControlFlow;

use super::run::{Kept, Task, solve_on};
use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::report::{Callback, Iteration, Solution};
use crate::driver::settings::Settings;
use crate::problem::{Function, NonlinearProblem, ProblemError, check_vector};
use crate::status::Status;

/// Solves a sequence of nonlinear problems, each from the last answer. It keeps what is known about
/// the pattern of the Jacobian, and which methods have suited it.
///
/// ```
/// use std::cell::Cell;
/// use vlcp::{NonlinearProblem, NonlinearSolver, Settings};
///
/// let load = Cell::new(0.0);
/// let function = |x: &[f64], slack: &mut [f64]| slack[0] = x[0] * x[0] - load.get();
/// let problem = NonlinearProblem::new(function, &[1])?;
/// let mut solver = NonlinearSolver::new(problem, &[1.0], Settings::default())?;
/// for root in [2.0, 3.0, 4.0] {
///     load.set(root * root);
///     assert!((solver.solve()?.x[0] - root).abs() < 1e-9);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct NonlinearSolver<F> {
    pub(super) problem: NonlinearProblem<F>,
    pub(super) settings: Settings,
    kept: Kept,
    pub(super) start: Vec<f64>,
}

impl<F: Function> NonlinearSolver<F> {
    /// Takes the problem and the first `start`, and checks the settings.
    pub fn new(
        problem: NonlinearProblem<F>,
        start: &[f64],
        settings: Settings,
    ) -> Result<Self, SolveError> {
        settings.validate()?;
        check_vector("start", start, problem.variables())?;
        Ok(Self {
            problem,
            settings,
            kept: Kept::default(),
            start: start.to_vec(),
        })
    }

    /// The problem, whose function and bounds may be changed between solves.
    pub fn problem_mut(&mut self) -> &mut NonlinearProblem<F> {
        &mut self.problem
    }

    /// The settings. Each solve checks them.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Starts the next solve from `x` instead of the last answer.
    pub fn set_start(&mut self, x: &[f64]) -> Result<(), ProblemError> {
        check_vector("start", x, self.problem.variables())?;
        x.clone_into(&mut self.start);
        Ok(())
    }

    /// Solves as [`NonlinearProblem::solve`] does. A run that stalls leaves the start as it was.
    pub fn solve(&mut self) -> Result<Solution, SolveError> {
        self.solve_with(|_| ControlFlow::Continue(()))
    }

    /// [`NonlinearSolver::solve`] with a callback, as in
    /// [`Solver::solve_with`](crate::Solver::solve_with).
    pub fn solve_with(
        &mut self,
        mut callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        let (start, settings) = (self.start.clone(), self.settings.clone());
        let solution = self.run(Task::new(&start, &settings), &mut callback)?;
        if solution.status != Status::Stalled {
            self.start.clone_from(&solution.x);
        }
        Ok(solution)
    }

    pub(super) fn run(
        &mut self,
        task: Task<'_>,
        callback: Callback<'_>,
    ) -> Result<Solution, SolveError> {
        let mut ledger = Ledger::new(task.settings);
        solve_on(
            &mut self.problem,
            &mut self.kept,
            task,
            (&mut ledger, callback),
        )
    }
}
