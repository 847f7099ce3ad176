//! Square linear complementarity models, as modelling languages write them.

mod condition;
mod literal;
mod model;
mod names;
mod pairing;
mod reduced;
mod solve;
mod substitution;

pub use model::MixedModel;
pub(crate) use model::{Role, Statement};
pub(crate) use names::Names;
