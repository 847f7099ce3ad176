//! Square complementarity models, as modelling languages write them.

mod check;
mod literal;
mod message;
mod model;
mod names;
mod nonlinear;
mod reduced;
mod rows;
mod side;
mod solve;
mod square;
mod surplus;

pub use model::MixedModel;
pub(crate) use model::{Role, Statement, Written};
pub(crate) use names::Names;
