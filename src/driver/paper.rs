//! The attempts of [`Method::Paper`](crate::Method::Paper), on the problem as it was given.

use super::attempt::Intent;
use super::budget::Budget;
use super::error::SolveError;
use super::monitor::Monitor;
use super::stage::Stage;
use crate::analysis::Diagnosis;
use crate::methods::smoothing::paper::{Algorithm, Options};
use crate::presolve::{Scaling, Variant, View};
use crate::status::{Status, Strategy};

/// Runs from the user's start. Without one, or if that stalls, it runs from the paper's x⁰ = 1.
pub(super) fn run<'a>(monitor: &mut Monitor<'a>) -> Result<(Status, Algorithm<'a>), SolveError> {
    let ones = vec![1.0; monitor.problem.variables()];
    let start = monitor.request.start;
    let first = run_from(monitor, start.unwrap_or(&ones), "the method is set")?;
    if first.0 != Status::Stalled || start.is_none() {
        return Ok(first);
    }
    // A β that was chosen for the user's start need not admit the other.
    Ok(run_from(monitor, &ones, "the given start led nowhere").unwrap_or(first))
}

fn run_from<'a>(
    monitor: &mut Monitor<'a>,
    x: &[f64],
    reason: &'static str,
) -> Result<(Status, Algorithm<'a>), SolveError> {
    let Monitor {
        problem, settings, ..
    } = *monitor;
    let options = Options {
        parameters: &settings.paper,
        backend: settings.backend,
        tolerance: settings.tolerance,
    };
    let mut algorithm =
        Algorithm::new(problem, x.to_vec(), options).map_err(SolveError::Setting)?;
    let intent = Intent {
        strategy: Strategy::Paper,
        variant: Variant::Whole,
        scaling: Scaling::None,
        reason,
    };
    let diagnosis = Diagnosis::new(problem);
    let ended = monitor.attempt(intent, |monitor| {
        let view = View::of(problem, &diagnosis);
        algorithm.solve(&mut Stage::new(
            monitor,
            view,
            Strategy::Paper,
            Budget::UNLIMITED,
            &mut None,
        ))
    });
    Ok((ended.err().unwrap_or(Status::Stalled), algorithm))
}
