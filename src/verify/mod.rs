//! The tests behind each status. They are made on the user's own data.

mod active_system;
mod average;
mod below_rounding;
mod conflict;
mod dominance;
mod error_estimate;
mod evaluator;
mod extreme;
mod farkas;
mod lanes;
mod measure;
pub(crate) use average::{
    AverageResidual, Equations, GAIN_ALLOWANCE, GAIN_TIE, ROUNDING_OF_GAIN, RewardSizes,
};
pub(crate) use below_rounding::DOMINANCE_SLACK;
pub(crate) mod nonlinear;
mod operator;
mod residual;
mod row_sums;
mod shortfall;

pub(crate) use active_system::{ActiveSystem, Side};
pub(crate) use error_estimate::estimate;
pub(crate) use extreme::may_not_be_extreme;
pub(crate) use lanes::{SquaredViolations, surely_pass};
pub(crate) use operator::OperatorTest;
pub(crate) use residual::Errors;
pub use residual::{Criterion, Residual};
pub use shortfall::{Shortfall, Violation};
