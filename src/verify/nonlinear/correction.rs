//! The Newton correction d, which shows whether one small change of x accounts for all rows.
//!
//! d solves the linearised complementarity problem. If d is small and F is nearly linear that far,
//! then by Kantorovich's theorem a solution lies near x. Each row may keep a negligible residual,
//! which lets a shift of the diagonal regularise a singular Jacobian.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::errors::Conditions;
use super::terms::{ROUNDING, Terms, changes};
use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::{are_finite, argmin, finite_or_zero, max_abs};
use crate::stop::Stopped;

/// An iterative solver resolves residuals only beside the largest. It may leave this share of that in
/// any row, relative to the terms of each.
const LEFT_BY_SOLVER: f64 = 1e-4;
/// The largest is taken to be no less than this, which keeps d clear of underflow.
const LEAST_LEVEL: f64 = f64::EPSILON * f64::EPSILON;

/// The linear problem with the slacks `F + F′ d + shift_j d_i / radius_i` in block i.
pub(crate) struct Correction {
    /// x, with the residuals to account for in place of F, and with a finite Jacobian.
    pub point: Linearisation,
    /// The largest `|d_i|` that counts as small.
    pub radii: Vec<f64>,
    /// Half the negligible residual of each row, with the sign of its diagonal entry.
    pub shifts: Vec<f64>,
    /// What d may leave of each row.
    allowed: Vec<f64>,
}

impl Correction {
    /// The backward error that the problem is to be solved to.
    pub const TOLERANCE: f64 = 1e-8;

    /// The problems for the `residual` at a point, of which the `negligible` part may stay.
    /// d may be the share `limit` of the size of x.
    ///
    /// There is a second if some rows may not keep what the solver leaves. In it they have random
    /// residuals above the largest, which only a regular Jacobian accounts for.
    pub(super) fn all(
        conditions: Conditions<'_>,
        (at, terms): (&Linearisation, &Terms),
        (residual, negligible): (Vec<f64>, &[f64]),
        limit: f64,
    ) -> Vec<Self> {
        let (x, problem) = (&at.x, conditions.problem);
        let level = max_abs(&conditions.row_errors((x, &residual), |j| terms.local[j]));
        let level = level.max(LEAST_LEVEL);
        let errors = conditions.row_errors((x, &residual), |j| negligible[j]);
        let (mut raised, mut random) = (residual.clone(), Pcg64Mcg::seed_from_u64(0));
        for i in (0..x.len()).filter(|&i| errors[i] > 1.0) {
            let (j, _) = argmin(problem.block(i), |j| residual[j]);
            let largest = level * terms.local[j];
            if negligible[j] < LEFT_BY_SOLVER * largest {
                raised[j] = (largest * random.random_range(1.0..2.0)).copysign(residual[j]);
            }
        }

        let mut shifts = vec![0.0; residual.len()];
        for i in 0..x.len() {
            for j in problem.block(i) {
                shifts[j] = (0.5 * negligible[j]).copysign(at.rows().entry(j, i));
            }
        }
        let mut jacobian = Arc::clone(&at.jacobian);
        if !are_finite(jacobian.data()) {
            Arc::make_mut(&mut jacobian).map_inplace(|&v| finite_or_zero(v));
        }
        let allowed = |j: usize| negligible[j] + LEFT_BY_SOLVER * level * terms.local[j];
        let problem_for = |residual: Vec<f64>| Self {
            allowed: parallel::map(residual.len(), allowed),
            radii: parallel::map(x.len(), |i| limit * terms.size(x[i])),
            shifts: shifts.clone(),
            point: Linearisation {
                x: x.clone(),
                slack: residual.into(),
                jacobian: Arc::clone(&jacobian),
            },
        };
        let raised = (raised != residual).then_some(raised);
        let residuals = [residual].into_iter().chain(raised);
        residuals.map(problem_for).collect()
    }

    /// Whether this `step` is small and solves the problem, once it is cut off at the bounds.
    pub(super) fn is_solved_by(
        &self,
        conditions: Conditions<'_>,
        evaluator: &Evaluator<'_>,
        step: &mut [f64],
    ) -> bool {
        let (x, domain) = (&self.point.x, &evaluator.shape.domain);
        if !(0..x.len()).all(|i| step[i].abs() <= self.radii[i]) {
            return false;
        }
        // A step below the rounding of x counts too, so x + d is not formed. Each variable is only
        // put on the bound that its step reaches, or else between its bounds.
        let mut places = x.clone();
        for (i, (step, place)) in step.iter_mut().zip(&mut places).enumerate() {
            let (lower, upper) = (domain.lower()[i], domain.upper()[i]);
            *step = step.clamp(lower - x[i], upper - x[i]);
            *place = match *step {
                step if step == lower - x[i] => lower,
                step if step == upper - x[i] => upper,
                _ => x[i].max(lower.next_up()).min(upper.next_down()),
            };
        }
        let (rows, step) = (self.point.rows(), &*step);
        let left = parallel::map(rows.height(), |j| self.point.slack[j] + rows.dot(j, step));
        max_abs(&conditions.row_errors((&places, &left), |j| self.allowed[j])) <= 1.0
    }

    /// Whether the `tight` rows are nearly linear along the `step`, in the variables that it changes
    /// by more than the share `limit` of themselves. [`Terms`] has tried the others.
    ///
    /// The step is stretched as far as it stays small, so that rounding does not hide its effect.
    /// The variables that go farthest are then moved alone, since the linear terms of the others may
    /// dwarf their curvature.
    pub(super) fn is_linear_along(
        &self,
        evaluator: &Evaluator<'_>,
        (at, terms): (&Linearisation, &Terms),
        (step, limit): (&[f64], f64),
        tight: &[usize],
    ) -> Result<bool, Stopped> {
        let x = &at.x;
        let large = |i: usize| Some(step[i]).filter(|step| step.abs() > limit * x[i].abs());
        let stretch_of = |i: usize| large(i).map(|step| self.radii[i] / step.abs());
        let Some(stretch) = (0..x.len()).filter_map(stretch_of).reduce(f64::min) else {
            return Ok(true);
        };
        let domain = &evaluator.shape.domain;
        let noise = |j: usize| stretch * self.allowed[j] + ROUNDING * terms.own[j];
        for least_share in [0.0, 0.5] {
            let moved = parallel::map(x.len(), |i| match large(i).map(|step| stretch * step) {
                Some(step) if step.abs() >= least_share * self.radii[i] => {
                    domain.within_bounds(i, x[i] + step)
                }
                _ => x[i],
            });
            let changes = changes(evaluator, at, &moved)?;
            if !tight.iter().all(|&j| changes[j].is_linear_within(noise(j))) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
