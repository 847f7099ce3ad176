//! Linear systems behind one fallible analyse / factor / solve trait, and rank-revealing QR.

mod address_space;
mod backend;
mod cgroup;
mod cost;
mod direct;
mod drift;
mod guarded;
mod in_place;
mod interface;
mod interrupt;
mod krylov;
mod lanes;
mod memory;
mod method;
mod multigrid;
mod pace;
mod qr;
mod record;
mod selection;
mod sell;
#[cfg(feature = "suitesparse")]
#[allow(unsafe_code)]
mod suitesparse;
mod system;
#[cfg(test)]
mod tests;
mod usage;

pub(crate) use address_space::{
    Shortage, assuming_limited, is_limited, prepare_thread, require_room, thread_space, work_space,
};
pub use backend::Backend;
pub(crate) use cost::Cost;
pub(crate) use direct::{DenseSubmatrix, GcrLimits, Schur, gcr, predict_cost};
pub(crate) use in_place::InPlace;
pub(crate) use interface::{Analysis, LinalgError, Square, Symmetry};
pub(crate) use krylov::{SingleProducts, SymmetricProducts};
pub(crate) use lanes::{LANES, Lanes, combine, padded, sum_products};
pub(crate) use memory::{available_memory, dense_bytes, fits_in_memory};
pub(crate) use qr::least_squares;
pub(crate) use record::Record;
pub(crate) use selection::{RowScale, Selection};
pub(crate) use sell::{DOUBLE_LANES, DoubleSell, Slices};
pub(crate) use system::{LARGEST_RANDOM_GRAPH, System};
pub(crate) use usage::Usage;
