//! What is measured about N before a method is chosen.

mod border;
mod diagnosis;
mod fields;
mod markov;
mod separator;
mod summary;
mod symmetrizer;

pub(crate) use border::border;
pub(crate) use diagnosis::{Diagnosis, Symmetrizer, get_or_try, positive_share};
pub use summary::{Extent, Summary};
pub(crate) use symmetrizer::USABLE;
