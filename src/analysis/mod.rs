//! What is measured about N before a method is chosen.

mod border;
mod diagnosis;
mod fields;
mod markov;
mod operator;
mod pattern;
mod separator;
mod summary;
mod symmetrizer;

pub(crate) use diagnosis::{Diagnosis, Symmetrizer};
pub(crate) use operator::Probed;
pub(crate) use pattern::{DENSE, Pattern, get_or_try};
pub use summary::{Extent, Summary};
pub(crate) use symmetrizer::USABLE;
