//! Threaded Krylov methods, preconditioned by Gauss–Seidel or by multigrid.

mod bicgstab;
mod coarsen;
mod flexible;
mod jacobi;
mod multigrid;
mod slices;
mod smoother;

use super::interface::{LinalgError, LinearSolver, Square, Symmetry, places_of};
use super::structure::{self, Dominance};
use crate::parallel::sum_parts;
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;
use bicgstab::Bicgstab;
use coarsen::Links;
use flexible::Flexible;
pub(super) use jacobi::Jacobi;
use multigrid::Level;

/// Sweeps get this many iterations before coarse levels are added.
const SWEEPS_ONLY: usize = 80;

const MOST_ITERATIONS: usize = 600;

/// An iteration ends early if this many steps in a row leave over [`PROGRESS`] of the least
/// residual.
const PATIENCE: usize = 40;
const PROGRESS: f64 = 0.9;

/// Rounding keeps any iteration from a smaller relative residual.
const FINEST_FORCING: f64 = 1e-14;

/// This relative residual serves a Newton step where the one asked for cannot be had.
const USABLE: f64 = 1e-6;

/// The true residual may be this many times the one asked for, within these limits.
const DRIFT: f64 = 10.0;
const TRUE_RESIDUAL: (f64, f64) = (1e-4, 0.9);

/// Sweeps alone are slow on a mesh whose other entries weigh more than this share of the diagonal.
const WEAKLY_DOMINANT: f64 = 0.8;

/// Under transport they carry a change far, and coarse levels are poor, so the share is higher.
const WEAK_UNDER_TRANSPORT: f64 = 0.98;

/// About how many passes over the matrix a step or a set-up takes, with all coarse levels.
const PASSES_PER_CYCLE: f64 = 6.0;

/// The updated residual is trusted for this many steps.
const TRUSTED: usize = 12;

/// Coarse levels are kept until this share of the unknowns has come or gone.
const STALE: f64 = 0.015;

/// They are built anew after a solve that needed more iterations than this for each digit.
const SLOW: f64 = 3.5;

#[derive(Default)]
pub(super) struct Krylov {
    level: Level,
    flexible: Flexible,
    bicgstab: Bicgstab,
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
    /// Reduces the residual by `forcing`, or to [`USABLE`] if that is more than can be had. Returns
    /// the steps for each digit gained.
    fn iterate(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        stop: &Stop,
    ) -> Result<f64, LinalgError> {
        let Self {
            level,
            flexible,
            bicgstab,
            symmetric,
            ..
        } = self;
        let most = if self.coarsen {
            MOST_ITERATIONS
        } else {
            SWEEPS_ONLY
        };
        // The right-hand side is divided by its size, so that no square overflows.
        let unit = max_abs(rhs).max(f64::MIN_POSITIVE);
        let by_sweeps = !*symmetric && level.only_sweeps();
        x.fill(0.0);
        let first = if by_sweeps {
            bicgstab.start(&mut level.smoother, rhs, unit.recip())
        } else {
            flexible.start(level, rhs, unit.recip())
        };
        let target = forcing.max(FINEST_FORCING) * first;
        let mut norm = first;
        let mut least = first;
        let mut least_at = 0;
        let mut steps = 0;
        while norm > target && norm.is_finite() && steps < most.min(least_at + PATIENCE) {
            stop.check()?;
            norm = if by_sweeps {
                bicgstab.step(&mut level.smoother, x)
            } else {
                flexible.step(level, *symmetric, x)
            };
            steps += 1;
            if norm < PROGRESS * least {
                least = norm;
                least_at = steps;
            }
        }
        self.work += steps as f64
            * if by_sweeps { 1.0 } else { PASSES_PER_CYCLE }
            * matrix.values.len() as f64;
        for x in x.iter_mut() {
            *x *= unit;
        }
        let converged = steps > 0 && norm <= target.max(USABLE * first) && max_abs(x).is_finite();
        if converged && (steps <= TRUSTED || self.is_truly_solved(matrix, rhs, x, forcing, unit)) {
            Ok(steps as f64 / (first / norm).log10())
        } else {
            Err(LinalgError::NotConverged)
        }
    }

    /// Over many steps the updated residual can drift from the true one, most of all if x is huge.
    fn is_truly_solved(
        &self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &[f64],
        forcing: f64,
        unit: f64,
    ) -> bool {
        let weight = &self.level.smoother.reciprocal;
        let [left, given] = sum_parts(x.len(), (), |rows, ()| {
            rows.fold([0.0; 2], |[left, given], i| {
                let scale = weight[i] / unit;
                [
                    left + ((rhs[i] - matrix.dot(i, x)) * scale).powi(2),
                    given + (rhs[i] * scale).powi(2),
                ]
            })
        });
        left.sqrt() <= (DRIFT * forcing).clamp(TRUE_RESIDUAL.0, TRUE_RESIDUAL.1) * given.sqrt()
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
        }: Square<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let dominance = Dominance::of(rows, |i| i..i + 1);
        self.symmetric = symmetry == Symmetry::Symmetric && dominance.has_positive_diagonal();
        let is_diffusion = || {
            dominance.is_z_like()
                && dominance.ratio > WEAKLY_DOMINANT
                && (dominance.ratio > WEAK_UNDER_TRANSPORT || Links::of(rows) == Links::Forth)
                && !structure::expands(rows, |i| i..i + 1)
        };
        self.coarsen = self.coarsen || is_diffusion();
        self.work += PASSES_PER_CYCLE * rows.values.len() as f64;
        self.level.prepare(rows, stop)?;
        if self.coarsen {
            if !labels.is_some_and(|labels| self.keep_coarse_levels(labels)) {
                self.level.coarsen(rows, Links::of(rows), stop)?;
                self.drift = 0;
            }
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
            self.level.coarsen(matrix, Links::of(matrix), stop)?;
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
