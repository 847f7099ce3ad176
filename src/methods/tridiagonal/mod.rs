//! Methods for a tridiagonal matrix: one pass for a single problem, and two for the time steps of
//! several problems in vector lanes.

mod brennan_schwartz;
mod howard;
mod one_pass;
mod substitution;

pub(crate) use brennan_schwartz::BrennanSchwartz;
pub(crate) use howard::policy_step;
pub(crate) use one_pass::{fits, solve};
pub(crate) use substitution::End;
