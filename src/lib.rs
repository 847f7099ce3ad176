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
pub use problem::{Active, Extent, Matrix, Problem, ProblemError, Residual, Summary};
pub use solver::{
    Gradient, Iteration, Method, PaperParameters, PaperReport, ReducedSystem, Report, Seconds, Sensitivity, Settings,
    Solution, SolveError, Solver, Status, Strategy, Termination, solve,
};
pub use sprs;
