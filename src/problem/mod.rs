//! Blocks in CSR, bounds, validation, and the tests behind `solved` and `infeasible`.

mod active;
mod definition;
mod dominance;
mod doubt;
mod error;
mod farkas;
mod measure;
mod parts;
mod residual;
mod rows;
mod shortfall;
mod summary;
mod vector;

pub use active::Active;
pub use definition::{Matrix, Problem};
pub(crate) use definition::{check_vector, narrow, rows_of};
pub use error::ProblemError;
pub(crate) use residual::Errors;
pub use residual::{Criterion, Residual};
pub(crate) use rows::{Csr, Rows};
pub use shortfall::{Shortfall, Violation};
pub use summary::{Extent, Summary};
pub(crate) use vector::{ExactSum, least, max_abs};
