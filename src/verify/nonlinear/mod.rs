//! The test behind `solved` for a nonlinear problem. docs/nonlinear.md gives the reasons.

mod correction;
mod errors;
mod terms;
mod test;
mod vanished;

pub(crate) use correction::Correction;
pub(crate) use test::{Failure, Test, Verdict};
