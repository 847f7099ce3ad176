//! UMFPACK, KLU and SPQR, through their C interfaces with 64-bit indices.

mod klu;
mod spqr;
mod umfpack;

use crate::problem::Rows;
pub(super) use klu::Klu;
pub(super) use spqr::spqr;
pub(super) use umfpack::Umfpack;

/// The pattern of a CSR matrix with 64-bit indices. To SuiteSparse it is the CSC form of the transpose.
#[derive(Default)]
struct Pattern {
    offsets: Vec<i64>,
    indices: Vec<i64>,
}

impl Pattern {
    fn of(matrix: Rows<'_>) -> Self {
        let widen = |indices: &[u32]| indices.iter().map(|&index| i64::from(index)).collect();
        Self { offsets: widen(matrix.offsets), indices: widen(matrix.columns) }
    }

    fn lines(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }
}
