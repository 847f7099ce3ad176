//! Problems in which a function F(x) takes the place of `N x + q`.

mod definition;
mod differences;
mod evaluator;
mod exchange;
mod function;
mod jacobian_check;
mod linearised;

pub use definition::NonlinearProblem;
pub(crate) use definition::Shape;
pub(crate) use evaluator::{Evaluator, Linearisation};
pub(crate) use exchange::Exchange;
pub use function::{Function, FunctionError};
pub use jacobian_check::JacobianCheck;
