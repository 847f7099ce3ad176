//! Decision processes and example families, built into a [`Problem`](crate::Problem).

mod decision;
mod family;
mod grid;
mod option;
mod random;

pub use decision::{DecisionProcess, Policy};
pub use family::Family;
pub use option::AmericanPut;

use crate::ProblemError;

/// Data that do not make a model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A parameter is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The resulting problem is not valid.
    #[error(transparent)]
    Problem(#[from] ProblemError),
}

fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Invalid(cause())) }
}
