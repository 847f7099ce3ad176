//! Limits, the callback, and the best point so far. Only this module says `solved` or `infeasible`.

use std::ops::ControlFlow;
use std::time::Instant;

use super::{Iteration, Report, Seconds, Settings, Solution, Status, Strategy};
use crate::linalg::{Stop, Usage};
use crate::problem::least;
use crate::{Problem, Residual, parallel};

/// Sees each iteration and may end the run.
pub(crate) type Callback<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

/// `Err` ends the run with that status, so that `?` leaves every loop at once.
pub(crate) type Flow<T = ()> = Result<T, Status>;

/// A point within the bounds, measured on the user's data.
struct Point {
    x: Vec<f64>,
    slack: Vec<f64>,
    residual: Residual,
    strategy: Strategy,
}

impl Point {
    fn new(problem: &Problem) -> Self {
        let (x, slack) = (vec![0.0; problem.variables()], vec![0.0; problem.row_count()]);
        Self { x, slack, residual: Residual::WORST, strategy: Strategy::Start }
    }
}

/// Watches one run on the user's problem.
pub(crate) struct Monitor<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    callback: Callback<'a>,
    began: Instant,
    iterations: usize,
    best: Option<Point>,
    spare: Option<Point>,
    /// The linear algebra of the run so far.
    pub usage: Usage,
    certificate: Option<Vec<f64>>,
}

impl<'a> Monitor<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings, callback: Callback<'a>, began: Instant) -> Self {
        let deadline = settings.time_limit.and_then(|limit| began.checked_add(limit));
        let usage = Usage { stop: Stop { flag: settings.interrupt.clone(), deadline }, ..Usage::default() };
        Self { problem, settings, callback, began, iterations: 0, best: None, spare: None, usage, certificate: None }
    }

    /// Clamps `x` to the bounds, measures it on the user's data, and keeps it if it is the best so far.
    pub fn offer(&mut self, x: &[f64], strategy: Strategy) -> Residual {
        let mut point = self.spare.take().unwrap_or_else(|| Point::new(self.problem));
        let (lower, upper) = (self.problem.lower(), self.problem.upper());
        // A NaN becomes the lower bound, and fails the test where that is infinite.
        parallel::fill(&mut point.x, |i| least(if x[i] > lower[i] { x[i] } else { lower[i] }, upper[i]));
        point.residual = self.problem.measure(&point.x, &mut point.slack);
        point.strategy = strategy;
        let (residual, tolerance) = (point.residual, self.settings.tolerance);
        let no_worse = |best: &Point| residual.excess(tolerance) <= best.residual.excess(tolerance);
        let better = residual.within_bounds && self.best.as_ref().is_none_or(no_worse);
        self.spare = if better { self.best.replace(point) } else { Some(point) };
        residual
    }

    /// Ends the run as solved if the best point passes the test.
    pub fn stop_if_solved(&self) -> Flow {
        let passes = self.best.as_ref().is_some_and(|best| best.residual.passes(self.settings.tolerance));
        if passes { Err(Status::Solved) } else { Ok(()) }
    }

    /// Ends the run as infeasible if `y` is a certificate for the user's problem.
    pub fn stop_if_refuted(&mut self, y: Vec<f64>) -> Flow {
        self.certificate = self.problem.is_refuted_by(&y).then_some(y);
        if self.certificate.is_some() { Err(Status::Infeasible) } else { Ok(()) }
    }

    /// The backward error of the best point.
    pub fn best_error(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.residual.backward)
    }

    /// Ends the run on an interrupt or at the time limit. Cheap enough for inner loops.
    pub fn poll(&self) -> Flow {
        let stop = &self.usage.stop;
        stop.check().map_err(|_| if stop.interrupted() { Status::Interrupted } else { Status::TimeLimit })
    }

    /// Asks whether another iteration may begin.
    pub fn begin_iteration(&self) -> Flow {
        self.poll()?;
        if self.iterations < self.settings.max_iterations { Ok(()) } else { Err(Status::IterationLimit) }
    }

    /// Counts a finished iteration and shows it to the callback.
    pub fn end_iteration(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        self.iterations += 1;
        let seconds = self.began.elapsed().as_secs_f64();
        let iteration = Iteration { number: self.iterations, strategy, mu, residual, step, seconds };
        if (self.callback)(&iteration).is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }

    /// The result of a run that `ended` so. The best point alone decides whether it is `solved`.
    pub fn conclude(mut self, ended: Status) -> Solution {
        if self.best.is_none() {
            self.offer(&vec![0.0; self.problem.variables()], Strategy::Start);
        }
        let status = match (self.stop_if_solved(), ended) {
            (Err(solved), _) => solved,
            (Ok(()), Status::Solved) => Status::Stalled,
            (Ok(()), other) => other,
        };
        let Point { x, slack, residual, strategy } = self.best.take().unwrap_or_else(|| Point::new(self.problem));
        let infeasible = status == Status::Infeasible;
        let (active, message) = (self.problem.active(&x, &slack), self.message(status, &x));
        let (factor, linear_solve) = (self.usage.factor_seconds, self.usage.solve_seconds);
        let report = Report {
            iterations: self.iterations,
            factorizations: self.usage.factorizations,
            residual: residual.backward,
            plain_residual: residual.plain,
            method: self.settings.method,
            backend: self.usage.method.map_or(self.settings.backend, |names| names.0),
            linear_solver: self.usage.method.map_or("none", |names| names.1),
            finished_by: if infeasible { Strategy::Certificate } else { strategy },
            message,
            seconds: Seconds { solve: self.began.elapsed().as_secs_f64(), factor, linear_solve },
            paper: None,
        };
        Solution { status, x, slack, active, certificate: self.certificate.filter(|_| infeasible), report }
    }

    fn message(&self, status: Status, x: &[f64]) -> String {
        let advice = match (status, self.settings.method) {
            (Status::Solved, _) => return "The solution passed the residual test.".into(),
            (Status::Infeasible, _) => return "No solution exists: the Farkas certificate was verified.".into(),
            (Status::IterationLimit, _) => "Raise the iteration limit, or start again from this point.",
            (Status::TimeLimit, _) => "Raise the time limit, or start again from this point.",
            (Status::Interrupted, _) => "Start again from this point to go on.",
            (Status::Stalled, super::Method::Paper) => "Try the method `auto`, which scales and regularises.",
            (Status::Stalled, _) => {
                "The problem may have no solution, lie outside the class P0, or be too ill-conditioned for the \
                 tolerance. Check the signs of these blocks, give another start, or loosen the tolerance."
            }
        };
        let worst = self.problem.worst_blocks(x, 3).unwrap_or_default();
        let worst: Vec<_> = worst.iter().map(|(block, error)| format!("{} ({error:.1e})", block + 1)).collect();
        format!("Not solved. Worst blocks, counted from 1, with their backward errors: {}. {advice}", worst.join(", "))
    }
}
