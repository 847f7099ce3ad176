//! The Cholesky factorisation of a dense matrix, in its lower triangle, column-major.

use std::array::from_fn;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut};

use super::dense::{panel_width, subtract_multiple, threads_for};
use crate::linalg::interface::LinalgError;
use crate::parallel::vectorised;
use crate::sparse::dot;
use crate::stop::Stop;

/// A pivot `l_jj² ≤ ZERO_PIVOT · a_jj` is rounding error, and the matrix counts as singular.
const ZERO_PIVOT: f64 = 1e-13;

/// Up to this order plain loops take half the time of faer's, or less.
const SMALL: usize = 100;

/// The rows that those loops keep in registers.
pub(super) const BLOCK: usize = 8;

/// Factors `values` of order `n`. It is `Singular` unless it is positive definite.
pub(super) fn factor(
    values: &mut Vec<f64>,
    n: usize,
    diagonal: &mut Vec<f64>,
    stop: &Stop,
) -> Result<(), LinalgError> {
    if n <= SMALL {
        values.extend([0.0; BLOCK]);
        return vectorised(
            #[inline(always)]
            || by_columns(values, n),
        );
    }
    diagonal.clear();
    diagonal.extend(values.iter().step_by(n + 1));
    by_panels(MatMut::from_column_major_slice_mut(values, n, n), stop)?;
    let mut roots = values.iter().step_by(n + 1).zip(diagonal.iter());
    let is_definite = roots.all(|(root, entry)| root * root > ZERO_PIVOT * entry);
    is_definite.then_some(()).ok_or(LinalgError::Singular)
}

/// The last block of a column runs over into the next, where it is read but not written, so
/// `values` has a block to spare.
#[inline(always)]
fn by_columns(values: &mut [f64], n: usize) -> Result<(), LinalgError> {
    let mut column = [0.0; SMALL + BLOCK];
    for j in 0..n {
        for (first, out) in (j..n).step_by(BLOCK).zip(column.as_chunks_mut::<BLOCK>().0) {
            let block = |k: usize| -> [f64; BLOCK] {
                *values[k * n + first..]
                    .first_chunk()
                    .unwrap_or(&[0.0; BLOCK])
            };
            let mut sums = block(j);
            for k in 0..j {
                let (earlier, factor) = (block(k), values[k * n + j]);
                sums = from_fn(|l| sums[l] - factor * earlier[l]);
            }
            *out = sums;
        }
        if !(column[0] > ZERO_PIVOT * values[j * n + j] && column[0].is_normal() && column[0] > 0.0)
        {
            return Err(LinalgError::Singular);
        }
        let scale = column[0].sqrt().recip();
        for (value, sum) in values[j * n + j..(j + 1) * n].iter_mut().zip(&column) {
            *value = sum * scale;
        }
    }
    Ok(())
}

/// Each panel is faer's work, and the run can stop between them.
fn by_panels(mut rest: MatMut<'_, f64>, stop: &Stop) -> Result<(), LinalgError> {
    let n = rest.nrows();
    let threads = threads_for(n.saturating_pow(3) / 16);
    let width = panel_width(n * n / 2).min(n);
    let need = cholesky_in_place_scratch::<f64>(width, threads, Default::default());
    let mut buffer = MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?;
    while rest.nrows() > 0 {
        stop.check()?;
        let size = width.min(rest.nrows());
        let (mut pivots, _, mut below, mut next) = rest.split_at_mut(size, size);
        let stack = MemStack::new(&mut buffer);
        cholesky_in_place(
            pivots.rb_mut(),
            Default::default(),
            threads,
            stack,
            Default::default(),
        )
        .map_err(|_| LinalgError::Singular)?;
        solve_lower_triangular_in_place(pivots.rb(), below.rb_mut().transpose_mut(), threads);
        let below = below.rb();
        matmul(
            next.rb_mut(),
            TriangularLower,
            Accum::Add,
            below,
            Rectangular,
            below.transpose(),
            Rectangular,
            -1.0,
            threads,
        );
        rest = next;
    }
    Ok(())
}

/// Overwrites `rhs` with the solution for this `factor`.
pub(super) fn solve_in_place(factor: &[f64], rhs: &mut [f64]) {
    let n = rhs.len();
    let columns = factor[..n * n].chunks_exact(n).enumerate();
    vectorised(
        #[inline(always)]
        || {
            for (j, column) in columns.clone() {
                rhs[j] *= column[j].recip();
                subtract_multiple(rhs[j], &column[j + 1..], &mut rhs[j + 1..]);
            }
            for (j, column) in columns.rev() {
                rhs[j] = (rhs[j] - dot(&column[j + 1..], &rhs[j + 1..])) * column[j].recip();
            }
        },
    );
}
