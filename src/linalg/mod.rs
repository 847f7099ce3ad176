//! Linear systems behind one fallible analyse / factor / solve trait, and rank-revealing QR.

mod accelerate;
mod aside;
mod backend;
mod banded;
mod cgroup;
mod dense;
mod dense_part;
pub(crate) mod fields;
mod frontal;
mod guarded;
mod in_place;
mod interface;
mod iterative;
pub(crate) mod lanes;
mod lu;
mod memory;
mod method;
mod qr;
mod refine;
mod selection;
pub(crate) mod structure;
#[cfg(feature = "suitesparse")]
#[allow(unsafe_code)]
mod suitesparse;
mod system;
#[cfg(test)]
mod tests;
pub(crate) mod travel;

pub use backend::Backend;
pub(crate) use dense_part::DensePart;
pub(crate) use frontal::predict_cost;
pub(crate) use in_place::InPlace;
pub(crate) use interface::{Cost, LinalgError, Square, Symmetry};
pub(crate) use iterative::SingleProducts;
pub(crate) use memory::{available_memory, dense_bytes};
pub(crate) use qr::least_squares;
pub(crate) use selection::{HELD, RowScale, Selection};
pub(crate) use system::{System, Usage};
