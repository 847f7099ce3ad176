//! Threaded Krylov methods, preconditioned by the diagonal, by Gauss–Seidel or by multigrid.

mod bicgstab;
mod cg;
mod gcr;
mod iteration;
mod jacobi;
mod products;
mod refinement;
mod triangle;

use std::cell::LazyCell;

use super::address_space::require_room;
use super::drift::Snapshot;
use super::interface::{LinalgError, LinearSolver, Square, Symmetry};
use super::multigrid::{Aggregation, Level, Reuse, typical_diagonal};
use super::pace::{MULTIGRID_RATE, Pace};
use super::selection::Selection;
use crate::sparse::{Dominance, Fields, Rows, is_expander};
use crate::stop::Stop;
use bicgstab::Bicgstab;
use cg::FlexibleCg;
use gcr::Gcr;
use iteration::Iteration;
pub(super) use jacobi::Jacobi;
pub(crate) use products::SingleProducts;
use refinement::Refinement;
pub(crate) use triangle::SymmetricProducts;

/// A preconditioner is made [`Stronger`] once it is slower than this [rate](super::pace). It is
/// above that of multigrid by what the set-up and the lost iterations cost.
const SLOWEST_TRIAL: f64 = 3.0 * MULTIGRID_RATE;

/// An iteration without a rival still ends after so many passes.
const MOST_PASSES: f64 = 20_000.0;
/// A round ends after so many steps without progress. Without coarse levels the residual may
/// stay until a correction has crossed the mesh.
const STAGNATION: usize = 40;
const LONG_STAGNATION: usize = 300;
/// A solve with incomplete factors takes as long as so many products, since it has no vector code.
const PASSES_PER_SUBSTITUTION: f64 = 3.0;

/// Multigrid starts at once on a mesh with a mean `Σ |a_ic| / a_ii` above this: sweeps are slow.
const MULTIGRID_RATIO: f64 = 0.8;

/// The same under advection, where sweeps follow the flow and coarse levels help less.
const MULTIGRID_RATIO_ADVECTIVE: f64 = 0.98;

/// The work counted for a cycle or a set-up with all coarse levels, in products with the matrix.
const PASSES_PER_CYCLE: f64 = 6.0;

/// The hierarchy is rebuilt after a solve with more iterations than this for each digit gained.
/// Systems with fields are exempt, since they always need more.
const REBUILD_RATE: f64 = 3.5;

/// What is added to a preconditioner that is too slow.
enum Stronger {
    CoarseLevels,
    Visits,
}

#[derive(Default)]
pub(super) struct Krylov {
    level: Level,
    cg: FlexibleCg,
    gcr: Gcr,
    bicgstab: Bicgstab,
    residual: Vec<f32>,
    /// Whether the matrix is symmetric with a positive diagonal.
    symmetric: bool,
    /// See [`InPlace::measure_in_energy`](super::InPlace::measure_in_energy).
    pub in_energy: bool,
    /// Once coarse levels were needed, they stay.
    coarsen: bool,
    has_fields: bool,
    /// Whether it is a nonsymmetric Z-matrix.
    is_chain: bool,
    reuse: Reuse,
    /// Whether the coarse levels were built for an earlier system.
    has_old_levels: bool,
    /// The values of the matrix that the rows are selected from, when they were last new.
    snapshot: Snapshot,
    work: f64,
}

impl Krylov {
    pub fn with_incomplete_factors() -> Self {
        let mut krylov = Self::default();
        krylov.level.incomplete = Some(Default::default());
        krylov
    }

    /// Incomplete factors follow a multigrid that has failed. A coarse correction cannot harm a
    /// symmetric matrix, so there the smoother was at fault, and elsewhere most likely the
    /// correction.
    fn may_coarsen(&self) -> bool {
        self.symmetric || self.level.incomplete.is_none()
    }

