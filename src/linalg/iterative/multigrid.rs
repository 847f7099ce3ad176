//! Aggregation multigrid with Krylov-accelerated coarse levels (the K-cycle of Notay and Vassilevski).

use super::coarsen::Coarsening;
use super::level::{Smoother, each_part, sum_parts};
use crate::linalg::dense::DenseLu;
use crate::linalg::refine::Factorization;
use crate::linalg::{LinalgError, Square, Stop, Symmetry};
use crate::parallel::Ragged;
use crate::problem::{Csr, Rows};

/// A level of at most this many unknowns is solved exactly.
const COARSEST: usize = 64;

/// The preconditioner of one matrix, with those of all coarser ones.
#[derive(Default)]
pub(super) struct Level {
    pub smoother: Smoother,
    exact: Option<DenseLu>,
    coarsening: Coarsening,
    /// Kept for its buffers even when `has_coarse` is false.
    coarse: Option<Box<Coarse>>,
    has_coarse: bool,
    swept: Vec<f64>,
}

#[derive(Default)]
struct Coarse {
    matrix: Csr,
    level: Level,
    symmetric: bool,
    /// Whether the level is small enough to be visited twice.
    twice: bool,
    rhs: Vec<f64>,
    /// Two preconditioned directions, and the first times the matrix.
    first: Vec<f64>,
    second: Vec<f64>,
    image: Vec<f64>,
}

impl Level {
    /// Builds the preconditioner: sweeps alone, or a hierarchy if `coarsen`.
    pub fn build(&mut self, matrix: Rows<'_>, symmetric: bool, coarsen: bool) -> Result<(), LinalgError> {
        let n = matrix.width;
        let smooths = self.smoother.prepare(matrix);
        self.swept.resize(n, 0.0);
        self.has_coarse = false;
        self.exact = self.exact.take().or_else(|| Some(DenseLu::default())).filter(|_| n <= COARSEST).and_then(|mut exact| {
            let matrix = Square::new(matrix, Symmetry::General);
            exact.analyse(matrix).and_then(|()| exact.factor(matrix, &Stop::default())).ok().map(|()| exact)
        });
        if self.exact.is_some() {
            return Ok(());
        }
        if !smooths {
            return Err(LinalgError::Singular);
        }
        let count = if coarsen { self.coarsening.group(matrix) } else { 0 };
        if count > 0 && count * 4 <= n * 3 {
            let coarse = self.coarse.get_or_insert_default();
            self.coarsening.galerkin(matrix, &mut coarse.matrix);
            (coarse.symmetric, coarse.twice) = (symmetric, coarse.matrix.values.len() * 9 <= matrix.values.len() * 4);
            for buffer in [&mut coarse.rhs, &mut coarse.first, &mut coarse.second, &mut coarse.image] {
                buffer.resize(count, 0.0);
            }
            self.has_coarse = coarse.level.build(coarse.matrix.rows(), symmetric, true).is_ok();
        }
        Ok(())
    }

    /// Whether the preconditioner is nothing but sweeps.
    pub fn only_sweeps(&self) -> bool {
        !self.has_coarse && self.exact.is_none()
    }

    /// `x ≈ A⁻¹ rhs`.
    pub fn apply(&mut self, matrix: Rows<'_>, rhs: &[f64], x: &mut [f64]) {
        if let Some(exact) = &mut self.exact {
            x.copy_from_slice(rhs);
            // A failure leaves `rhs`, which the Krylov method takes as a poor direction.
            let _ = exact.solve_in_place(x);
            return;
        }
        self.smoother.forward(matrix, rhs, &mut self.swept);
        if let Some(coarse) = self.coarse.as_mut().filter(|_| self.has_coarse) {
            let aggregate = &self.coarsening.aggregate;
            let sums = Ragged { data: &mut coarse.rhs[..], offsets: &self.coarsening.starts };
            self.smoother.restrict(matrix, &self.swept, aggregate, sums);
            coarse.solve();
            each_part(rhs.len(), &mut self.swept[..], |rows, swept| {
                for (value, &k) in swept.iter_mut().zip(&aggregate[rows]) {
                    *value += coarse.first.get(k as usize).unwrap_or(&0.0);
                }
            });
        }
        self.smoother.backward(matrix, rhs, &self.swept, x);
    }
}

impl Coarse {
    /// Leaves the correction in `first`, after two steps of conjugate gradients or, without
    /// symmetry, of minimal residuals.
    fn solve(&mut self) {
        let (matrix, n, symmetric) = (self.matrix.rows(), self.rhs.len(), self.symmetric);
        self.level.apply(matrix, &self.rhs, &mut self.first);
        if self.level.exact.is_some() {
            return;
        }
        let [energy, projection] = sum_parts(n, &mut self.image[..], |rows, image| {
            rows.zip(image).fold([0.0; 2], |sums, (i, image)| {
                *image = matrix.dot(i, &self.first);
                let test = if symmetric { self.first[i] } else { *image };
                [sums[0] + test * *image, sums[1] + test * self.rhs[i]]
            })
        });
        let length = if energy > 0.0 { projection / energy } else { 0.0 };
        let mut weights = (length, 0.0);
        if self.twice && energy > 0.0 {
            self.rhs.iter_mut().zip(&self.image).for_each(|(rhs, image)| *rhs -= length * image);
            self.level.apply(matrix, &self.rhs, &mut self.second);
            let [own, cross, projection] = sum_parts(n, (), |rows, ()| {
                rows.fold([0.0; 3], |sums, i| {
                    let image = matrix.dot(i, &self.second);
                    let test = if symmetric { self.second[i] } else { image };
                    [sums[0] + test * image, sums[1] + test * self.image[i], sums[2] + test * self.rhs[i]]
                })
            });
            let remaining = own - cross * (cross / energy);
            if remaining > 1e-12 * own {
                weights = (length - cross / energy * projection / remaining, projection / remaining);
            }
        }
        if weights.1 == 0.0 {
            self.first.iter_mut().for_each(|first| *first *= weights.0);
        } else {
            self.first.iter_mut().zip(&self.second).for_each(|(first, second)| *first = weights.0 * *first + weights.1 * second);
        }
    }
}
