//! The default method: a plan of strategies, cheapest first, until one ends the run.

mod active_set;
mod balance;
mod barrier;
mod certificate;
mod continuation;
mod frame;
mod newton;
mod pivoting;
mod relaxation;
mod scaling;
mod stage;

use super::monitor::{Flow, Monitor};
use super::report::Strategy;
use active_set::Effort;
use barrier::Start;
use frame::{Frame, Units};
use relaxation::Relaxation;
use stage::{Stage, Tools};

/// With a smaller backward error, a point is worth correcting.
const NEARLY_SOLVED: f64 = 1e-9;

/// A correction must leave at most this share of the local error to be followed by another.
const CORRECTION_GAIN: f64 = 0.1;

/// What a [`Solver`](crate::Solver) keeps between solves: a frame with its tools for each kind of units.
#[derive(Default)]
pub(crate) struct Workspace {
    frames: [Option<(Frame, Tools)>; 4],
    /// Set if the frames are images of this, and not of the user's problem.
    relaxation: Option<Relaxation>,
}

impl Workspace {
    fn relaxed(relaxation: Relaxation) -> Self {
        Self { relaxation: Some(relaxation), ..Self::default() }
    }

    /// Forgets what depends on the values of N.
    pub fn values_changed(&mut self) {
        self.frames.iter_mut().flatten().for_each(|(frame, _)| frame.values_changed());
    }

    fn enter<'s, 'm>(&'s mut self, units: Units, monitor: &'s mut Monitor<'m>) -> Flow<(Stage<'s, 'm>, &'s mut Tools)> {
        monitor.poll()?;
        let relaxation = self.relaxation.as_ref();
        let (problem, stop) = (stage::source(relaxation, monitor.problem), &monitor.usage.stop);
        let (frame, tools) = match &mut self.frames[units as usize] {
            Some(kept) => kept,
            empty => empty.insert((Frame::new(problem, units, stop)?, Tools::new(monitor.settings.backend))),
        };
        if frame.refresh(problem, stop)? {
            tools.values_changed();
        }
        Ok((Stage::new(frame, relaxation, monitor), tools))
    }
}

/// Any strategy ends the run through `?`. `Ok` means that all of them stalled.
pub(super) fn run(monitor: &mut Monitor<'_>, workspace: &mut Workspace, start: Option<&[f64]>) -> Flow {
    take_exact_steps(monitor, workspace, start)?;
    monitor.begin_iteration()?;
    if let Some(mut relaxed) = Relaxation::without_idle(monitor.problem).map(Workspace::relaxed) {
        take_exact_steps(monitor, &mut relaxed, start)?;
        smooth(monitor, &mut relaxed)?;
    }
    let compliance = smooth(monitor, workspace)?;
    let corrected = correct(monitor, f64::INFINITY)?;
    seek_certificate(monitor, Relaxation::of_slight_rows(monitor.problem))?;
    try_last_resorts(monitor, workspace, compliance)?;
    correct(monitor, corrected).map(drop)
}

/// Looks for a certificate that is made of the marked rows alone.
pub(super) fn seek_certificate_among(monitor: &mut Monitor<'_>, rows: &[bool]) -> Flow {
    seek_certificate(monitor, Relaxation::keeping(monitor.problem, rows))
}

fn seek_certificate(monitor: &mut Monitor<'_>, relaxation: Option<Relaxation>) -> Flow {
    let Some(mut workspace) = relaxation.map(Workspace::relaxed) else { return Ok(()) };
    certificate::search(&mut workspace.enter(Units::Fitted, monitor)?.0)
}

/// Dominant matrices and close starts need no smoothing. A start that leads nowhere is followed by
/// all that a cold solve does, so it cannot make the outcome worse.
fn take_exact_steps(monitor: &mut Monitor<'_>, workspace: &mut Workspace, start: Option<&[f64]>) -> Flow {
    if start.is_some() {
        step_from(monitor, workspace, start)?;
    }
    step_from(monitor, workspace, None)
}

fn step_from(monitor: &mut Monitor<'_>, workspace: &mut Workspace, start: Option<&[f64]>) -> Flow {
    let (mut stage, tools) = workspace.enter(Units::User, monitor)?;
    let mut x = stage.frame.point(stage.problem, start);
    let is_dominant = stage.dominance.is_dominant();
    match (is_dominant, start) {
        (true, _) => tools.active_set.run(&mut stage, &mut x, None, Effort::Full)?,
        (false, Some(_)) => tools.active_set.run(&mut stage, &mut x, None, Effort::Warm)?,
        (false, None) => stage.submit(&x, Strategy::Start).map(drop)?,
    }
    if !is_dominant && scaling::may_be_dominant(stage.problem) {
        let (mut stage, tools) = workspace.enter(Units::Dominant, monitor)?;
        if stage.dominance.is_dominant() {
            let mut x = stage.frame.point(stage.problem, start);
            tools.active_set.run(&mut stage, &mut x, None, Effort::Full)?;
        }
    }
    Ok(())
}

/// Entropy weights suit a regular matrix, and barrier weights a singular one. Returns the matrix's
/// [compliance](newton::Newton::compliance).
fn smooth(monitor: &mut Monitor<'_>, workspace: &mut Workspace) -> Flow<Option<f64>> {
    let (mut stage, tools) = workspace.enter(Units::Fitted, monitor)?;
    let compliance = tools.newton.compliance(&mut stage);
    if compliance.is_some() {
        continuation::follow(&mut stage, tools, compliance)?;
    }
    barrier::follow(&mut stage, tools, Start::Near(compliance))?;
    certificate::search(&mut stage)?;
    Ok(compliance)
}

/// Where the best point is right only in its large variables, solves for its correction, and again
/// while that pays. `error_before`, like the result, is the local error of the last point so corrected.
fn correct(monitor: &mut Monitor<'_>, mut error_before: f64) -> Flow<f64> {
    while let Some((x, residual)) = monitor.best()
        && residual.backward <= NEARLY_SOLVED
        && residual.local > monitor.settings.tolerance
        && residual.local < CORRECTION_GAIN * error_before
        && let Some(correction) = Relaxation::around(monitor.problem, x, monitor.settings.tolerance)
    {
        error_before = residual.local;
        smooth(monitor, &mut Workspace::relaxed(correction))?;
    }
    Ok(error_before)
}

fn try_last_resorts(monitor: &mut Monitor<'_>, workspace: &mut Workspace, compliance: Option<f64>) -> Flow {
    let (mut stage, tools) = workspace.enter(Units::Fitted, monitor)?;
    if compliance.is_none() {
        continuation::follow(&mut stage, tools, None)?;
    }
    barrier::follow(&mut stage, tools, Start::Far)?;

    // Where the fit misleads, the user's own units with Ruiz's scaling may not.
    let (mut stage, tools) = workspace.enter(Units::Ruiz, monitor)?;
    barrier::follow(&mut stage, tools, Start::Tethered)?;
    certificate::search(&mut stage)?;
    pivoting::search(&mut stage, tools)
}
