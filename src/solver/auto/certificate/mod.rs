//! Looks for a Farkas certificate.
//!
//! Minimising the total violation of the rows over the bounds is a linear program that always has
//! a solution. As a monotone problem it reads `x ⟂ −Nᵀy` and `y ⟂ N x + q` with `|y| ≤ 1`, and its
//! y is a certificate unless the violation is 0.

mod sharpen;

use super::barrier::{self, Start};
use super::stage::{Stage, Tools};
use crate::problem::{Csr, Problem, Residual, max_abs};
use crate::solver::monitor::Flow;
use crate::solver::report::Status;

/// The rows count as met once none is violated by more than this, in the frame's units.
const FEASIBLE: f64 = 1e-10;

/// Multipliers below each of these shares of the largest are in turn taken for noise.
const NOISE_LEVELS: [f64; 4] = [1e-15, 1e-12, 1e-9, 1e-6];

/// A y that would be a certificate with one of these allowances on Nᵀy is worth sharpening.
const ALLOWANCES: [f64; 2] = [1e-12, 1e-9];

pub(super) struct Feasibility {
    auxiliary: Problem,
    /// The variables before y.
    offset: usize,
    /// The independent part of each row, and the number of parts.
    row_parts: Vec<usize>,
    parts: usize,
}

pub(super) fn search(stage: &mut Stage<'_, '_>) -> Flow {
    // Such a matrix may be singular to rounding, but it is known to have a solution.
    if stage.monitor.problem.has_chained_dominance(0.0) {
        return Ok(());
    }
    let Some(feasibility) = Feasibility::new(stage) else { return Ok(()) };
    let mut tools = Tools::new(stage.monitor.settings.backend);
    let mut inner = Stage::new(stage.frame, stage.relaxation, stage.monitor);
    (inner.problem, inner.feasibility) = (&feasibility.auxiliary, Some(&feasibility));
    // The judge says `Stalled` once the rows prove feasible, which ends this search alone.
    match barrier::follow(&mut inner, &mut tools, Start::Near(None)) {
        Err(Status::Stalled) => Ok(()),
        other => other,
    }
}

impl Feasibility {
    fn new(stage: &Stage<'_, '_>) -> Option<Self> {
        let problem = stage.problem;
        let (n, m, transpose) = (problem.variables(), problem.row_count(), problem.rows().transpose());
        let mut matrix = Csr::with_width(n + m);
        for i in 0..n {
            transpose.rows().row(i).for_each(|(j, v)| matrix.push(n + j, -v));
            matrix.end_row();
        }
        for j in 0..m {
            problem.rows().row(j).for_each(|(c, v)| matrix.push(c, v));
            matrix.end_row();
        }
        let mut auxiliary = Problem::from_csr(matrix, [&vec![0.0; n], problem.q()].concat(), &vec![1; n + m]).ok()?;
        let (_, lower, upper) = auxiliary.vectors_mut();
        for i in 0..n {
            (lower[i], upper[i]) = (problem.lower()[i], problem.upper()[i]);
            let (negative, positive) = stage.monitor.problem.multiplier_signs(stage.frame.original_variable(i));
            for j in problem.block(i) {
                let is_users = stage.user_row(j).is_some();
                lower[n + j] = -f64::from(is_users && negative);
                upper[n + j] = f64::from(is_users && positive);
            }
        }
        let parts = problem.parts();
        let row_parts = (0..n).flat_map(|i| problem.block(i).map(move |_| parts.of(i))).collect();
        Some(Self { auxiliary, offset: n, row_parts, parts: parts.count() })
    }

    /// Ends the run if the y of `point`, cleared of noise, refutes the user's problem.
    pub fn judge(&self, point: &[f64], stage: &mut Stage<'_, '_>) -> Flow<f64> {
        let mut point = point.to_vec();
        self.auxiliary.clamp(&mut point);
        let mut slack = vec![0.0; point.len()];
        let residual = Residual::of_parts(&self.auxiliary.measure(&point, &mut slack));
        let violated = |j: usize| (self.auxiliary.upper()[j] * -slack[j]).max(self.auxiliary.lower()[j] * -slack[j]);
        let is_feasible = (self.offset..point.len()).all(|j| violated(j) < FEASIBLE);
        let y = &mut point[self.offset..];
        self.keep_worst_part(y, &slack[self.offset..]);
        stop_if_refuted(y, stage)?;
        if is_feasible { Err(Status::Stalled) } else { Ok(residual.backward) }
    }

    /// Clears `y` outside the part with the largest violation. The others can only add rounding.
    fn keep_worst_part(&self, y: &mut [f64], slack: &[f64]) {
        let mut violations = vec![0.0; self.parts];
        for (j, &part) in self.row_parts.iter().enumerate() {
            violations[part] -= y[j] * slack[j];
        }
        let worst = (0..self.parts).max_by(|&a, &b| violations[a].total_cmp(&violations[b]));
        for (y, _) in y.iter_mut().zip(&self.row_parts).filter(|&(_, &part)| Some(part) != worst) {
            *y = 0.0;
        }
    }
}

/// Tries `y` with more and more of it taken for noise, and sharpens the form that comes nearest.
fn stop_if_refuted(y: &mut [f64], stage: &mut Stage<'_, '_>) -> Flow {
    let problem = stage.monitor.problem;
    let size = max_abs(y);
    let mut nearest: Option<(f64, Vec<f64>)> = None;
    for noise in NOISE_LEVELS {
        for y in y.iter_mut().filter(|y| y.abs() < noise * size) {
            *y = 0.0;
        }
        let restored = restore(y, stage);
        let Some(allowance) = ALLOWANCES.into_iter().find(|&allowance| problem.is_refuted_within(&restored, allowance))
        else {
            stage.monitor.poll()?;
            continue;
        };
        stage.monitor.stop_if_refuted(&restored)?;
        if nearest.as_ref().is_none_or(|(least, _)| allowance <= *least) {
            nearest = Some((allowance, restored));
        }
    }
    if let Some((allowance, mut y)) = nearest
        && sharpen::sharpen(stage.monitor, &mut y, allowance).is_ok()
    {
        stage.monitor.stop_if_refuted(&y)?;
    }
    Ok(())
}

/// `y` as multipliers of the user's rows, of which the largest is 1.
fn restore(y: &[f64], stage: &Stage<'_, '_>) -> Vec<f64> {
    let mut restored = vec![0.0; stage.monitor.problem.row_count()];
    for (j, y) in y.iter().enumerate() {
        if let Some((row, scale)) = stage.user_row(j) {
            restored[row] = y * scale;
        }
    }
    let largest = max_abs(&restored);
    restored.iter().map(|y| y / largest).collect()
}
