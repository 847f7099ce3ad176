//! Runs a nonlinear solve: Newton steps and the entropy path in turn, from several starts.

mod conclusion;
mod linear;
mod path;
mod relay;
mod run;
mod scaled;
mod solver;
mod start;
mod watch;

pub(crate) use conclusion::Naming;
pub(crate) use run::Task;
pub use solver::NonlinearSolver;
