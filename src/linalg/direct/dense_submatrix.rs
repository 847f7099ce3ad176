//! Dense factors of a square submatrix.

use super::cholesky;
use super::dense::DenseLu;
use super::refine::Factorization;
use crate::linalg::backend::Backend;
use crate::linalg::cost::Cost;
use crate::linalg::interface::LinalgError;
use crate::linalg::memory;
use crate::linalg::usage::Usage;
use crate::sparse::Rows;
use crate::stop::Stop;

/// Symmetric means `|a_ij − a_ji| ≤ SYMMETRIC · √|a_ii a_jj|`, which allows for rounding.
const SYMMETRIC: f64 = 1e-14;

/// Up to this many values are reserved at once, so that small submatrices never reallocate.
const SMALL_PLACES: usize = 1 << 12;

/// The Cholesky factor of a symmetric submatrix, or the LU factors of any other.
#[derive(Default)]
pub(crate) struct DenseSubmatrix {
    /// Holds the values for either.
    lu: DenseLu,
    is_cholesky: bool,
    /// One row of the matrix with its zeros, and later room for the factorisation.
    scratch: Vec<f64>,
}

impl DenseSubmatrix {
    /// Factors `matrix[rows, columns]`. If that is symmetric but not definite, it is `Singular`.
    /// It is read from the `transposed` matrix if that is given.
    pub fn factor(
        &mut self,
        (matrix, transposed): (Rows<'_>, Option<Rows<'_>>),
        (rows, columns): (&[u32], &[u32]),
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let n = columns.len();
        if n == 0 {
            return Ok(());
        }
        let began = std::time::Instant::now();
        let outcome = usage.stop.catch_panic(|| {
            match transposed {
                Some(transposed) => self.gather(transposed, (columns, rows), &usage.stop)?,
                None => self.gather(matrix, (rows, columns), &usage.stop)?,
            }
            self.is_cholesky = is_symmetric(&self.lu.values, n);
            if self.is_cholesky {
                return cholesky::factor(&mut self.lu.values, n, &mut self.scratch, &usage.stop);
            }
            if transposed.is_none() {
                transpose(&mut self.lu.values, n);
            }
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
        cholesky::solve_in_place(&self.lu.values, rhs);
        Ok(())
    }

    /// Copies the submatrix, row-major.
    fn gather(
        &mut self,
        matrix: Rows<'_>,
        (rows, columns): (&[u32], &[u32]),
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let n = columns.len();
        self.lu.values.reserve(
            (matrix.width.pow(2).min(SMALL_PLACES) + cholesky::BLOCK)
                .saturating_sub(self.lu.values.len()),
        );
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
}

/// Whether `holds(i, j)` for all `i < j < n`. It goes by strips that fit in the cache.
#[inline(always)]
fn all_above(n: usize, mut holds: impl FnMut(usize, usize) -> bool) -> bool {
    const STRIP: usize = 64;
    for first in (0..n).step_by(STRIP) {
        for j in first..n {
            if !(first..j.min(first + STRIP)).all(|i| holds(i, j)) {
                return false;
            }
        }
    }
    true
}

fn is_symmetric(values: &[f64], n: usize) -> bool {
    all_above(n, |i, j| {
        let [above, below] = [values[i * n + j], values[j * n + i]];
        let size = || (values[i * n + i] * values[j * n + j]).abs().sqrt();
        above == below || (above - below).abs() <= SYMMETRIC * size()
    })
}

fn transpose(values: &mut [f64], n: usize) {
    all_above(n, |i, j| {
        values.swap(i * n + j, j * n + i);
        true
    });
}
