//! Linear systems behind one fallible analyse / factor / solve trait, and rank-revealing QR.

mod aside;
mod backend;
mod banded;
mod dense;
mod frontal;
mod guarded;
mod interface;
mod iterative;
pub(crate) mod lanes;
mod lu;
mod memory;
mod method;
mod qr;
mod refine;
pub(crate) mod structure;
#[cfg(feature = "suitesparse")]
#[allow(unsafe_code)]
mod suitesparse;
mod system;
#[cfg(test)]
mod tests;
pub(crate) mod travel;

pub use backend::Backend;
pub(crate) use frontal::predict_cost;
pub(crate) use interface::{Cost, LinalgError, Square, Symmetry};
pub(crate) use memory::{available_memory, dense_bytes};
pub(crate) use qr::least_squares;
pub(crate) use system::{System, Usage};
