//! Turns the multipliers of a linear program into a certificate for the user's problem.

use super::sharpen::sharpen;
use crate::analysis::Diagnosis;
use crate::driver::monitor::Monitor;
use crate::methods::Flow;
use crate::presolve::View;
use crate::sparse::max_abs;

/// Multipliers below each of these shares of the largest are in turn taken for noise.
const NOISE_LEVELS: [f64; 2] = [1e-12, 1e-9];

/// A y that would be a certificate with one of these allowances on Nᵀy is worth sharpening.
const ALLOWANCES: [f64; 2] = [1e-12, 1e-9];

/// Tries `y` with more and more of it taken for noise, and sharpens the form that comes nearest.
pub(super) fn stop_if_refuted(y: &mut [f64], view: &View<'_>, monitor: &mut Monitor<'_>) -> Flow {
    let problem = view.user;
    let size = max_abs(y);
    let mut nearest: Option<(f64, Vec<f64>)> = None;
    for noise in NOISE_LEVELS {
        for y in y.iter_mut().filter(|y| y.abs() < noise * size) {
            *y = 0.0;
        }
        let restored = restore(y, view);
        let Some(allowance) = ALLOWANCES
            .into_iter()
            .find(|&allowance| problem.is_refuted_within(&restored, allowance))
        else {
            monitor.ledger.poll()?;
            continue;
        };
        monitor.stop_if_refuted(&restored)?;
        if nearest
            .as_ref()
            .is_none_or(|(least, _)| allowance <= *least)
        {
            nearest = Some((allowance, restored));
        }
    }
    if let Some((allowance, mut y)) = nearest
        && sharpen(monitor, &mut y, allowance).is_ok()
    {
        monitor.stop_if_refuted(&y)?;
    }
    Ok(())
}

/// The same for multipliers of the monitor's own rows, whose errors are those of rounding.
pub(in crate::driver) fn stop_if_nearly_refuted(
    mut y: Vec<f64>,
    monitor: &mut Monitor<'_>,
) -> Flow {
    let problem = monitor.problem;
    stop_if_refuted(
        &mut y,
        &View::of(problem, &Diagnosis::new(problem)),
        monitor,
    )
}

/// `y` as multipliers of the user's rows, of which the largest is 1.
fn restore(y: &[f64], view: &View<'_>) -> Vec<f64> {
    let mut restored = vec![0.0; view.user.row_count()];
    for (j, y) in y.iter().enumerate() {
        if let Some((row, scale)) = view.user_row(j) {
            restored[row] = y * scale;
        }
    }
    let largest = max_abs(&restored);
    restored.iter().map(|y| y / largest).collect()
}
