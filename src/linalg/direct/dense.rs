//! Dense LU with partial pivoting, and matrix products, in panels so that they can be interrupted.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::refine::Factorization;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square, Symmetry};
use crate::linalg::memory;
use crate::parallel::{self, vectorised};
use crate::sparse::Rows;
use crate::stop::Stop;

/// With fewer operations, waking a thread costs more than it saves.
const PARALLEL_FLOPS: usize = 4_000_000;

/// The multiplications between two checks of the deadline: a few tenths of a second.
const PANEL_FLOPS: usize = 2_000_000_000;

/// A panel has at least this many columns, below which a matrix product loses speed.
const NARROWEST_PANEL: usize = 64;

/// A substitution is bound by its reads and writes of x, which so many columns share.
const COLUMNS_AT_ONCE: usize = 4;

/// The width of a panel whose columns take `per_column` multiplications each.
pub(crate) fn panel_width(per_column: usize) -> usize {
    (PANEL_FLOPS / per_column.max(1)).max(NARROWEST_PANEL)
}

/// `target −= left · right`, by panels.
pub(crate) fn subtract_product(
    mut target: MatMut<'_, f64>,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    threads: Par,
    stop: &Stop,
) -> Result<(), LinalgError> {
    let width = panel_width(left.nrows() * left.ncols());
    for first in (0..target.ncols()).step_by(width) {
        let count = width.min(target.ncols() - first);
        if count < target.ncols() {
            stop.check()?;
        }
        matmul(
            target.rb_mut().subcols_mut(first, count),
            Accum::Add,
            left,
            right.subcols(first, count),
            -1.0,
            threads,
        );
    }
    Ok(())
}

/// Threads for dense work of about `flops` operations.
pub(crate) fn threads_for(flops: usize) -> Par {
    if flops > PARALLEL_FLOPS && parallel::has_threads() {
        Par::rayon(0)
    } else {
        Par::Seq
    }
}

#[derive(Default)]
pub(crate) struct DenseLu {
    /// The matrix, column after column, and then its factors.
    pub values: Vec<f64>,
    order: Vec<u32>,
    inverse: Vec<u32>,
    permuted: Vec<f64>,
    scratch: Option<MemBuffer>,
}

impl DenseLu {
    /// The factors of a `matrix` that is too small to need a stop.
    pub fn of_tiny(matrix: Rows<'_>) -> Result<Self, LinalgError> {
        let (matrix, stop) = (Square::new(matrix, Symmetry::General), &Stop::default());
        let mut factors = Self::default();
        factors.analyse(matrix, stop)?;
        factors.factor(matrix, stop)?;
        Ok(factors)
    }

    fn threads(&self) -> Par {
        // The largest product in the recursion has half the order each way.
        threads_for(self.order.len().saturating_pow(3) / 8)
    }

    /// Makes room for the work on a matrix of order `n`.
    pub fn set_order(&mut self, n: usize) -> Result<(), LinalgError> {
        self.order.resize(n, 0);
        self.inverse.resize(n, 0);
        let need =
            factor::lu_in_place_scratch::<u32, f64>(n, n, self.threads(), Default::default());
        self.scratch = Some(MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?);
        Ok(())
    }

    /// Factors `values`, which hold a matrix of that order.
    pub fn factor_values(&mut self, stop: &Stop) -> Result<(), LinalgError> {
        let n = self.order.len();
        // A panel of w columns takes about n·w² multiplications.
        self.eliminate((PANEL_FLOPS / n.max(1)).isqrt(), stop)?;
        let is_nonsingular = self
            .values
            .iter()
            .step_by(n + 1)
            .all(|pivot| pivot.is_normal());
        is_nonsingular.then_some(()).ok_or(LinalgError::Singular)
    }

    /// Right-looking block LU of `values`, in panels of `width` columns. It checks `stop` for each.
    fn eliminate(&mut self, width: usize, stop: &Stop) -> Result<(), LinalgError> {
        let n = self.order.len();
        let threads = self.threads();
        let stack = MemStack::new(self.scratch.as_mut().ok_or(LinalgError::Singular)?);
        self.order = (0..n as u32).collect();
        for first in (0..n).step_by(width) {
            stop.check()?;
            let end = n.min(first + width);
            let mut exchange = vec![0u32; n - first];
            let values = MatMut::from_column_major_slice_mut(&mut self.values, n, n);
            let panel = values.submatrix_mut(first, first, n - first, end - first);
            factor::lu_in_place(
                panel,
                &mut exchange,
                &mut self.inverse[first..],
                threads,
                stack,
                Default::default(),
            );

            let targets: Vec<(usize, usize)> = (first..)
                .zip(exchange)
                .map(|(to, from)| (to, first + from as usize))
                .filter(|(to, from)| to != from)
                .collect();
            permute(&mut self.order, &targets);
            for column in (0..first).chain(end..n) {
                permute(&mut self.values[column * n..][..n], &targets);
            }

            let values = MatMut::from_column_major_slice_mut(&mut self.values, n, n);
            let (pivots, mut right, below, rest) = values
                .submatrix_mut(first, first, n - first, n - first)
                .split_at_mut(end - first, end - first);
            solve_unit_lower_triangular_in_place(pivots.rb(), right.rb_mut(), threads);
            subtract_product(rest, below.rb(), right.rb(), threads, stop)?;
        }
        Ok(())
    }
}

