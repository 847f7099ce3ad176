//! Runs a nonlinear solve: Newton steps, the paths and proximal-point steps in turn.

mod conclusion;
mod continuation;
mod linear;
mod pairing;
mod path;
mod relay;
mod run;
mod scaled;
mod solver;
mod start;
mod watch;

pub(crate) use conclusion::Naming;
pub use continuation::Continuation;
pub(crate) use run::Task;
pub use solver::NonlinearSolver;
