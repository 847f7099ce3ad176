//! What the nested runs have in common.

use crate::driver::certificate;
use crate::driver::monitor::Monitor;
use crate::driver::monitor::nested::Found;
use crate::driver::prepared::{Reduced, Workspace};
use crate::driver::request::Request;
use crate::methods::{Flow, Halt};
use crate::presolve::Variant;
use crate::status::Status;

/// With fewer variables a solve takes too little time for another form to matter.
pub(super) const FEWEST_VARIABLES: usize = 100;

/// How much of the plan a run carries out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::driver) struct Scope {
    /// Whether the problem has yet to be presolved.
    pub presolves: bool,
    /// Whether it may still have a border to set aside.
    pub sets_border_aside: bool,
    pub depth: Depth,
    /// Whether to test if its solution is the least or the greatest.
    pub tests_extreme: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::driver) enum Depth {
    /// The methods that gain from a start, which follow no path.
    Steps,
    /// Those, and the first paths.
    FirstPaths,
    /// Only the attempts after those, which seldom succeed.
    LastResorts,
    All,
}

impl Scope {
    /// The same, but without the last resorts unless those are all that it has.
    pub fn first(self) -> Self {
        let depth = if self.depth == Depth::All {
            Depth::FirstPaths
        } else {
            self.depth
        };
        Self { depth, ..self }
    }

    pub const WHOLE: Self = Self {
        presolves: true,
        sets_border_aside: true,
        depth: Depth::All,
        tests_extreme: false,
    };
}

/// Carries out the plan for the monitor's problem.
pub(in crate::driver) type Planner = fn(&mut Monitor<'_>, &mut Workspace, Scope) -> Status;

/// Solves the `reduced` form of the monitor's problem, from the `start` of that.
pub(super) fn solve_reduced(
    monitor: &mut Monitor<'_>,
    (reduced, variant): (&mut Reduced, Variant),
    start: Option<&[f64]>,
    (planner, scope): (Planner, Scope),
) -> Found {
    let Reduced {
        reduction,
        workspace,
    } = reduced;
    let start = start.map(|start| reduction.convert(start));
    let request = Request {
        start: start.as_deref(),
        ..monitor.request
    };
    let mut found = monitor.nest((reduction.problem(), variant), request, |inner| {
        planner(inner, workspace, scope)
    });
    if let Some((x, _)) = &mut found.point {
        *x = reduction.restore(monitor.problem, x);
    }
    found.certificate = found
        .certificate
        .map(|y| reduction.restore_certificate(monitor.problem, &y));
    found
}

/// Tests what was `found`, in the terms of the monitor's problem. Ends the run if that settles it,
/// or if the nested run has met a limit.
pub(super) fn take_over(monitor: &mut Monitor<'_>, found: Found) -> Flow {
    if let Some((x, strategy)) = &found.point {
        monitor.offer(x, *strategy);
    }
    // A part on its own may be refuted by a constant that is only rounding beside the whole, and
    // that the test of a solution would let pass. The run on the whole decides that.
    let is_clear = |y: &Vec<f64>| {
        monitor
            .problem
            .conflict(y)
            .is_none_or(|conflict| !conflict.may_be_rounding)
    };
    if let Some(y) = found.certificate.filter(is_clear) {
        certificate::stop_if_nearly_refuted(y, monitor)?;
    }
    monitor.stop_if_solved()?;
    match found.status {
        Status::Solved | Status::Infeasible | Status::Stalled => Ok(()),
        limit => Err(Halt::Run(limit)),
    }
}
