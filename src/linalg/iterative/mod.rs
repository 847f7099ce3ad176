//! Threaded Krylov methods, preconditioned by Gauss–Seidel or by multigrid.

mod coarsen;
mod flexible;
mod multigrid;
mod smoother;
mod stabilised;

use super::interface::{LinalgError, LinearSolver, Square, Symmetry};
use super::structure::{self, Dominance};
use crate::parallel::sum_parts;
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;
use flexible::Flexible;
use multigrid::Level;
use stabilised::Stabilised;

/// Sweeps get this many iterations before coarse levels are added.
const SWEEPS_ONLY: usize = 80;

const MOST_ITERATIONS: usize = 600;

/// An iteration ends early if this many steps in a row do not cut the residual by a tenth.
const PATIENCE: usize = 40;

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
    stabilised: Stabilised,
    /// Whether the matrix is symmetric with a positive diagonal.
    symmetric: bool,
    /// Once coarse levels were needed, they stay.
    coarsen: bool,
    /// The labels of the last matrix, and the unknowns that came or went since the coarse levels were built.
    labels: Vec<u32>,
    drift: usize,
    moved: Vec<u32>,
}

impl Krylov {
    /// Reduces the residual by `forcing` in at most `most` steps, or by six digits if that is more
    /// than can be had. Returns the steps for each digit gained.
    fn iterate(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        most: usize,
        stop: &Stop,
    ) -> Result<f64, LinalgError> {
        let Self { level, flexible, stabilised, symmetric, .. } = self;
        // The right-hand side is divided by its size, so that no square overflows.
        let (unit, by_sweeps) = (max_abs(rhs).max(f64::MIN_POSITIVE), !*symmetric && level.only_sweeps());
        x.fill(0.0);
        let first = if by_sweeps {
            stabilised.start(&mut level.smoother, rhs, unit.recip())
        } else {
            flexible.start(level, rhs, unit.recip())
        };
        let (target, mut norm, mut least, mut least_at, mut steps) = (forcing.max(1e-14) * first, first, first, 0, 0);
        while norm > target && norm.is_finite() && steps < most.min(least_at + PATIENCE) {
            stop.check()?;
            norm =
                if by_sweeps { stabilised.step(&mut level.smoother, x) } else { flexible.step(level, *symmetric, x) };
            steps += 1;
            if norm < 0.9 * least {
                (least, least_at) = (norm, steps);
            }
        }
        x.iter_mut().for_each(|x| *x *= unit);
        let converged = steps > 0 && norm <= target.max(1e-6 * first) && max_abs(x).is_finite();
        // Over many steps the updated residual can drift from the true one, most of all if x is huge.
        let is_true = || {
            let weight = &level.smoother.reciprocal;
            let [left, given] = sum_parts(x.len(), (), |rows, ()| {
                rows.fold([0.0; 2], |[left, given], i| {
                    let scale = weight[i] / unit;
                    [left + ((rhs[i] - matrix.dot(i, x)) * scale).powi(2), given + (rhs[i] * scale).powi(2)]
                })
            });
            left.sqrt() <= (10.0 * forcing).clamp(1e-4, 0.9) * given.sqrt()
        };
        if converged && (steps <= TRUSTED || is_true()) {
            Ok(steps as f64 / (first / norm).log10())
        } else {
            Err(LinalgError::NotConverged)
        }
    }

    /// Carries the coarse levels over to a matrix that differs in few unknowns. Labels are sorted.
    fn keep_coarse_levels(&mut self, labels: &[u32]) -> bool {
        let (mut next, mut kept) = (0, 0);
        self.moved.clear();
        self.moved.extend(self.labels.iter().map(|&old| {
            next += labels[next..].iter().take_while(|&&label| label < old).count();
            let stays = labels.get(next) == Some(&old);
            (next, kept) = (next + usize::from(stays), kept + usize::from(stays));
            if stays { next as u32 - 1 } else { u32::MAX }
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

    fn factor(&mut self, Square { rows, symmetry, labels }: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let dominance = Dominance::of(rows, |i| i..i + 1);
        self.symmetric = symmetry == Symmetry::Symmetric && dominance.positive >= 1.0;
        self.coarsen =
            self.coarsen || dominance.is_z_like() && dominance.ratio > 0.8 && !structure::expands(rows, |i| i..i + 1);
        self.level.prepare(rows, stop)?;
        if self.coarsen {
            if !labels.is_some_and(|labels| self.keep_coarse_levels(labels)) {
                self.level.coarsen(rows, stop)?;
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
        let mut most = if self.coarsen { MOST_ITERATIONS } else { SWEEPS_ONLY };
        loop {
            match self.iterate(matrix, rhs, x, forcing, most, stop) {
                Err(LinalgError::NotConverged) if !self.coarsen => (self.coarsen, most) = (true, MOST_ITERATIONS),
                outcome => {
                    if !outcome.is_ok_and(|cycles_per_digit| cycles_per_digit <= SLOW) {
                        self.labels.clear();
                    }
                    return outcome.map(drop);
                }
            }
            self.level.coarsen(matrix, stop)?;
        }
    }
}
