//! Derivatives of solutions, from their active systems.

mod batch;
mod single;
mod tangent;

pub use batch::BatchGradient;
pub use single::{Gradient, Sensitivity};
pub use tangent::Direction;
