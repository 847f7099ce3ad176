//! Zero-sum stochastic games in which the players move in turn.

mod definition;
mod endless;
mod equation;
mod limit;
mod moves;
mod triples;

pub use definition::Game;
pub use triples::Strategies;
#[cfg(feature = "python")]
pub(crate) use triples::Triples;
