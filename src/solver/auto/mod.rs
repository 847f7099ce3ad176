//! The default method: a plan of strategies, cheapest first, until one ends the run.

mod active_set;
mod balance;
mod barrier;
mod certificate;
mod continuation;
mod frame;
mod newton;
mod pivoting;
mod scaling;
mod stage;

use super::monitor::{Flow, Monitor};
use super::Strategy;
use crate::Backend;
use active_set::Effort;
use frame::{Frame, Units};
use stage::{Stage, Tools};

/// What a [`Solver`](crate::Solver) keeps between solves.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The user's problem, reordered if that helps, and its scaled copy.
    plain: Option<(Frame, Tools)>,
    scaled: Option<(Frame, Tools)>,
}

impl Workspace {
    /// Forgets what depends on the values of N.
    pub fn values_changed(&mut self) {
        for (frame, tools) in [&mut self.plain, &mut self.scaled].into_iter().flatten() {
            frame.values_changed();
            tools.values_changed();
        }
    }
}

fn enter<'s, 'm>(kept: &'s mut Option<(Frame, Tools)>, units: Units, monitor: &'s mut Monitor<'m>) -> (Stage<'s, 'm>, &'s mut Tools) {
    let (problem, backend): (_, Backend) = (monitor.problem, monitor.settings.backend);
    let (frame, tools) = kept.get_or_insert_with(|| (Frame::new(problem, units), Tools::new(backend)));
    if frame.refresh(problem) {
        tools.values_changed();
    }
    (Stage::new(frame, monitor), tools)
}

/// Returns `Ok` only if every strategy has stalled.
pub(super) fn run(monitor: &mut Monitor<'_>, workspace: &mut Workspace, start: Option<&[f64]>) -> Flow {
    let only = std::env::var("ONLY").unwrap_or_default(); //TRACE
    // Dominant matrices and close starts need neither scaling nor smoothing.
    let (mut stage, tools) = enter(&mut workspace.plain, Units::User, monitor);
    let dominant = stage.dominance.is_dominant();
    let mut x = stage.frame.point(stage.problem, start);
    if only.is_empty() //TRACE
    && (dominant || start.is_some()) {
        tools.active_set.run(&mut stage, &mut x, None, if dominant { Effort::Full } else { Effort::Warm })?;
    }
    stage.submit(&x, if start.is_some() || !dominant { Strategy::Start } else { Strategy::ActiveSet })?;

    let (mut stage, tools) = enter(&mut workspace.scaled, Units::Equilibrated, monitor);
    if !dominant && stage.dominance.is_dominant() && only.is_empty() {
        let mut x = stage.frame.point(stage.problem, start);
        tools.active_set.run(&mut stage, &mut x, None, Effort::Full)?;
    }
    if only == "e" { return continuation::follow(&mut stage, tools); } //TRACE
    if only == "b" { return barrier::follow(&mut stage, tools, barrier::Start::Fitted); } //TRACE
    if only == "p" { return pivoting::search(&mut stage, tools); } //TRACE
    if stage.dominance.positive >= 1.0 {
        continuation::follow(&mut stage, tools)?;
    }
    barrier::follow(&mut stage, tools, barrier::Start::Fitted)?;
    certificate::search(&mut stage)?;
    barrier::follow(&mut stage, tools, barrier::Start::Far)?;
    if stage.dominance.positive < 1.0 {
        continuation::follow(&mut stage, tools)?;
    }
    pivoting::search(&mut stage, tools)
}
