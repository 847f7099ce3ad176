//! The default method: diagnose the matrix, make a plan, and run its attempts until one ends the
//! run.

mod bellman;
mod budget;
mod diagnosis;
#[cfg(feature = "python")]
pub(crate) mod distributed;
mod entropy_path;
mod exact;
mod explain;
mod forcing;
mod interior;
mod newton;
mod plan;
mod relaxation;
mod run;
mod scaled;
mod scaling;
mod stage;
mod strategies;
mod symmetrizer;
mod tools;
mod variants;
mod view;
mod workspace;

pub use budget::Budget;
pub use explain::{Explanation, Findings, PlannedAttempt, explain};
pub(super) use run::{confirm, run};
pub(super) use workspace::Workspace;
