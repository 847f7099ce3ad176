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

use super::Strategy;
use super::monitor::{Flow, Monitor};
use active_set::Effort;
use barrier::Start;
use frame::{Frame, Units};
use stage::{Stage, Tools};

/// What a [`Solver`](crate::Solver) keeps between solves: a frame with its tools for each kind of units.
#[derive(Default)]
pub(crate) struct Workspace([Option<(Frame, Tools)>; 4]);

impl Workspace {
    /// Forgets what depends on the values of N.
    pub fn values_changed(&mut self) {
        self.0.iter_mut().flatten().for_each(|(frame, _)| frame.values_changed());
    }

    fn enter<'s, 'm>(&'s mut self, units: Units, monitor: &'s mut Monitor<'m>) -> (Stage<'s, 'm>, &'s mut Tools) {
        let (problem, backend) = (monitor.problem, monitor.settings.backend);
        let (frame, tools) =
            self.0[units as usize].get_or_insert_with(|| (Frame::new(problem, units), Tools::new(backend)));
        if frame.refresh(problem) {
            tools.values_changed();
        }
        (Stage::new(frame, monitor), tools)
    }
}

/// Any strategy ends the run through `?`. `Ok` means that all of them stalled.
pub(super) fn run(monitor: &mut Monitor<'_>, workspace: &mut Workspace, start: Option<&[f64]>) -> Flow {
    // Dominant matrices and close starts need no smoothing.
    let (mut stage, tools) = workspace.enter(Units::User, monitor);
    let mut x = stage.frame.point(stage.problem, start);
    let is_dominant = stage.dominance.is_dominant();
    match (is_dominant, start) {
        (true, _) => tools.active_set.run(&mut stage, &mut x, None, Effort::Full)?,
        (false, Some(_)) => tools.active_set.run(&mut stage, &mut x, None, Effort::Warm)?,
        (false, None) => stage.submit(&x, Strategy::Start).map(drop)?,
    }
    stage.monitor.begin_iteration()?;
    if !is_dominant && scaling::may_be_dominant(stage.problem) {
        let (mut stage, tools) = workspace.enter(Units::Dominant, monitor);
        if stage.dominance.is_dominant() {
            let mut x = stage.frame.point(stage.problem, start);
            tools.active_set.run(&mut stage, &mut x, None, Effort::Full)?;
        }
    }

    // Entropy weights suit a regular matrix, and barrier weights a singular one.
    let (mut stage, tools) = workspace.enter(Units::Fitted, monitor);
    let compliance = tools.newton.compliance(&mut stage);
    if compliance.is_some() {
        continuation::follow(&mut stage, tools, compliance)?;
    }
    barrier::follow(&mut stage, tools, Start::Near(compliance))?;
    certificate::search(&mut stage)?;
    if compliance.is_none() {
        continuation::follow(&mut stage, tools, None)?;
    }
    barrier::follow(&mut stage, tools, Start::Far)?;

    // Where the fit misleads, the user's own units with Ruiz's scaling may not.
    let (mut stage, tools) = workspace.enter(Units::Ruiz, monitor);
    barrier::follow(&mut stage, tools, Start::Tethered)?;
    certificate::search(&mut stage)?;
    pivoting::search(&mut stage, tools)
}
