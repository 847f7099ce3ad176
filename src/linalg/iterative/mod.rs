//! Threaded Krylov methods, preconditioned by Gauss–Seidel or by multigrid.

mod coarsen;
mod krylov;
mod level;
mod multigrid;

use super::structure::{self, Dominance};
use super::{LinalgError, LinearSolver, Square, Stop, Symmetry};
use crate::problem::Rows;
use krylov::Iteration;

/// Sweeps get this many iterations before coarse levels are added.
const SWEEPS_ONLY: usize = 40;

const MOST_ITERATIONS: usize = 400;

#[derive(Default)]
pub(super) struct Krylov {
    iteration: Iteration,
    /// Whether the matrix is symmetric with a positive diagonal.
    symmetric: bool,
    /// Once coarse levels were needed, they stay.
    coarsen: bool,
}

impl LinearSolver for Krylov {
    fn analyse(&mut self, _: Square<'_>) -> Result<(), LinalgError> {
        Ok(())
    }

    fn factor(&mut self, Square { rows, symmetry, .. }: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let dominance = Dominance::of(rows, |i| i..i + 1);
        self.symmetric = symmetry == Symmetry::Symmetric && dominance.positive >= 1.0;
        self.coarsen = self.coarsen || dominance.is_z_like() && dominance.ratio > 0.8 && !structure::expands(rows, |i| i..i + 1);
        self.iteration.level.build(rows, self.symmetric, self.coarsen)
    }

    fn solve(&mut self, matrix: Rows<'_>, rhs: &[f64], x: &mut [f64], forcing: f64, stop: &Stop) -> Result<(), LinalgError> {
        let target = self.iteration.start(rhs, x, forcing);
        let most = if self.coarsen { MOST_ITERATIONS } else { SWEEPS_ONLY };
        let mut outcome = self.iteration.run(matrix, x, self.symmetric, target, most, stop);
        if outcome == Err(LinalgError::NotConverged) && !self.coarsen {
            self.coarsen = true;
            self.iteration.level.build(matrix, self.symmetric, true)?;
            self.iteration.start(rhs, x, forcing);
            outcome = self.iteration.run(matrix, x, self.symmetric, target, MOST_ITERATIONS, stop);
        }
        self.iteration.finish(x, outcome, target)
    }
}
