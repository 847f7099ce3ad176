//! The test behind `solved` for a nonlinear problem. docs/nonlinear.md gives the reasons.

mod terms;
mod test;
mod underflow;

pub(crate) use test::{Test, Verdict};
