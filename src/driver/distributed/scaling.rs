//! The scaled copy of a piece, on which the entropy path runs.

use super::context::Run;
use crate::methods::{Context, Flow};
use crate::presolve::{Scales, first_violations, power_of_two, ruiz};
use crate::problem::Problem;

/// The piece with entries and violations of about 1, and the unit of each of its variables.
pub(super) fn scaled_copy(run: &mut Run<'_>) -> Flow<(Problem, Vec<f64>)> {
    let mut scaled = run.piece.problem.clone();
    let mut scales = ruiz(&scaled, (Scales::ones(&scaled), false), |largest| {
        run.ranks.share_max(largest);
        run.poll()
    })?;
    scaled.scale_matrix(&scales.rows, &scales.columns);
    rescale_vectors(&mut scaled, &scales);

    let violations = first_violations(&scaled);
    let count = violations
        .iter()
        .filter(|&&violation| violation > 0.0)
        .count();
    let total = run.ranks.sum(violations.iter().sum());
    let size = power_of_two(total / run.ranks.sum(count as f64).max(1.0));
    let units = scales.columns.iter().map(|scale| scale * size).collect();
    scales.rows.fill(size.recip());
    scales.columns.fill(size);
    rescale_vectors(&mut scaled, &scales);
    Ok((scaled, units))
}

/// Gives q and the bounds the `scales` of the rows and the columns.
fn rescale_vectors(problem: &mut Problem, scales: &Scales) {
    let (q, lower, upper) = problem.vectors_mut();
    for (q, scale) in q.iter_mut().zip(&scales.rows) {
        *q *= scale;
    }
    for ((lower, upper), unit) in lower.iter_mut().zip(upper).zip(&scales.columns) {
        *lower /= unit;
        *upper /= unit;
    }
}
