//! The run on the [condensed](crate::presolve::Condensed) problem.

use super::inner::{Planner, Scope, take_over};
use crate::driver::monitor::Monitor;
use crate::driver::prepared::{Dense, Workspace};
use crate::driver::request::Request;
use crate::methods::Flow;
use crate::presolve::{Condensed, Variant};

/// The dense problem is solved to this share of the target, since its errors have another measure.
const SAFETY: f64 = 0.01;

/// Returns whether the problem could be condensed.
pub(in crate::driver) fn condensed(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
    planner: Planner,
) -> Flow<bool> {
    let problem = monitor.problem;
    let mut dense = match workspace.condensed.take() {
        Some(dense) if !dense.is_stale && dense.condensed.fits(problem) => dense,
        earlier => {
            monitor.ledger.begin_iteration()?;
            let symmetrizer = workspace
                .diagnosis(problem)
                .symmetrizer(problem, &monitor.ledger.usage.stop)?;
            let earlier = earlier.map(|dense| dense.condensed);
            match Condensed::new(problem, symmetrizer, earlier, &mut monitor.ledger.usage) {
                Ok(condensed) => Box::new(Dense {
                    condensed,
                    workspace: Workspace::default(),
                    is_stale: false,
                }),
                Err(cause) => {
                    log::info!("the problem is not condensed: {cause}");
                    return monitor.ledger.poll().map(|()| false);
                }
            }
        }
    };
    let Dense {
        condensed,
        workspace: inner,
        ..
    } = &mut *dense;
    if condensed.write_vectors(problem).is_none() {
        return Ok(false);
    }
    let start = monitor.request.start.map(|start| condensed.convert(start));
    let request = Request {
        start: start.as_deref(),
        target: SAFETY * monitor.request.target,
        ..monitor.request
    };
    let mut found = monitor.nest(
        (&condensed.problem, Variant::Condensed),
        request,
        |monitor| planner(monitor, inner, Scope::WHOLE),
    );
    if let Some((x, _)) = &mut found.point {
        *x = condensed.restore(problem, x);
    }
    // Its multipliers carry the rounding of the factors, so the whole problem gets its own search.
    found.certificate = None;
    workspace.condensed = Some(dense);
    take_over(monitor, found).map(|()| true)
}
