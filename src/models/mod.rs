//! Decision processes and example families, built into a [`Problem`](crate::Problem).

mod control;
mod decision;
mod error;
mod family;
mod grid;
mod navigation;
mod option;
mod random;

pub use decision::{DecisionProcess, Policy};
pub use error::ModelError;
pub use family::Family;
pub use option::AmericanPut;
