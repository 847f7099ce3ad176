//! A smaller problem with the same solutions, and the way back for points and certificates.
//!
//! Each rule makes one [`Stage`], and the rules take turns until none applies. A rule first looks
//! at the lengths of the rows, the diagonal and a sample, so a problem with nothing to remove costs no
//! pass over N. Rounding may spoil an answer on its way back, so the caller tests it on the
//! original.

mod bounds;
mod definitions;
mod draft;
mod duplicates;
mod equations;
mod negations;
mod pairing;
mod pairs;
mod sequence;
mod stage;

pub(crate) use pairing::exchange_equations;
pub(crate) use sequence::Reduction;
