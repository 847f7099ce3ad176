//! What the time steps of one problem return.

use crate::status::Status;

/// The result of [`solve_steps`](crate::solve_steps) for one problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// [`Status::Solved`] if every step passed the test, and else how the first other one ended.
    pub status: Status,
    /// The number of steps that passed.
    pub steps: usize,
    /// The values after those steps, from which another call can go on.
    pub x: Vec<f64>,
    /// x after each step in [`Steps::keep`](crate::Steps::keep), one after another. It is NaN for
    /// a step that was not reached.
    pub kept: Vec<f64>,
    /// The iterations of all steps.
    pub iterations: usize,
    /// The outcome in words, with any warning of a step.
    pub message: String,
    /// For [`Status::Infeasible`], the Farkas vector of the step that has no solution.
    pub certificate: Option<Vec<f64>>,
}

impl Trajectory {
    /// One that has taken no step, and is to keep so many values.
    pub(super) fn new(kept: usize) -> Self {
        Self {
            status: Status::Solved,
            steps: 0,
            x: Vec::new(),
            kept: vec![f64::NAN; kept],
            iterations: 0,
            message: "Every step passed the residual test.".into(),
            certificate: None,
        }
    }

    /// Whether it takes further steps, if there are any.
    pub(super) fn goes_on(&self) -> bool {
        self.status == Status::Solved
    }

    /// Ends it at its next step, whose start was `x`.
    pub(super) fn end(&mut self, status: Status, x: Vec<f64>, cause: &str) {
        self.message = format!("Step {} ended the run. {cause}", self.steps + 1);
        (self.status, self.x) = (status, x);
    }

    pub(super) fn warn(&mut self, warning: &str) {
        if !self.message.contains(warning) {
            self.message = format!("{} Step {}: {warning}", self.message, self.steps + 1);
        }
    }
}
