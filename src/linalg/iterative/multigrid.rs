//! Aggregation multigrid with Krylov-accelerated coarse levels: the K-cycle of Notay and
//! Vassilevski, *Recursive Krylov-based multigrid cycles*, Numer. Linear Algebra Appl. 15, 2008.

use super::coarsen::{Coarsening, Links};
use super::smoother::{Smoother, Sweep};
use crate::linalg::dense::{DenseLu, add_multiple, dot};
use crate::linalg::interface::{LinalgError, Square, Symmetry};
use crate::linalg::refine::Factorization;
use crate::parallel::each_part;
use crate::problem::{Csr, Rows};
use crate::stop::{Stop, Stopped};

/// A level of at most this many unknowns is solved exactly.
const COARSEST: usize = 48;

/// A coarse level with at most this share of the entries is visited twice. A plain cycle
/// loses more by a single visit.
const SMALL_ENOUGH: f64 = 0.36;
const SMALL_ENOUGH_IF_PLAIN: f64 = 0.45;

/// A level that keeps more than this share of the unknowns costs more than it gains.
const LEAST_COARSENING: f64 = 0.75;

/// A second direction counts if at least this share of its energy is not along the first.
const INDEPENDENT: f64 = 1e-12;

/// The preconditioner of one matrix, with those of all coarser ones.
#[derive(Default)]
pub(super) struct Level {
    pub smoother: Smoother,
    exact: Option<DenseLu>,
    pub coarsening: Coarsening,
    /// Kept for its buffers even when `has_coarse` is false.
    coarse: Option<Box<Coarse>>,
    pub has_coarse: bool,
    swept: Vec<f64>,
}

#[derive(Default)]
struct Coarse {
    matrix: Csr,
    level: Level,
    /// Whether the level is small enough to be visited twice.
    twice: bool,
    /// Whether its cycles are just added. Under transport the energy that would weigh them has no
    /// meaning, and the plain cycle is a convergent splitting of an M-matrix.
    is_plain: bool,
    rhs: Vec<f64>,
    /// Two preconditioned directions, and their products with the matrix.
    directions: [Vec<f64>; 2],
    images: [Vec<f64>; 2],
}

impl Level {
    /// Prepares the sweeps, and leaves the coarse levels as they are.
    pub fn prepare(&mut self, matrix: Rows<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.swept.resize(matrix.width, 0.0);
        self.exact = (matrix.width <= COARSEST)
            .then(|| self.exact.take().unwrap_or_default())
            .and_then(|mut exact| {
                let matrix = Square::new(matrix, Symmetry::General);
                exact
                    .analyse(matrix)
                    .and_then(|()| exact.factor(matrix, &Stop::default()))
                    .ok()
                    .map(|()| exact)
            });
        self.smoother.prepare(matrix, stop)
    }

    /// Builds the coarse levels, as far as they pay.
    pub fn coarsen(&mut self, matrix: Rows<'_>, links: Links, stop: &Stop) -> Result<(), Stopped> {
        // Levels that a stop leaves half built are never used.
        self.has_coarse = false;
        stop.check()?;
        let count = if self.exact.is_none() {
            self.coarsening.group(matrix, links)
        } else {
            0
        };
        if count == 0 || count as f64 > LEAST_COARSENING * matrix.width as f64 {
            return Ok(());
        }
        stop.check()?;
        let coarse = &mut **self.coarse.get_or_insert_default();
        self.coarsening.galerkin(matrix, &mut coarse.matrix);
        coarse.is_plain = links == Links::BothWays;
        let small_enough = if coarse.is_plain {
            SMALL_ENOUGH_IF_PLAIN
        } else {
            SMALL_ENOUGH
        };
        coarse.twice =
            coarse.matrix.values.len() as f64 <= matrix.values.len() as f64 * small_enough;
        for buffer in coarse
            .directions
            .iter_mut()
            .chain(&mut coarse.images)
            .chain([&mut coarse.rhs])
        {
            buffer.resize(count, 0.0);
        }
        let is_prepared = coarse.level.prepare(coarse.matrix.rows(), stop).is_ok();
        coarse.level.coarsen(coarse.matrix.rows(), links, stop)?;
        self.has_coarse = is_prepared;
        Ok(())
    }

    /// Whether the preconditioner is nothing but sweeps.
    pub fn only_sweeps(&self) -> bool {
        !self.has_coarse && self.exact.is_none()
    }

    /// `x ≈ A⁻¹ rhs`.
    pub fn apply(&mut self, rhs: &[f64], x: &mut [f64]) {
        if let Some(exact) = &mut self.exact {
            x.copy_from_slice(rhs);
            // A failure leaves `rhs`, which the Krylov method takes as a poor direction.
            let _ = exact.solve_in_place(x);
            return;
        }
        self.smoother
            .sweep_into(Sweep::FromZero(rhs), &mut self.swept);
        if let Some(coarse) = self.coarse.as_mut().filter(|_| self.has_coarse) {
            self.smoother.multiply(&self.swept, x, |rows, image| {
                for (image, rhs) in image.iter_mut().zip(&rhs[rows]) {
                    *image = rhs - *image;
                }
                []
            });
            self.coarsening.restrict(x, &mut coarse.rhs);
            coarse.solve();
            self.coarsening
                .prolong(&coarse.directions[0], &mut self.swept);
        }
        self.smoother.sweep_into(Sweep::Back(rhs, &self.swept), x);
    }
}

impl Coarse {
    /// Leaves the correction in the first direction: the Galerkin combination of one or two cycles.
    fn solve(&mut self) {
        let Self {
            level,
            rhs,
            directions: [first, second],
            images: [first_image, second_image],
            ..
        } = self;
        level.apply(rhs, first);
        if level.exact.is_some() || self.is_plain && !self.twice {
            return;
        }
        if self.is_plain {
            level.smoother.multiply(first, first_image, |_, _| []);
            add_multiple(rhs, -1.0, first_image);
            level.apply(rhs, second);
            return add_multiple(first, 1.0, second);
        }
        let [energy, projection] = level.smoother.multiply(first, first_image, |rows, image| {
            [
                dot(&first[rows.clone()], image),
                dot(&first[rows.clone()], &rhs[rows]),
            ]
        });
        // Without symmetry the energy need not be positive; the cycle then stands as it is.
        if !(energy > 0.0 && projection > 0.0) {
            return;
        }
        let length = projection / energy;
        if self.twice {
            for (rhs, image) in rhs.iter_mut().zip(&*first_image) {
                *rhs -= length * image;
            }
            level.apply(rhs, second);
            let [own, from_first, onto_first, projection] =
                level
                    .smoother
                    .multiply(second, second_image, |rows, image| {
                        let test = &second[rows.clone()];
                        [
                            dot(test, image),
                            dot(test, &first_image[rows.clone()]),
                            dot(&first[rows.clone()], image),
                            dot(test, &rhs[rows]),
                        ]
                    });
            let remaining = own - from_first * (onto_first / energy);
            if remaining > INDEPENDENT * own.abs() {
                let weights = (
                    length - onto_first / energy * projection / remaining,
                    projection / remaining,
                );
                return each_part(rhs.len(), &mut first[..], |rows, first| {
                    for (first, second) in first.iter_mut().zip(&second[rows]) {
                        *first = weights.0 * *first + weights.1 * second;
                    }
                });
            }
        }
        for first in first.iter_mut() {
            *first *= length;
        }
    }
}
