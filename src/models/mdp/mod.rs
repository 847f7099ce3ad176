//! Markov decision processes and the queries of model checkers.

mod bellman;
mod decision;
mod goal;
mod markov;
mod pairs;
mod query;
mod solution;
mod total;

pub use decision::DecisionProcess;
pub use goal::Goal;
pub use markov::MarkovModel;
pub(crate) use markov::{INITIAL, MarkovBuilder};
#[cfg(feature = "python")]
pub(crate) use pairs::{Pairs, Transitions, check_discount};
pub use query::Query;
pub use solution::Policy;
