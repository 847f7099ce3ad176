//! faer's sparse LU with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::refine::Factorization;
use crate::linalg::interface::{LinalgError, Square};
use crate::sparse::{Csr, Rows};
use crate::stop::Stop;

/// faer's CSC view of the pattern of `matrix`, which is the pattern of its transpose.
pub(crate) fn transposed_pattern(matrix: Rows<'_>) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(
        matrix.width,
        matrix.height(),
        matrix.offsets,
        None,
        matrix.columns,
    )
}

/// With COLAMD, one dense row fills the factors, but a dense column does no harm. So this factors
/// the matrix or its transpose, whichever has the shorter longest row.
#[derive(Default)]
pub(crate) struct SparseLu {
    analysis: Option<(SymbolicLu<u32>, MemBuffer)>,
    numeric: NumericLu<u32, f64>,
    /// The CSC arrays of the matrix, if it is factored rather than its transpose.
    columns: Option<Csr>,
    factored: bool,
}

/// A row of k entries makes a dense k × k block; beyond this length that takes minutes.
const LONGEST_ROW: usize = 5000;

fn longest_row(matrix: Rows<'_>) -> usize {
    (0..matrix.height())
        .map(|j| matrix.span(j).len())
        .max()
        .unwrap_or(0)
}

impl Factorization for SparseLu {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        // faer cannot reuse the factors' storage for a smaller matrix.
        *self = Self::default();
        let columns = matrix.rows.transpose();
        let row = longest_row(matrix.rows);
        let column = longest_row(columns.rows());
        if row.min(column) > LONGEST_ROW {
            return Err(LinalgError::TooLarge);
        }
        self.columns = (row < column).then_some(columns);
        let pattern = transposed_pattern(self.columns.as_ref().map_or(matrix.rows, Csr::rows));
        let symbolic = factorize_symbolic_lu(pattern, Default::default())
            .map_err(|_| LinalgError::TooLarge)?;
        let need = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let need = need.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let need = need.or(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
        self.analysis = Some((
            symbolic,
            MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?,
        ));
        Ok(())
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let (symbolic, buffer) = self.analysis.as_mut().ok_or(LinalgError::Singular)?;
        let stored = self.columns.as_mut().map_or(matrix.rows, |columns| {
            *columns = matrix.rows.transpose();
            columns.rows()
        });
        let stored = SparseColMatRef::new(transposed_pattern(stored), stored.values);
        let stack = MemStack::new(buffer);
        self.factored = symbolic
            .factorize_numeric_lu(
                &mut self.numeric,
                stored,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok();
        self.factored.then_some(()).ok_or(LinalgError::Singular)
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let (symbolic, buffer) = self
            .analysis
            .as_mut()
            .filter(|_| self.factored)
            .ok_or(LinalgError::Singular)?;
        let size = rhs.len();
        let rhs = MatMut::from_column_major_slice_mut(rhs, size, 1);
        let factors = LuRef::new_unchecked(symbolic, &self.numeric);
        let stack = MemStack::new(buffer);
        match self.columns {
            Some(_) => factors.solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack),
            None => factors.solve_transpose_in_place_with_conj(Conj::No, rhs, Par::Seq, stack),
        }
        Ok(())
    }
}
