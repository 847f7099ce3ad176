//! The paper's loop, the default loop, settings and reports.

mod accuracy;
mod active_system;
mod attempt;
mod auto;
mod batch;
mod best;
mod error;
mod extremity;
mod face;
mod flow;
mod infinite;
mod message;
mod monitor;
mod paper;
mod pool;
mod report;
mod reuse;
mod sensitivity;
mod settings;
mod status;

pub use accuracy::estimate_error;
pub use attempt::{Attempt, Outcome, Scaling, Variant};
pub use auto::{Budget, Explanation, Findings, PlannedAttempt, explain};
pub use batch::solve_batch;
pub use error::SolveError;
pub(crate) use face::Face;
pub use infinite::{InfiniteValue, Sign};
pub(crate) use message::{INFEASIBLE, advice};
pub(crate) use monitor::Callback;
pub use paper::parameters::{PaperParameters, PaperReport, ReducedSystem, Termination};
pub use report::{Iteration, Report, Seconds, Solution};
pub(crate) use reuse::solve_watched;
pub use reuse::{Solver, solve};
pub use sensitivity::{Gradient, Sensitivity};
pub use settings::{Method, Settings};
pub use status::{Status, Strategy};
#[cfg(feature = "python")]
pub(crate) use {auto::distributed, batch::for_each_alone, pool::TINY, reuse::solve_from};
