//! Looks for a Farkas certificate.
//!
//! Minimising the total violation of the rows over the bounds is a linear program that always has
//! a solution. As a monotone problem it reads `x ⟂ −Nᵀy` and `y ⟂ N x + q` with `|y| ≤ 1`, and its
//! y is a certificate unless the violation is 0.

use super::barrier::{self, Start};
use super::frame::Frame;
use super::stage::{Stage, Tools};
use crate::problem::{Csr, max_abs};
use crate::solver::monitor::{Flow, Monitor};
use crate::{Problem, Residual, Status};

pub(super) struct Feasibility {
    auxiliary: Problem,
    /// The variables before y.
    offset: usize,
}

pub(super) fn search(stage: &mut Stage<'_, '_>) -> Flow {
    let Some(feasibility) = Feasibility::new(stage.problem) else { return Ok(()) };
    let mut tools = Tools::new(stage.monitor.settings.backend);
    let mut inner = Stage::new(stage.frame, stage.monitor);
    (inner.problem, inner.feasibility) = (&feasibility.auxiliary, Some(&feasibility));
    // The judge says `Stalled` once the rows prove feasible, which ends this search alone.
    match barrier::follow(&mut inner, &mut tools, Start::Near(None)) {
        Err(Status::Stalled) => Ok(()),
        other => other,
    }
}

impl Feasibility {
    fn new(problem: &Problem) -> Option<Self> {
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
            let (negative, positive) = problem.multiplier_signs(i);
            for j in problem.block(i) {
                lower[n + j] = -f64::from(negative);
                upper[n + j] = f64::from(positive);
            }
        }
        Some(Self { auxiliary, offset: n })
    }

    /// Ends the run if the y of `point`, cleared of noise, refutes the user's problem.
    pub fn judge(&self, point: &[f64], frame: &Frame, monitor: &mut Monitor<'_>) -> Flow<f64> {
        let mut point = point.to_vec();
        self.auxiliary.clamp(&mut point);
        let mut slack = vec![0.0; point.len()];
        let residual = Residual::of_parts(&self.auxiliary.measure(&point, &mut slack));
        let violated = |j: usize| (self.auxiliary.upper()[j] * -slack[j]).max(self.auxiliary.lower()[j] * -slack[j]);
        let is_feasible = (self.offset..point.len()).all(|j| violated(j) < 1e-10);
        let y = &mut point[self.offset..];
        let size = max_abs(y);
        for noise in [1e-15, 1e-12, 1e-9, 1e-6] {
            y.iter_mut().filter(|y| y.abs() < noise * size).for_each(|y| *y = 0.0);
            let mut restored = frame.restore_multipliers(y);
            let largest = max_abs(&restored);
            restored.iter_mut().for_each(|y| *y /= largest);
            monitor.stop_if_refuted(restored)?;
        }
        if is_feasible { Err(Status::Stalled) } else { Ok(residual.backward) }
    }
}
