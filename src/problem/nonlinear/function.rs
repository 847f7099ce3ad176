//! What the user gives of F.

use crate::problem::matrix::Matrix;

/// Ends a solve from within a [`Function`]. It comes back as
/// [`ProblemError::Function`](crate::ProblemError::Function).
pub type FunctionError = Box<dyn std::error::Error + Send + Sync>;

/// The slacks `s = F(x)` of a [`NonlinearProblem`](crate::NonlinearProblem), and their derivative.
///
/// Both are called on the thread that called the solver, and only with x within its bounds. Where
/// either is undefined, give a NaN or an infinity: the solver then shortens its step.
///
/// A closure `|x: &[f64], slack: &mut [f64]|` is a function whose Jacobian is left to differences.
pub trait Function {
    /// Writes F(x), which has a value for each row.
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError>;

    /// The m × n matrix F′(x), as CSR or CSC. Its pattern may change between calls, at the price of
    /// a new analysis. With `None`, the solver takes forward differences.
    fn jacobian(&mut self, _x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        Ok(None)
    }
}

impl<F: FnMut(&[f64], &mut [f64])> Function for F {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        self(x, slack);
        Ok(())
    }
}