    /// Solves by the method that suits the matrix, and returns the steps for each digit gained.
    fn iterate(
        &mut self,
        system: Selection<'_>,
        (rhs, x): (&[f64], &mut [f64]),
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<f64, LinalgError> {
        let is_incomplete = self.level.incomplete.is_some();
        let passes = match (self.level.has_coarse, is_incomplete) {
            (true, false) => PASSES_PER_CYCLE,
            (true, true) => PASSES_PER_CYCLE + 2.0 * PASSES_PER_SUBSTITUTION,
            (false, true) => 1.0 + PASSES_PER_SUBSTITUTION,
            (false, false) => 1.0,
        };

        let stagnation_steps = if self.level.has_coarse {
            STAGNATION
        } else {
            LONG_STAGNATION
        };
        let method: &mut dyn Iteration = match (self.symmetric, self.level.has_coarse) {
            (true, _) => &mut self.cg,
            (false, false) if self.level.only_sweeps() || is_incomplete => &mut self.bicgstab,
            (false, _) => &mut self.gcr,
        };
        let in_energy = self.in_energy && self.level.has_coarse;
        let mut refinement = Refinement {
            in_energy,
            method,
            level: &mut self.level,
            residual: &mut self.residual,
            system,
            rhs,
            stop,
            pace,
            passes_per_step: passes,
            most_steps: (MOST_PASSES / passes) as usize,
            stagnation_steps,
            steps: 0,
        };
        let relative = refinement.solve(x, forcing);
        let steps = refinement.steps as f64;
        self.work += steps * passes * system.entries() as f64;
        Ok(steps / -relative?.log10())
    }

    /// Prepares for `system`. `before` has the rows last chosen from its matrix, or else is empty.
    /// If it `has_new_values`, the coarse levels stay only while those are near the old ones.
    pub fn select(
        &mut self,
        system: Selection<'_>,
        (before, has_new_values): (&[u32], bool),
        (symmetry, fields): (Symmetry, Option<&Fields>),
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        require_room(stop.spare_bytes)?;
        if before.is_empty() || has_new_values {
            let snapshot = Snapshot::of(system);
            let is_alike = self.symmetric == (symmetry == Symmetry::Symmetric);
            if !(is_alike && self.snapshot.is_near(&snapshot)) {
                self.snapshot = snapshot;
                self.reuse.expire();
                self.level.typical = typical_diagonal(system);
            }
            self.level.prepare(system, stop)?;
        } else {
            self.level.select(system, stop)?;
        }
        let reuses = self.reuse.mask(&mut self.level, before, system.chosen);
        self.complete(system, (symmetry, fields), reuses, stop)
    }

    /// Chooses the Krylov method, and builds the hierarchy if it needs one and `reuses` none.
    fn complete(
        &mut self,
        system: Selection<'_>,
        (symmetry, fields): (Symmetry, Option<&Fields>),
        reuses: bool,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        self.work += PASSES_PER_CYCLE * system.entries() as f64;
        let rows_of = |i| system.rows_of(i);
        let dominance = Dominance::of(system.matrix, rows_of);
        self.symmetric = symmetry == Symmetry::Symmetric && dominance.has_positive_diagonal();
        self.has_fields = fields.is_some();
        self.is_chain = !self.symmetric && dominance.has_z_pattern();
        self.has_old_levels = reuses;
        if reuses {
            return Ok(());
        }
        self.level.has_coarse = false;
        let symmetric = self.symmetric;
        let stays_weighted = self.can_weigh(system) && self.level.visits.is_some();
        let aggregation = LazyCell::new(|| {
            if stays_weighted {
                Aggregation::SymmetrizedPairs
            } else {
                Aggregation::of(system, symmetric, fields)
            }
        });
        let is_diffusion = || {
            dominance.is_nearly_z_matrix()
                && dominance.ratio > MULTIGRID_RATIO
                && (dominance.ratio > MULTIGRID_RATIO_ADVECTIVE
                    || *aggregation == Aggregation::Pairs)
                && !is_expander(system.matrix, rows_of)
        };
        if self.may_coarsen() && (self.coarsen || fields.is_some() || is_diffusion()) {
            self.build_levels(system, *aggregation, stop)?;
        }
        Ok(())
    }

    fn build_levels(
        &mut self,
        system: Selection<'_>,
        aggregation: Aggregation<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        // A + Aᵀ can be formed only from a square matrix, and not from a selection.
        if aggregation == Aggregation::SymmetrizedPairs && !system.chosen.is_empty() {
            return Err(LinalgError::Unsuited);
        }
        require_room(stop.spare_bytes)?;
        self.coarsen = true;
        self.reuse.renew();
        if aggregation == Aggregation::SymmetrizedPairs && self.is_chain {
            let labels = Some(&self.reuse.labels[..]).filter(|labels| !labels.is_empty());
            return Ok(self.level.coarsen_chain(system, labels, stop)?);
        }
        if self.level.visits.take().is_some() {
            self.level.prepare(system, stop)?;
        }
        Ok(self.level.coarsen(system, aggregation, stop)?)
    }

    /// What can still be added to the preconditioner of `system`.
    fn stronger(&self, system: Selection<'_>) -> Option<Stronger> {
        if self.level.incomplete.is_some() {
            None
        } else if !self.coarsen {
            Some(Stronger::CoarseLevels)
        } else {
            (self.can_weigh(system) && self.level.visits.is_none()).then_some(Stronger::Visits)
        }
    }

    /// Whether another solver could do better on a copy of the selection: by new coarse levels, or
    /// by weighting the states of a chain by their visits.
    pub fn could_gain_from_copy(&self) -> bool {
        self.has_old_levels || self.is_chain
    }

    /// Whether the restriction of `system` can be weighted by the visits of its chain.
    fn can_weigh(&self, system: Selection<'_>) -> bool {
        self.is_chain && system.chosen.is_empty()
    }

    /// [`LinearSolver::solve`] for the `system` last prepared for.
    pub fn solve_selection(
        &mut self,
        system: Selection<'_>,
        (rhs, x): (&[f64], &mut [f64]),
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let outcome = loop {
            let Some(stronger) = self.stronger(system) else {
                break self.iterate(system, (rhs, x), forcing, pace, stop);
            };
            let mut trial = Pace::new(SLOWEST_TRIAL.min(pace.allowed), None);
            match self.iterate(system, (rhs, x), forcing, &mut trial, stop) {
                Err(LinalgError::NotConverged) => {}
                Err(LinalgError::TooSlow) if trial.allowed == SLOWEST_TRIAL => {}
                outcome => {
                    (pace.passes, pace.digits) = (trial.passes, trial.digits);
                    break outcome;
                }
            }
            let aggregation = match stronger {
                Stronger::CoarseLevels => {
                    log::debug!("krylov: sweeps alone are too slow, so coarse levels are added");
                    Aggregation::of(system, self.symmetric, None)
                }
                Stronger::Visits => {
                    log::debug!(
                        "krylov: the cycles are too slow, so states are weighted by visits"
                    );
                    Aggregation::SymmetrizedPairs
                }
            };
            self.build_levels(system, aggregation, stop)?;
        };
        if !outcome.is_ok_and(|steps_per_digit| steps_per_digit <= REBUILD_RATE || self.has_fields)
        {
            self.reuse.expire();
        }
        outcome.map(drop)
    }
}

impl LinearSolver for Krylov {
    fn analyse(&mut self, _: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        Ok(())
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let system = Selection::whole(matrix.rows);

        if let Some(visits) = &mut self.level.visits {
            visits.carry_over(system.size(), matrix.labels);
        }
        let labels = matrix
            .labels
            .filter(|_| self.coarsen && !matrix.has_new_rows);
        let reuses = labels.is_some_and(|labels| self.reuse.renumber(&mut self.level, labels));
        if !reuses {
            self.level.typical = typical_diagonal(system);
        }
        self.level.prepare(system, stop)?;
        let labels = matrix.labels.unwrap_or_default();
        labels.clone_into(&mut self.reuse.labels);
        self.complete(system, (matrix.symmetry, matrix.fields), reuses, stop)
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        self.solve_selection(Selection::whole(matrix), (rhs, x), forcing, pace, stop)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}
