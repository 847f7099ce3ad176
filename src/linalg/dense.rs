//! Dense work: faer's LU with partial pivoting, and a dot product.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::{MatMut, MatRef, Par};

use super::refine::Factorization;
use super::{LinalgError, Square, Stop, memory};

/// Threads for dense work of about `flops` operations.
pub(super) fn threads_for(flops: usize) -> Par {
    if flops > 4_000_000 && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq }
}

/// A dot product in eight running sums, which vectorises.
#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|k| sums[k] += a[k] * b[k]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

#[derive(Default)]
pub(super) struct DenseLu {
    values: Vec<f64>,
    order: Vec<u32>,
    inverse: Vec<u32>,
    scratch: Option<MemBuffer>,
}

impl DenseLu {
    fn threads(&self) -> Par {
        threads_for(self.order.len().saturating_pow(3) / 8)
    }
}

impl Factorization for DenseLu {
    fn analyse(&mut self, matrix: Square<'_>) -> Result<(), LinalgError> {
        let n = matrix.rows.width;
        memory::reserve(&mut self.values, n * n)?;
        self.order.resize(n, 0);
        self.inverse.resize(n, 0);
        let need = factor::lu_in_place_scratch::<u32, f64>(n, n, self.threads(), Default::default());
        let need = need.or(solve::solve_in_place_scratch::<u32, f64>(n, 1, Par::Seq));
        self.scratch = Some(MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?);
        Ok(())
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let (n, threads) = (self.order.len(), self.threads());
        self.values.fill(0.0);
        for i in 0..n {
            matrix.rows.row(i).for_each(|(c, v)| self.values[c * n + i] = v);
        }
        let stack = MemStack::new(self.scratch.as_mut().ok_or(LinalgError::Singular)?);
        let values = MatMut::from_column_major_slice_mut(&mut self.values, n, n);
        factor::lu_in_place(values, &mut self.order, &mut self.inverse, threads, stack, Default::default());
        let regular = self.values.iter().step_by(n + 1).all(|pivot| pivot.is_normal());
        if regular { Ok(()) } else { Err(LinalgError::Singular) }
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let n = rhs.len();
        let stack = MemStack::new(self.scratch.as_mut().ok_or(LinalgError::Singular)?);
        let factors = MatRef::from_column_major_slice(&self.values, n, n);
        let order = PermRef::new_checked(&self.order, &self.inverse, n);
        solve::solve_in_place(factors, factors, order, MatMut::from_column_major_slice_mut(rhs, n, 1), Par::Seq, stack);
        Ok(())
    }
}
