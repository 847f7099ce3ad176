//! All that a method knows of the run around it.

use super::flow::{Flow, Stall};
use crate::linalg::{Analysis, Usage};
use crate::problem::Choice;
use crate::status::Strategy;
use crate::verify::Residual;

/// An iteration is charged this many passes over N, for its residuals, choices and assembly, beside
/// the work that its linear solver counts.
pub(crate) const PASSES_PER_ITERATION: f64 = 10.0;

/// Stops a method, counts its work, and takes its points. An `Err` from any call ends the method,
/// which passes it on by `?`.
///
/// Points are those of the method's problem, which may be a scaled or relaxed form of the user's.
pub(crate) trait Context {
    /// The stop and the counters to give to linear solvers.
    fn usage(&mut self) -> &mut Usage;

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    fn poll(&mut self) -> Flow {
        Ok(self.usage().stop.check()?)
    }

    /// Counts multiplications that no linear solver has counted, and checks the budget.
    fn spend(&mut self, work: f64) -> Flow;

    /// Checks the limits and the budget before an iteration, and charges [`PASSES_PER_ITERATION`].
    fn begin_iteration(&mut self) -> Flow;

    /// Counts an iteration that has left this backward `error`, by a step of this `length`.
    fn end_iteration(&mut self, by: Strategy, mu: f64, error: f64, length: f64) -> Flow;

    /// Measures `x` on the user's data, and keeps it if it is the best so far. The run goes on.
    fn offer(&mut self, x: &[f64], by: Strategy) -> Residual;

    /// Ends the run if the points offered so far settle the problem.
    fn stop_if_settled(&mut self) -> Flow;

    /// The size of each variable in [`Residual::local`] at `x`.
    fn local_sizes(&self, x: &[f64]) -> Vec<f64>;

    /// Goes on from an approximate solution by active-set steps, first with the active entries in
    /// `guess` if given. Returns if they do not solve the problem.
    fn finish(&mut self, x: &mut [f64], guess: Option<&[Choice]>) -> Flow<Stall>;

    /// The same after systems in all variables, whose analysis may serve those of the steps.
    fn finish_after(
        &mut self,
        _: Option<&Analysis>,
        x: &mut [f64],
        guess: &[Choice],
    ) -> Flow<Stall> {
        self.finish(x, Some(guess))
    }

    /// The sum of a `value` from each rank. On one machine there is one rank.
    fn sum(&self, value: f64) -> f64 {
        value
    }

    /// The greatest of a `value` from each rank.
    fn max(&self, value: f64) -> f64 {
        value
    }

    /// Offers `x`, and ends the run if that settles the problem.
    fn submit(&mut self, x: &[f64], by: Strategy) -> Flow {
        self.offer(x, by);
        self.stop_if_settled()
    }

    /// Submits the values `x` of a `policy`, which gives the place in its block of each row that it
    /// follows. If they pass the test they are the extreme solution, and displace any other.
    fn submit_policy(&mut self, x: &[f64], _policy: &[Option<u32>]) -> Flow {
        self.submit(x, Strategy::Marching)
    }

    /// Counts an iteration that reached `x`, and submits the point.
    fn step_to(&mut self, x: &[f64], by: Strategy, mu: f64, length: f64) -> Flow {
        let error = self.offer(x, by).backward;
        self.end_iteration(by, mu, error, length)?;
        self.stop_if_settled()
    }
}
