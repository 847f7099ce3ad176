//! Krylov solves on a sequence of selections from one matrix.
//!
//! An active-set step changes few rows and fixes or frees few unknowns. Extracting its submatrix
//! and converting that to SELL would cost more than an inexact solve, so SELL is updated in place.

use std::time::Instant;

use super::direct::predict_cost;
use super::interface::{LinalgError, LinearSolver, Symmetry, solve_if_trivial};
use super::krylov::Krylov;
use super::method::LinearMethod;
use super::pace::{MULTIGRID_RATE, PATIENCE, Pace, SLOWEST_IN_PLACE};
use super::selection::Selection;
use super::system::is_worth_ordering;
use super::usage::Usage;
use crate::sparse::{Fields, Rows};
use crate::stop::Stop;

#[derive(Default)]
pub(crate) struct InPlace {
    krylov: Krylov,
    /// The rows that it is prepared for; empty if it has not seen the matrix.
    chosen: Vec<u32>,
    /// Whether the matrix has had other values since then.
    is_stale: bool,
    /// The time of an elimination of the matrix in passes, once that was predicted.
    elimination: Option<f64>,
}

impl InPlace {
    /// Announces that the matrix has other values.
    pub fn values_changed(&mut self) {
        self.is_stale = true;
    }

    /// Lets a forcing term also bound the error in the A-norm, where multigrid preconditions
    /// conjugate gradients. On a smooth right-hand side the residual grows at first, and lags
    /// behind that error by the root of the condition number.
    pub fn measure_in_energy(&mut self, in_energy: bool) {
        self.krylov.in_energy = in_energy;
    }

    /// Prepares to solve with `system`, and returns whether it differs from the last one. After an
    /// error this solver is as new.
    pub fn factor(
        &mut self,
        system: Selection<'_>,
        (symmetry, fields): (Symmetry, Option<&Fields>),
        usage: &mut Usage,
    ) -> Result<bool, LinalgError> {
        let is_stale = std::mem::take(&mut self.is_stale);
        if !is_stale && self.chosen == system.chosen {
            return Ok(false);
        }
        let began = Instant::now();
        usage.factorizations += 1;
        usage.method = Some(LinearMethod::Krylov.names());
        let before = std::mem::take(&mut self.chosen);
        let stop = usage.stop.clone();
        let outcome = self.guard(usage, |krylov| {
            krylov.select(system, (&before, is_stale), (symmetry, fields), &stop)
        });
        usage.factor_seconds += began.elapsed().as_secs_f64();
        outcome?;
        self.chosen = before;
        system.chosen.clone_into(&mut self.chosen);
        Ok(true)
    }

    /// Solves the last `system` to the relative residual `forcing`. Fixed unknowns have rhs = x =
    /// 0.
    ///
    /// It is `TooSlow` where a [`System`](super::System) would try incomplete factors, unless
    /// its multigrid could be faster than this one. A square matrix may have
    /// [`rival_digits`](super::Square::rival_digits).
    pub fn solve(
        &mut self,
        system: Selection<'_>,
        (rhs, x): (&[f64], &mut [f64]),
        (forcing, rival_digits): (f64, Option<f64>),
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        if let Some(outcome) = solve_if_trivial(rhs, x) {
            return outcome;
        }
        let began = Instant::now();
        let stop = usage.stop.clone();
        let mut elimination = self.elimination;
        let mut rival_rate = |digits: f64| {
            let predict = || predict_passes(system.matrix, &stop);
            *elimination.get_or_insert_with(predict) / digits
        };
        let most = SLOWEST_IN_PLACE;
        let mut second_opinion =
            || rival_digits.map_or(most, |digits| rival_rate(digits).min(most));
        let first = if rival_digits.is_some() {
            PATIENCE * MULTIGRID_RATE
        } else {
            most
        };
        let mut pace = Pace::new(first, Some(&mut second_opinion));
        let could_gain = self.krylov.could_gain_from_copy();
        let outcome = self.guard(usage, |krylov| {
            krylov.solve_selection(system, (rhs, x), forcing, &mut pace, &stop)
        });
        let outcome = match (outcome, rival_digits) {
            (Err(LinalgError::TooSlow), Some(digits)) if rival_rate(digits) <= most => {
                Err(LinalgError::Declined)
            }
            (Err(LinalgError::TooSlow), _) if could_gain => Err(LinalgError::NotConverged),
            _ => outcome,
        };
        self.elimination = elimination;
        usage.solve_seconds += began.elapsed().as_secs_f64();
        outcome
    }

    fn guard(
        &mut self,
        usage: &mut Usage,
        step: impl FnOnce(&mut Krylov) -> Result<(), LinalgError>,
    ) -> Result<(), LinalgError> {
        let outcome = usage.stop.catch_panic(|| step(&mut self.krylov));
        usage.work += self.krylov.take_work();
        if outcome.is_err() {
            *self = Self::default();
        }
        outcome
    }
}

fn predict_passes(matrix: Rows<'_>, stop: &Stop) -> f64 {
    let cost = is_worth_ordering(matrix).then(|| predict_cost(matrix, stop).ok());
    cost.flatten()
        .map_or(f64::INFINITY, |cost| cost.passes(matrix.values.len()))
}
