//! The Josephy–Newton method for a nonlinear problem.
//!
//! Each step solves the linear complementarity problem of `F(x) + F′(x) d`. That converges
//! quadratically near a strongly regular solution, whether or not it is degenerate. From further
//! away, a search along d reduces a merit function or an energy, and a proximal term `λ d` is added
//! where the linear problem has no solution or gives no descent. With other options, the same loop
//! takes Levenberg–Marquardt steps on the merit function, and [`proximal`] calls it for each step of
//! the proximal-point method.

mod chord;
mod descent;
mod forcing;
mod least_squares;
mod merit;
mod options;
pub(crate) mod proximal;
mod search;
mod steps;
mod subproblem;

pub(crate) use options::Options;
pub(crate) use steps::solve;
pub(crate) use subproblem::{Context, Direction, Subproblem};
