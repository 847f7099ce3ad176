//! The methods, side by side, and what they share.
//!
//! A method takes a problem, its own `Options` and a [`Context`]. The driver sets the options
//! from what it has measured about N, and the context finishes the method's points.

pub(crate) mod active_set;
pub(crate) mod coordinate_descent;
pub(crate) mod interior_point;
pub(crate) mod josephy;
pub(crate) mod lemke;
pub(crate) mod policy_iteration;
pub(crate) mod principal_pivoting;
pub(crate) mod projected_cg;
pub(crate) mod smoothing;
pub(crate) mod sweeps;
pub(crate) mod tridiagonal;

mod context;
mod control;
mod flow;
mod newton;
mod operator_newton;
mod slacks;
#[cfg(test)]
mod testing;
mod units;

pub(crate) use context::{Context, PASSES_PER_ITERATION};
pub(crate) use control::{Accuracy, ControlOptions, Exactness};
pub(crate) use flow::{Flow, Halt, Stall};
pub(crate) use newton::{Conditioning, LinearOptions, Newton, NewtonMatrix, NewtonSolver};
pub(crate) use operator_newton::OperatorNewton;
pub(crate) use slacks::Slacks;
pub(crate) use units::Units;
