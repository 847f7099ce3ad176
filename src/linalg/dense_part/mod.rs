//! Dense factors of the part of a matrix that some rows and as many columns make.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut};

use super::aside::contain;
use super::backend::Backend;
use super::dense::{DenseLu, piece_width, threads_for};
use super::interface::{Cost, LinalgError};
use super::memory;
use super::refine::Factorization;
use super::system::Usage;
use crate::problem::{Rows, dot};
use crate::stop::Stop;

/// Mirrored entries count as equal within this share of the mean of their diagonal entries.
const SYMMETRIC: f64 = 1e-14;

/// A pivot under this share of its diagonal entry is what rounding has left of 0.
const VANISHING: f64 = 1e-13;

/// Cholesky's factor if the part is symmetric, and else LU.
#[derive(Default)]
pub(crate) struct DensePart {
    /// Holds the values for either.
    lu: DenseLu,
    is_cholesky: bool,
    /// One row of the matrix with its zeros, and later the diagonal of the part.
    scratch: Vec<f64>,
}

impl DensePart {
    /// Factors the part of `matrix` in these `rows` and `columns`. A symmetric one is `Singular`
    /// unless it is positive definite.
    pub fn factor(
        &mut self,
        matrix: Rows<'_>,
        (rows, columns): (&[u32], &[u32]),
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let n = columns.len();
        if n == 0 {
            return Ok(());
        }
        let began = std::time::Instant::now();
        let outcome = contain(|| {
            self.gather(matrix, (rows, columns), &usage.stop)?;
            self.is_cholesky = is_symmetric(&self.lu.values, n);
            if self.is_cholesky {
                return self.cholesky(n, &usage.stop);
            }
            transpose(&mut self.lu.values, n);
            self.lu.set_order(n)?;
            self.lu.factor_values(&usage.stop)
        });
        let name = if self.is_cholesky {
            "dense_cholesky"
        } else {
            "dense_lu"
        };
        usage.method = Some((Backend::Dense, name));
        usage.factorizations += 1;
        usage.work += Cost::dense(n).work;
        usage.factor_seconds += began.elapsed().as_secs_f64();
        outcome
    }

    /// Overwrites `rhs` with the solution.
    pub fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let n = rhs.len();
        if n == 0 {
            return Ok(());
        }
        if !self.is_cholesky {
            return self.lu.solve_in_place(rhs);
        }
        let columns = self.lu.values.chunks_exact(n).enumerate();
        for (j, column) in columns.clone() {
            rhs[j] /= column[j];
            let factor = rhs[j];
            for (value, entry) in rhs[j + 1..].iter_mut().zip(&column[j + 1..]) {
                *value -= factor * entry;
            }
        }
        for (j, column) in columns.rev() {
            rhs[j] = (rhs[j] - dot(&column[j + 1..], &rhs[j + 1..])) / column[j];
        }
        Ok(())
    }

    /// Copies the part, row after row.
    fn gather(
        &mut self,
        matrix: Rows<'_>,
        (rows, columns): (&[u32], &[u32]),
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let n = columns.len();
        memory::reserve_until(&mut self.lu.values, n * n, stop)?;
        for (k, (target, &j)) in self.lu.values.chunks_exact_mut(n).zip(rows).enumerate() {
            stop.check_in_round(k)?;
            let source = matrix.full_row(j as usize).unwrap_or_else(|| {
                self.scratch.clear();
                self.scratch.resize(matrix.width, 0.0);
                matrix.fold(j as usize, (), |(), c, v| self.scratch[c] = v);
                &self.scratch
            });
            for (value, &c) in target.iter_mut().zip(columns) {
                *value = source[c as usize];
            }
        }
        Ok(())
    }

    /// Factors in panels, each by faer, so that the run can stop between them.
    fn cholesky(&mut self, n: usize, stop: &Stop) -> Result<(), LinalgError> {
        self.scratch.clear();
        self.scratch.extend(self.lu.values.iter().step_by(n + 1));
        let threads = threads_for(n.saturating_pow(3) / 16);
        let width = piece_width(n * n / 2).min(n);
        let need =
            llt::factor::cholesky_in_place_scratch::<f64>(width, threads, Default::default());
        let mut buffer = MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?;
        let mut rest = MatMut::from_column_major_slice_mut(&mut self.lu.values, n, n);
        while rest.nrows() > 0 {
            stop.check()?;
            let size = width.min(rest.nrows());
            let (mut pivots, _, mut below, mut next) = rest.split_at_mut(size, size);
            let stack = MemStack::new(&mut buffer);
            llt::factor::cholesky_in_place(
                pivots.rb_mut(),
                Default::default(),
                threads,
                stack,
                Default::default(),
            )
            .map_err(|_| LinalgError::Singular)?;
            if next.nrows() == 0 {
                break;
            }
            solve_lower_triangular_in_place(pivots.rb(), below.rb_mut().transpose_mut(), threads);
            triangular::matmul(
                next.rb_mut(),
                BlockStructure::TriangularLower,
                Accum::Add,
                below.rb(),
                BlockStructure::Rectangular,
                below.rb().transpose(),
                BlockStructure::Rectangular,
                -1.0,
                threads,
            );
            rest = next;
        }
        let mut roots = self.lu.values.iter().step_by(n + 1).zip(&self.scratch);
        let is_definite = roots.all(|(root, entry)| root * root > VANISHING * entry);
        is_definite.then_some(()).ok_or(LinalgError::Singular)
    }
}

/// The places above the diagonal of a square of order `n`, in tiles that fit in the cache.
fn upper_places(n: usize) -> impl Iterator<Item = (usize, usize)> {
    const TILE: usize = 8;
    (0..n).step_by(TILE).flat_map(move |first| {
        (first..n).flat_map(move |j| (first..j.min(first + TILE)).map(move |i| (i, j)))
    })
}

fn is_symmetric(values: &[f64], n: usize) -> bool {
    upper_places(n).all(|(i, j)| {
        let [above, below] = [values[i * n + j], values[j * n + i]];
        let size = || (values[i * n + i] * values[j * n + j]).abs().sqrt();
        above == below || (above - below).abs() <= SYMMETRIC * size()
    })
}

fn transpose(values: &mut [f64], n: usize) {
    upper_places(n).for_each(|(i, j)| values.swap(i * n + j, j * n + i));
}
