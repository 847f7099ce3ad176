//! The run without the rows that oppose their variable, such as a cap among the rows of an obstacle
//! problem.
//!
//! If the other rows are diagonally dominant, active-set steps solve them quickly. Their solution
//! either meets the opposing rows too, and solves the whole, or it is the vertex at which to seek a
//! certificate. That spares a linear program on a mesh, which is slow and ill-conditioned.

use super::inner::{Depth, FEWEST_VARIABLES, Planner, Scope, solve_reduced, take_over};
use crate::driver::certificate;
use crate::driver::monitor::Monitor;
use crate::driver::prepared::Reduced;
use crate::methods::Flow;
use crate::presolve::{Reduction, Variant};
use crate::problem::Problem;
use crate::status::Status;

pub(in crate::driver) fn without_opposing(monitor: &mut Monitor<'_>, planner: Planner) -> Flow {
    let problem = monitor.problem;
    let opposing = opposing_rows(problem);
    if problem.variables() < FEWEST_VARIABLES || opposing.is_empty() {
        return Ok(());
    }
    let Some(reduction) = Reduction::without_rows(problem, &opposing) else {
        return Ok(());
    };
    let reduced = &mut *Reduced::after(None, reduction);
    let rest = reduced.reduction.problem();
    if !reduced
        .workspace
        .diagnosis(rest)
        .dominance(rest)
        .is_nearly_dominant()
    {
        return Ok(());
    }
    let scope = Scope {
        depth: Depth::Steps,
        ..Scope::WHOLE
    };
    let start = monitor.request.start;
    let found = solve_reduced(
        monitor,
        (reduced, Variant::WithoutOpposing),
        start,
        (planner, scope),
    );
    let vertex = found
        .point
        .clone()
        .filter(|_| found.status == Status::Solved);
    take_over(monitor, found)?;
    vertex.map_or(Ok(()), |(x, _)| {
        certificate::seek_at_vertex(monitor, &x, &opposing)
    })
}

/// The rows without a positive diagonal entry, in the blocks where another row has one.
fn opposing_rows(problem: &Problem) -> Vec<usize> {
    let mut found = Vec::new();
    for i in (0..problem.variables()).filter(|&i| problem.block(i).len() > 1) {
        let rises = |&j: &usize| problem.rows().entry(j, i) > 0.0;
        if problem.block(i).any(|j| rises(&j)) {
            found.extend(problem.block(i).filter(|j| !rises(j)));
        }
    }
    found
}
