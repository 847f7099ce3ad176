//! Products with a symmetric N that has too many entries for a sparse format to pay.
//!
//! By symmetry a product is a sum of the rows of the free variables. Where those are many, a copy of
//! one triangle in single precision is read sooner. It is made once it would have saved what it
//! costs, so a solve with few products does without.

use std::ops::Range;

use crate::linalg::{SymmetricProducts, fits_in_memory};
use crate::parallel;
use crate::sparse::Rows;
use crate::stop::Stop;

/// From this share of the entries on, the triangle takes about as much memory as a sparse copy, and
/// its products take half the time or less.
const LEAST_DENSITY: f64 = 0.25;
/// A row with gaps is added without vector instructions, which takes so many times as long.
const GAP_COST: usize = 8;
/// Making the triangle takes as long as so many products with it.
const COPY_PRODUCTS: usize = 16;
/// A sum of rows is cut into an even number of tasks, of at most so many columns.
const TASK_COLUMNS: usize = 2048;

pub(super) struct DenseProducts<'a> {
    rows: Rows<'a>,
    /// The row multipliers that make N symmetric.
    symmetrizer: &'a [f64],
    triangle: Option<SymmetricProducts>,
    /// The work that it would have saved so far.
    saving: usize,
    stop: Stop,
}

impl<'a> DenseProducts<'a> {
    /// `None` if N is too sparse.
    pub fn new(rows: Rows<'a>, symmetrizer: &'a [f64], stop: &Stop) -> Option<Self> {
        let density = rows.values.len() as f64 / (rows.width as f64).powi(2);
        (density > LEAST_DENSITY).then(|| Self {
            rows,
            symmetrizer,
            triangle: None,
            saving: 0,
            stop: stop.clone(),
        })
    }

    /// Multiplies the padded vector `x` by N over its `diagonal`, which these `weights` make
    /// symmetric. Returns the work, counted in entries of full rows.
    pub fn multiply(
        &mut self,
        (diagonal, weights): (&[f64], &[f32]),
        x: &[f32],
        out: &mut [f32],
    ) -> f64 {
        let n = diagonal.len();
        let free = (0..n).filter(|&j| x[j] != 0.0);
        let by_rows: usize = free.clone().map(|j| self.work_of_row(j)).sum();
        let bytes = SymmetricProducts::bytes(n);
        let by_triangle = bytes / size_of::<f64>();
        if by_triangle < by_rows {
            let before = self.saving;
            self.saving += by_rows - by_triangle;
            let has_just_paid = (before..self.saving).contains(&(COPY_PRODUCTS * by_triangle));
            if has_just_paid && fits_in_memory(bytes as u64) {
                // If the run is stopped meanwhile, this product is still needed.
                let made = SymmetricProducts::new(self.rows, diagonal, weights, &self.stop);
                self.triangle = made.ok();
            }
            if let Some(triangle) = &mut self.triangle {
                triangle.multiply(x, out);
                return by_triangle as f64;
            }
        }
        let terms: Vec<_> = free
            .map(|j| (j, f64::from(x[j]) * self.symmetrizer[j]))
            .collect();
        let fill = |columns: Range<usize>, out: &mut [f32]| {
            let mut sums = vec![0.0; columns.len()];
            self.rows.add_rows(&terms, columns.start, &mut sums);
            for ((out, sum), i) in out.iter_mut().zip(sums).zip(columns) {
                *out = (sum / (self.symmetrizer[i] * diagonal[i])) as f32;
            }
        };
        let chunk = n.div_ceil(2 * n.div_ceil(2 * TASK_COLUMNS));
        parallel::each_by(chunk, n, &mut out[..n], fill);
        by_rows as f64
    }

    fn work_of_row(&self, j: usize) -> usize {
        match self.rows.full_row(j) {
            Some(row) => row.len(),
            None => GAP_COST * self.rows.span(j).len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    const SIZE: usize = 64;

    /// A symmetric matrix with a diagonal of 1, whose entries lie a multiple of `stride` from that.
    fn matrix(stride: usize) -> Csr {
        let mut matrix = Csr::with_width(SIZE);
        for i in 0..SIZE {
            let columns = (i % stride..SIZE).step_by(stride);
            matrix.extend(columns.map(|c| (c, 1.0 / (1 + i.abs_diff(c)) as f64)));
            matrix.end_row();
        }
        matrix
    }

    /// Checks so many `products` with so many `free` variables, and returns whether they made the
    /// triangle.
    fn make_triangle(matrix: &Csr, free: usize, products: usize) -> bool {
        let rows = matrix.rows();
        let mut dense = DenseProducts::new(rows, &[1.0; SIZE], &Stop::default()).unwrap();
        let mut x = [0.0; SIZE];
        x[..free].fill(0.5);
        for _ in 0..products {
            let mut out = [f32::NAN; SIZE];
            dense.multiply((&[1.0; SIZE], &[1.0; SIZE]), &x, &mut out);
            for (i, found) in out.into_iter().enumerate() {
                assert!((f64::from(found) - rows.dot(i, &x.map(f64::from))).abs() < 1e-5);
            }
        }
        dense.triangle.is_some()
    }

    #[test]
    fn the_triangle_is_made_once_it_would_have_paid() {
        let (full, with_gaps) = (matrix(1), matrix(2));
        assert!(!make_triangle(&full, 16, 300) && make_triangle(&full, 17, 300));
        assert!(!make_triangle(&full, 32, 16) && make_triangle(&full, 32, 17));
        assert!(!make_triangle(&with_gaps, 4, 100) && make_triangle(&with_gaps, 5, 100));
    }

    #[test]
    fn a_quarter_of_the_entries_is_still_sparse() {
        let suits = |stride| {
            DenseProducts::new(matrix(stride).rows(), &[1.0; SIZE], &Stop::default()).is_some()
        };
        assert!(suits(3) && !suits(4));
    }
}
