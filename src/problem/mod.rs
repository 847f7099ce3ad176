//! Blocks in CSR, bounds, validation, and the tests behind `solved` and `infeasible`.

mod active;
mod bounds;
mod conflict;
mod definition;
mod dominance;
mod doubt;
mod error;
mod farkas;
mod lanes;
mod matrix;
mod measure;
mod monotone;
mod parts;
mod residual;
mod rows;
mod shortfall;
mod summary;
mod transform;
mod vector;

pub use active::Active;
pub use definition::Problem;
pub(crate) use definition::bound_or;
pub use error::ProblemError;
pub(crate) use error::check_vector;
pub(crate) use lanes::dot;
pub use matrix::Matrix;
pub(crate) use matrix::{check_size, from_dense, narrow, rows_of};
pub(crate) use monotone::{Extreme, OVERFULL, has_own, sum_rounding};
pub(crate) use residual::Errors;
pub use residual::{Criterion, Residual};
pub(crate) use rows::{Csr, Rows};
pub use shortfall::{Shortfall, Violation};
pub use summary::{Extent, Summary};
pub(crate) use vector::{ExactSum, greatest, least, max_abs};
