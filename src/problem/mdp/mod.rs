//! Markov decision processes before any criterion is chosen, and their Bellman operator.

mod layers;
mod operator;
mod process;
mod shared;

pub(crate) use operator::BellmanOperator;
pub(crate) use process::{Mdp, MdpBuilder};
