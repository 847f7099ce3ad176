//! Exact solutions of large sparse vertical linear complementarity problems.

#![warn(missing_docs)]
#![deny(unsafe_code)]

pub mod io;
mod linalg;
pub mod models;
mod parallel;
mod problem;
mod smoothing;
mod solver;

pub use linalg::Backend;
pub use problem::{Active, Extent, Summary, Matrix, Problem, ProblemError, Residual};
pub use solver::{
    Gradient, Sensitivity, Iteration, Method, ReducedSystem, Termination, PaperParameters, PaperReport, Report, Seconds, Settings, Solution, SolveError, Solver, Status,
    Strategy, solve,
};
pub use sprs;
