//! Markov decision processes, games, and the queries of model checkers.

mod average;
mod bellman;
mod condition;
mod decision;
mod finite;
mod game;
mod goal;
mod horizon;
mod markov;
mod pairs;
mod query;
mod solution;
mod solver;
mod total;

pub use decision::DecisionProcess;
#[cfg(feature = "python")]
pub(crate) use game::Triples;
pub use game::{Game, Strategies};
pub use goal::Goal;
pub use horizon::{Horizon, Schedule};
pub use markov::MarkovModel;
pub(crate) use markov::{INITIAL, MarkovBuilder};
#[cfg(feature = "python")]
pub(crate) use pairs::{Pairs, Transitions, check_discount};
pub use query::Query;
pub use solution::Policy;
pub use solver::DecisionSolver;
