//! Looks for a Farkas certificate, by the interior-point method on a linear program.

mod adjoint;
mod feasibility;
mod multipliers;
mod sharpen;
mod skew;
mod vertex;

use super::budget::{ALWAYS_ALLOWED, Budget};
use super::monitor::support;
use super::plan::options;
use super::stage::{Judge, Stage};
use crate::analysis::Diagnosis;
use crate::methods::{Flow, Halt, Newton, Stall, interior_point};
use crate::presolve::View;
use crate::problem::Problem;
use crate::status::Status;
pub(super) use adjoint::seek_at_vertex;
use feasibility::Feasibility;
pub(super) use multipliers::stop_if_nearly_refuted;
use vertex::Vertex;

/// Its linear programs have the stage's finish, and avoid pivoting if that does.
pub(super) fn seek(stage: &mut Stage<'_, '_>) -> Flow<Stall> {
    // Such a matrix may be singular to rounding, but it is known to have a solution.
    if stage.view.user.has_chained_dominance(0.0, 0.0) {
        return Err(Halt::Unsuited("dominance proves that a solution exists"));
    }
    let feasibility = Feasibility::new(stage.view)
        .ok_or(Halt::Unsuited("the linear program would be too large"))?;
    let outcome = solve_program(stage, &feasibility.auxiliary, &feasibility);
    if outcome == Err(Halt::Run(Status::Infeasible)) {
        shorten(stage);
    }
    outcome
}

/// Goes from the run's certificate to one from which no row can be left out, if that takes no more
/// work than the run so far.
fn shorten(stage: &mut Stage<'_, '_>) {
    let known = stage.monitor.certificate().filter(|y| support(y) > 1);
    let Some(vertex) = known.and_then(|known| Vertex::new(stage.view, known)) else {
        return;
    };
    let work = stage.monitor.ledger.usage.work;
    stage.meter.work_before = work;
    stage.meter.budget = Budget::Work(work.max(ALWAYS_ALLOWED));
    // However this ends, the monitor holds a certificate.
    let _ = solve_program(stage, &vertex.auxiliary, &vertex);
}

/// Follows the central path of a linear `program`, whose points go to the `judge`.
fn solve_program(stage: &mut Stage<'_, '_>, program: &Problem, judge: &dyn Judge) -> Flow<Stall> {
    let diagnosis = Diagnosis::new(program);
    let view = View::of(program, &diagnosis);
    let linear = options::linear(view, stage.monitor, stage.finish.linear.avoids_pivoting)?;
    let options = interior_point::Options {
        linear,
        ..Default::default()
    };
    let mut newton = Newton::new(linear.backend);
    interior_point::solve(
        program,
        &mut newton,
        &options,
        &mut stage.auxiliary(view, judge, &mut None),
    )
}
