//! Runs a solve: the plan, its loop, the limits and the report.

mod attempt;
mod batch;
mod budget;
mod certificate;
mod dispatch;
// Only the Python package has a library that connects ranks.
#[cfg_attr(not(feature = "python"), allow(dead_code, unused_imports))]
pub(crate) mod distributed;
mod engine;
mod error;
mod explain;
mod infinite;
mod ledger;
mod message;
mod method;
mod monitor;
mod nested;
mod nonlinear;
mod operator;
mod paper;
mod plan;
mod pool;
mod prepared;
mod report;
mod request;
mod run;
mod search;
mod settings;
mod solver;
mod stage;
mod steps;
mod variants;

pub use attempt::{Attempt, Outcome};
pub use batch::solve_batch;
pub use budget::Budget;
pub(crate) use engine::Engine;
pub use engine::{estimate_error, solve};
pub use error::SolveError;
pub use explain::{Explanation, Findings, PlannedAttempt, explain};
pub use infinite::InfiniteValue;
pub(crate) use ledger::Ledger;
pub(crate) use message::{INFEASIBLE, PASSED, advice};
pub use method::Method;
pub(crate) use monitor::LoopRows;
pub use nonlinear::{Continuation, NonlinearSolver};
pub(crate) use nonlinear::{Naming, Task};
pub use operator::OperatorSolver;
pub(crate) use pool::on_threads;
pub(crate) use report::Callback;
pub use report::{Iteration, Report, Seconds, Solution};
pub(crate) use request::Request;
pub use settings::Settings;
pub use solver::Solver;
pub use steps::{Progress, Steps, Trajectory, solve_steps, solve_steps_with};
