//! Threaded Krylov methods, preconditioned by Gauss–Seidel or by multigrid.

mod bicgstab;
mod cg;
mod coarsen;
mod gcr;
mod iteration;
mod jacobi;
mod multigrid;
mod rounds;
mod slices;
mod smoother;

use super::interface::{LinalgError, LinearSolver, Square, Symmetry, places_of};
use super::structure::{self, Dominance};
use crate::problem::Rows;
use crate::stop::Stop;
use bicgstab::Bicgstab;
use cg::ConjugateGradients;
use coarsen::Grouping;
use gcr::ConjugateResiduals;
use iteration::Iteration;
pub(super) use jacobi::Jacobi;
use multigrid::Level;
use rounds::Rounds;

/// Sweeps get this many iterations before coarse levels are added.
const SWEEPS_ONLY: usize = 80;

const MOST_ITERATIONS: usize = 600;

/// Sweeps alone are slow on a mesh whose other entries weigh more than this share of the diagonal.
const WEAKLY_DOMINANT: f64 = 0.8;

/// Under transport they carry a change far, and coarse levels are poor, so the share is higher.
const WEAK_UNDER_TRANSPORT: f64 = 0.98;

/// About how many passes over the matrix a step or a set-up takes, with all coarse levels.
const PASSES_PER_CYCLE: f64 = 6.0;

/// Coarse levels are kept until this share of the unknowns has come or gone.
const STALE: f64 = 0.015;

/// They are built anew after a solve that needed more iterations than this for each digit.
const SLOW: f64 = 3.5;

#[derive(Default)]
pub(super) struct Krylov {
    level: Level,
    gradients: ConjugateGradients,
    residuals: ConjugateResiduals,
    bicgstab: Bicgstab,
    residual: Vec<f32>,
    /// Whether the matrix is symmetric with a positive diagonal.
    symmetric: bool,
    /// Once coarse levels were needed, they stay.
    coarsen: bool,
    /// The labels of the last matrix, and the unknowns that came or went since the coarse levels
    /// were built.
    labels: Vec<u32>,
    drift: usize,
    moved: Vec<u32>,
    work: f64,
}

impl Krylov {
    /// Solves by the method that suits the matrix, and returns the steps for each digit gained.
    fn iterate(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        stop: &Stop,
    ) -> Result<f64, LinalgError> {
        let (method, passes): (&mut dyn Iteration, f64) = if self.symmetric {
            (&mut self.gradients, PASSES_PER_CYCLE)
        } else if self.level.only_sweeps() {
            (&mut self.bicgstab, 1.0)
        } else {
            (&mut self.residuals, PASSES_PER_CYCLE)
        };
        let mut rounds = Rounds {
            method,
            level: &mut self.level,
            residual: &mut self.residual,
            matrix,
            rhs,
            stop,
            most_steps: if self.coarsen {
                MOST_ITERATIONS
            } else {
                SWEEPS_ONLY
            },
            steps: 0,
        };
        let left = rounds.solve(x, forcing);
        let steps = rounds.steps as f64;
        self.work += steps * passes * matrix.values.len() as f64;
        Ok(steps / -left?.log10())
    }

    /// Carries the coarse levels over to a matrix that differs in few unknowns. Labels are sorted.
    fn keep_coarse_levels(&mut self, labels: &[u32]) -> bool {
        let mut kept = 0;
        self.moved.clear();
        self.moved
            .extend(places_of(&self.labels, labels).map(|place| {
                kept += usize::from(place.is_some());
                place.unwrap_or(u32::MAX)
            }));
        self.drift += self.labels.len() + labels.len() - 2 * kept;
        let keeps = self.level.has_coarse && (self.drift as f64) < STALE * labels.len() as f64;
        if keeps {
            self.level.coarsening.renumber(&self.moved, labels.len());
        }
        keeps
    }
}

impl LinearSolver for Krylov {
    fn analyse(&mut self, _: Square<'_>) -> Result<(), LinalgError> {
        Ok(())
    }

    fn factor(
        &mut self,
        Square {
            rows,
            symmetry,
            labels,
            fields,
        }: Square<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let dominance = Dominance::of(rows, |i| i..i + 1);
        self.symmetric = symmetry == Symmetry::Symmetric && dominance.has_positive_diagonal();
        let grouping = std::cell::LazyCell::new(|| Grouping::of(rows, fields));
        let is_diffusion = || {
            dominance.is_z_like()
                && dominance.ratio > WEAKLY_DOMINANT
                && (dominance.ratio > WEAK_UNDER_TRANSPORT || *grouping == Grouping::Pairs)
                && !structure::expands(rows, |i| i..i + 1)
        };
        self.coarsen = self.coarsen || fields.is_some() || is_diffusion();
        self.work += PASSES_PER_CYCLE * rows.values.len() as f64;
        if self.coarsen && labels.is_some_and(|labels| self.keep_coarse_levels(labels)) {
            self.level.update(rows, stop)?;
        } else {
            self.level.prepare(rows, typical_diagonal(rows), stop)?;
            self.drift = 0;
            if self.coarsen {
                self.level.coarsen(rows, *grouping, stop)?;
            }
        }
        if self.coarsen {
            labels.unwrap_or_default().clone_into(&mut self.labels);
        }
        Ok(())
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let mut outcome = self.iterate(matrix, rhs, x, forcing, stop);
        if outcome == Err(LinalgError::NotConverged) && !self.coarsen {
            log::debug!("krylov: sweeps alone did not converge, so coarse levels are added");
            self.coarsen = true;
            self.level
                .coarsen(matrix, Grouping::of(matrix, None), stop)?;
            outcome = self.iterate(matrix, rhs, x, forcing, stop);
        }
        if !outcome.is_ok_and(|steps_per_digit| steps_per_digit <= SLOW) {
            self.labels.clear();
        }
        outcome.map(drop)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}

/// The geometric mean of the magnitudes of some diagonal entries.
fn typical_diagonal(matrix: Rows<'_>) -> f64 {
    let sample = structure::sample(matrix.width);
    let logarithm = |i| matrix.entry(i, i).abs().max(f64::MIN_POSITIVE).ln();
    (sample.clone().map(logarithm).sum::<f64>() / sample.count() as f64).exp()
}
