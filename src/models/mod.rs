//! Decision processes, games, the models of modelling languages and example families, built into a
//! [`Problem`](crate::Problem).

mod error;
pub(crate) mod expression;
mod gallery;
mod mcp;
mod mdp;

pub use error::ModelError;
pub use gallery::{AmericanPut, Family};
pub use mcp::MixedModel;
pub(crate) use mcp::{Names, Role, Statement, Written};
pub use mdp::{
    DecisionProcess, DecisionSolver, Game, Goal, Horizon, MarkovModel, Policy, Query, Schedule,
    Strategies,
};
pub(crate) use mdp::{INITIAL, MarkovBuilder};
#[cfg(feature = "python")]
pub(crate) use mdp::{Pairs, Transitions, Triples, check_discount};
