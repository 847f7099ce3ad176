//! Square problems whose N is known by its products.

mod context;
mod run;
mod solver;

pub use solver::OperatorSolver;
