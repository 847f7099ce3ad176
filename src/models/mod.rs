//! Decision processes, the models of modelling languages and example families, built into a
//! [`Problem`](crate::Problem).

mod choices;
mod contact;
mod control;
mod decision;
mod error;
mod family;
mod grid;
mod markov;
mod mixed;
mod navigation;
mod option;
mod query;
mod random;
mod total;

pub use decision::{DecisionProcess, Policy};
pub use error::ModelError;
pub use family::Family;
pub use markov::MarkovModel;
pub(crate) use markov::{INITIAL, MarkovBuilder};
pub use mixed::MixedModel;
pub(crate) use mixed::{Names, Role, Statement, Written};
pub use option::AmericanPut;
pub use query::{Goal, Query};
