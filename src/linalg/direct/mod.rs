//! Factorisations, and the iterative refinement that checks them.

mod banded;
mod block_triangular;
mod cholesky;
mod dense;
mod dense_cholesky;
mod dense_submatrix;
mod frontal;
mod gcr;
mod lagged;
mod lu;
mod refine;

pub(crate) use banded::Banded;
pub(crate) use block_triangular::BlockTriangular;
pub(crate) use dense::{DenseLu, threads_for};
pub(crate) use dense_cholesky::DenseCholesky;
pub(crate) use dense_submatrix::DenseSubmatrix;
pub(crate) use frontal::{Frontal, Schur, predict_cost};
pub(crate) use gcr::{GcrLimits, gcr};
pub(crate) use lagged::Lagged;
pub(crate) use lu::{SparseLu, transposed_pattern};
pub(crate) use refine::{Factorization, Refined};
