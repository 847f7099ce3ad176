//! Exact solutions of large sparse vertical linear complementarity problems.
//!
//! Given N in n blocks of rows and q, [`solve`] finds x with `min(x_i, (N x + q) over block i) = 0`
//! for every i. A [`Problem`] may also have bounds. A [`Solver`] solves a sequence of problems, a
//! [`Batch`] many at once, and [`solve_steps`] takes their time steps. An [`OperatorSolver`] needs
//! only products with N, and a [`NonlinearProblem`] has a function F(x) in place of `N x + q`.
//! [`explain`] shows how a problem would be solved, [`Sensitivity`] differentiates a solution,
//! [`io`] reads files and [`models`] builds examples, decision processes and games.
//!
//! ```
//! use vlcp::{Active, Problem, Settings, Status, sprs::TriMat};
//!
//! // Block 0 has the rows x0 − 1 and 2 x0 − x1 − 4; block 1 has the row x1 + 1.
//! let entries = TriMat::from_triplets((3, 2), vec![0, 1, 1, 2], vec![0, 0, 1, 1], vec![1.0, 2.0, -1.0, 1.0]);
//! let problem = Problem::new(entries.to_csr::<usize>(), vec![-1.0, -4.0, 1.0], &[2, 1])?;
//! let solution = vlcp::solve(&problem, &Settings::default())?;
//! assert_eq!(solution.status, Status::Solved);
//! assert!((solution.x[0] - 2.0).abs() < 1e-12);
//! assert_eq!(solution.active, [Active::Row(1), Active::Lower]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod analysis;
mod by_name;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod counters;
mod driver;
mod graph;
#[allow(unsafe_code)]
mod huge_pages;
pub mod io;
#[doc(hidden)]
pub mod kernels;
mod linalg;
mod listing;
mod methods;
pub mod models;
mod parallel;
mod presolve;
mod problem;
#[cfg(feature = "python")]
mod python;
mod sensitivity;
mod sparse;
mod status;
mod stop;
mod verify;

pub use analysis::{Extent, Summary};
pub use driver::{
    Attempt, Budget, Continuation, Explanation, Findings, InfiniteValue, Iteration, Method,
    NonlinearSolver, OperatorSolver, Outcome, PlannedAttempt, Progress, Report, Seconds, Settings,
    Solution, SolveError, Solver, Steps, Trajectory, estimate_error, explain, solve, solve_batch,
    solve_steps, solve_steps_with,
};
pub use huge_pages::HugePages;
pub use linalg::Backend;
pub use methods::smoothing::{PaperParameters, PaperReport, ReducedSystem, Termination};
pub use presolve::{Scaling, Variant};
pub use problem::{
    Active, Batch, Function, FunctionError, JacobianCheck, Matrix, NonlinearProblem, Operator,
    Problem, ProblemError, Sign,
};
pub use sensitivity::{BatchGradient, Direction, Gradient, Sensitivity};
pub use sprs;
pub use status::{Status, Strategy};
pub use verify::{Criterion, Residual, Shortfall, Violation};