/// Overwrites `x` with `U⁻¹ L⁻¹ x`. Each pass over x takes [`COLUMNS_AT_ONCE`] of the `factors`.
#[inline(always)]
fn substitute(factors: &[f64], x: &mut [f64]) {
    let n = x.len();
    let column = |j: usize, rows: Range<usize>| &factors[j * n..][rows];
    let panels = (0..n).step_by(COLUMNS_AT_ONCE);
    let panels = panels.map(|first| first..n.min(first + COLUMNS_AT_ONCE));
    for Range { start, end } in panels.clone() {
        for j in start..end {
            for i in j + 1..end {
                x[i] -= factors[j * n + i] * x[j];
            }
        }
        let (known, rest) = x.split_at_mut(end);
        subtract_columns(&known[start..], |k| column(start + k, end..n), rest);
    }
    for Range { start, end } in panels.rev() {
        for j in (start..end).rev() {
            x[j] /= factors[j * n + j];
            for i in start..j {
                x[i] -= factors[j * n + i] * x[j];
            }
        }
        let (rest, known) = x[..end].split_at_mut(start);
        known.reverse();
        subtract_columns(known, |k| column(end - 1 - k, 0..start), rest);
        known.reverse();
    }
}

/// `target −= Σ factors_k · column(k)`, with the rounding of one column after the other.
#[inline(always)]
fn subtract_columns<'a>(factors: &[f64], column: impl Fn(usize) -> &'a [f64], target: &mut [f64]) {
    match *factors {
        [0.0, 0.0, 0.0, 0.0] => {}
        [a, b, c, d] => {
            let n = target.len();
            let [u, v, w, z] = [
                &column(0)[..n],
                &column(1)[..n],
                &column(2)[..n],
                &column(3)[..n],
            ];
            for i in 0..n {
                target[i] = target[i] - a * u[i] - b * v[i] - c * w[i] - d * z[i];
            }
        }
        _ => {
            for (k, &factor) in factors.iter().enumerate() {
                subtract_multiple(factor, column(k), target);
            }
        }
    }
}

/// `target −= factor · column`. The right-hand side of an update is mostly 0.
#[inline(always)]
pub(super) fn subtract_multiple(factor: f64, column: &[f64], target: &mut [f64]) {
    if factor != 0.0 {
        for (value, entry) in target.iter_mut().zip(column) {
            *value -= factor * entry;
        }
    }
}

/// Permutes the entries of `column` by the pairs (to, from) in `targets`.
fn permute<T: Copy>(column: &mut [T], targets: &[(usize, usize)]) {
    let moved: Vec<T> = targets.iter().map(|&(_, from)| column[from]).collect();
    for (&(to, _), value) in targets.iter().zip(moved) {
        column[to] = value;
    }
}

impl Factorization for DenseLu {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        self.set_order(matrix.rows.width)
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let n = self.order.len();
        self.values.clear();
        memory::reserve_until(&mut self.values, n * n, stop)?;
        for i in 0..n {
            if i % NARROWEST_PANEL == 0 {
                stop.check()?;
            }
            for (c, v) in matrix.rows.row(i) {
                self.values[c * n + i] = v;
            }
        }
        self.factor_values(stop)
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        Cost::dense(matrix.width)
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        self.permuted.clear();
        self.permuted
            .extend(self.order.iter().map(|&row| rhs[row as usize]));
        rhs.copy_from_slice(&self.permuted);
        vectorised(
            #[inline(always)]
            || substitute(&self.values, rhs),
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::interface::Symmetry;
    use crate::sparse::Csr;

    #[test]
    fn panels_of_any_width_give_the_same_solution() {
        // Entries of all sizes and a zero diagonal, so that most rows are exchanged.
        let n = 50;
        let entry = |i: usize, c: usize| {
            if i == c {
                0.0
            } else {
                ((i * i + 7 * c * c + i * c) as f64).sin()
            }
        };
        let mut matrix = Csr::with_width(n);
        for i in 0..n {
            matrix.push_summed(&mut (0..n).map(|c| (c, entry(i, c))).collect());
        }
        for width in [1, 7, 49, 50] {
            let mut lu = DenseLu::default();
            lu.analyse(
                Square::new(matrix.rows(), Symmetry::General),
                &Stop::default(),
            )
            .unwrap();
            lu.values = (0..n * n)
                .map(|place| entry(place % n, place / n))
                .collect();
            lu.eliminate(width, &Stop::default()).unwrap();
            let wanted: Vec<f64> = (0..n).map(|i| i as f64).collect();
            let mut x: Vec<f64> = (0..n).map(|i| matrix.rows().dot(i, &wanted)).collect();
            lu.solve_in_place(&mut x).unwrap();
            assert!(
                x.iter()
                    .zip(wanted)
                    .all(|(x, wanted)| (x - wanted).abs() < 1e-9),
                "width {width}"
            );
        }
    }
}
