//! Follows a solution while a parameter of the problem changes.
//!
//! The secant through the last two points predicts the next, and a few Newton steps correct it. The
//! step in the parameter doubles while they converge quickly, and is halved when they fail.

use std::ops::ControlFlow;

use super::run::Task;
use super::solver::NonlinearSolver;
use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::report::Solution;
use crate::problem::{Function, FunctionError, NonlinearProblem, ProblemError};
use crate::status::Status;

/// The first step, as a share of the whole way.
const FIRST_STEP: f64 = 1.0 / 8.0;
/// The path ends where no step of this share succeeds. A fold is then located to six digits.
const LEAST_STEP: f64 = 1e-6;
/// The step doubles after a correction by at most so many Newton steps.
const QUICK: usize = 4;

/// The path that [`NonlinearSolver::follow`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Continuation {
    /// `Solved` if the path has reached the last parameter.
    pub status: Status,
    /// The outcome in words.
    pub message: String,
    /// The parameters at which the problem was solved, in the order of the path.
    pub parameters: Vec<f64>,
    /// The solution at each. Every one has passed the test.
    pub points: Vec<Vec<f64>>,
    /// The last solve, which is the one that has failed unless the status is `Solved`.
    pub last: Solution,
}

impl<F: Function> NonlinearSolver<F> {
    /// Solves the problem at the parameter `from`, and follows that solution to the parameter `to`.
    /// `set` gives the problem a parameter, by changing its function or its bounds.
    ///
    /// The path does not go round a fold: it ends there as `Stalled`, or jumps to another branch. The
    /// problem and the start are left at its last point. The limits of the settings hold for the whole
    /// path.
    ///
    /// ```
    /// use std::cell::Cell;
    /// use vlcp::{NonlinearProblem, NonlinearSolver, Settings, Status};
    ///
    /// // x = t eˣ has a solution up to t = 1/e.
    /// let t = Cell::new(0.0);
    /// let function = |x: &[f64], slack: &mut [f64]| slack[0] = x[0] - t.get() * x[0].exp();
    /// let problem = NonlinearProblem::new(function, &[1])?;
    /// let mut solver = NonlinearSolver::new(problem, &[0.0], Settings::default())?;
    /// let path = solver.follow(0.0, 1.0, |_, value| Ok(t.set(value)))?;
    /// assert_eq!(path.status, Status::Stalled);
    /// assert!((t.get() - (-1f64).exp()).abs() < 1e-5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn follow(
        &mut self,
        from: f64,
        to: f64,
        mut set: impl FnMut(&mut NonlinearProblem<F>, f64) -> Result<(), FunctionError>,
    ) -> Result<Continuation, SolveError> {
        if !(to - from).is_finite() {
            let cause = format!("a path needs finite parameters, not {from} and {to}");
            return Err(SolveError::Setting(cause));
        }
        let mut set = |problem: &mut NonlinearProblem<F>, parameter| {
            set(problem, parameter).map_err(|cause| ProblemError::Function(cause.to_string()))
        };
        let mut ledger = Ledger::new(&self.settings);
        let mut path = Path::default();
        let (mut share, mut step) = (0.0, FIRST_STEP);
        let parameter = |share: f64| {
            if share == 1.0 {
                to
            } else {
                from + share * (to - from)
            }
        };
        let last = loop {
            set(&mut self.problem, parameter(share))?;
            let start = path.predict(share).unwrap_or_else(|| self.start.clone());
            let settings = ledger.settings_left();
            let task = Task {
                only_corrects: !path.shares.is_empty(),
                ..Task::new(&start, &settings)
            };
            let solution = self.run(task, &mut |_| ControlFlow::Continue(()))?;
            ledger.add(&solution.report);
            match solution.status {
                Status::Solved => {
                    let is_quick = task.only_corrects && solution.report.iterations <= QUICK;
                    step *= if is_quick { 2.0 } else { 1.0 };
                    path.shares.push(share);
                    path.points.push(solution.x.clone());
                    if share == 1.0 || from == to {
                        break solution;
                    }
                }
                Status::Stalled if task.only_corrects && step > LEAST_STEP => step /= 2.0,
                _ => break solution,
            }
            let reached = path.shares[path.shares.len() - 1];
            step = step.min(1.0 - reached);
            share = if step == 1.0 - reached {
                1.0
            } else {
                reached + step
            };
        };
        let parameters: Vec<f64> = path.shares.iter().copied().map(parameter).collect();
        let mut message = last.report.message.clone();
        if let Some((&end, x)) = parameters.last().zip(path.points.last()) {
            set(&mut self.problem, end)?;
            self.start.clone_from(x);
            if last.status != Status::Solved {
                message = format!("The path ends at the parameter {end}. Beyond it: {message}");
            }
        }
        Ok(Continuation {
            status: last.status,
            message,
            parameters,
            points: path.points,
            last,
        })
    }
}

/// The solutions so far, each at its share of the way.
#[derive(Default)]
struct Path {
    shares: Vec<f64>,
    points: Vec<Vec<f64>>,
}

impl Path {
    /// The point of the last secant at this `share`, or the only point.
    fn predict(&self, share: f64) -> Option<Vec<f64>> {
        let ([.., before, last], [.., old, new]) = (&self.shares[..], &self.points[..]) else {
            return self.points.last().cloned();
        };
        let ratio = (share - last) / (last - before);
        Some(
            old.iter()
                .zip(new)
                .map(|(old, new)| new + ratio * (new - old))
                .collect(),
        )
    }
}
