//! Multifrontal elimination without pivoting, on faer's minimum-degree order and dense kernels.
//!
//! Positive definite matrices and M-matrices need no row exchanges, so they can keep a symmetric
//! fill-reducing order. That fills in far less than the column order of a pivoted LU, and
//! tolerates dense rows. One code gives LDLᵀ and LU: `A = Y D⁻¹ Xᵀ` with the lower triangular
//! factors Y and X, here called *sides*. Only one is stored if A is symmetric.

mod analysis;
mod buffers;
mod dissection;
mod factors;
mod front;
mod graph;
mod numeric;
mod order;
mod pattern;
mod schur;
mod substitute;
mod supernodes;
mod tasks;
mod tree;
mod update;

pub(crate) use analysis::predict_cost;
pub(crate) use factors::Frontal;
pub(crate) use schur::Schur;
