//! Markov decision processes before any criterion is chosen, and their Bellman operator.

mod distinct;
mod operator;
mod process;

pub(crate) use operator::BellmanOperator;
pub(crate) use process::{Mdp, MdpBuilder};
