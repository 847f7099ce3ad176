//! Newton steps at μ = 0: make the least entry of each block exact, and repeat.
//!
//! This is the exact finish of the smoothing strategies. Where the matrix is dominant or the start
//! is close, it needs no smoothing before it.

mod choice;
mod front;
mod progress;
mod reduced;
mod step;

use super::stage::Stage;
use crate::linalg::Backend;
use crate::linalg::structure;
use crate::problem::Problem;
use crate::solver::face::Face;
use crate::solver::monitor::Flow;
use crate::solver::report::{Status, Strategy};
pub(super) use choice::Choice;
use choice::{Least, Rounding, Survey};
use front::Front;
pub(super) use progress::Effort;
use progress::Progress;
use step::{Step, Stepper};

/// A refining step gains at least these digits, since it may first have to clear errors far above
/// the ones that it measures.
const REFINING_FORCING: f64 = 1e-4;

/// A start with a smaller error than this is as exact as a step could make it.
const EXACT_START: f64 = 4.0 * f64::EPSILON;

pub(super) struct ActiveSet {
    choices: Vec<Choice>,
    least: Vec<Least>,
    front: Front,
    stepper: Stepper,
    /// Whether the matrix is like a discrete diffusion, through which a change travels cell by cell.
    is_mesh: Option<bool>,
}

impl ActiveSet {
    pub fn new(backend: Backend) -> Self {
        Self {
            choices: Vec::new(),
            least: Vec::new(),
            front: Front::default(),
            stepper: Stepper::new(backend),
            is_mesh: None,
        }
    }

    pub fn values_changed(&mut self) {
        self.stepper.values_changed();
        self.is_mesh = None;
    }

    /// Steps from `x`, first with the choices `guess` if given. Returns if the problem stays unsolved.
    pub fn run(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], guess: Option<&[Choice]>, effort: Effort) -> Flow {
        self.least.resize(x.len(), Least::default());
        self.choices.clear();
        if let Some(guess) = guess {
            self.choices.extend_from_slice(guess);
        } else {
            self.choices.resize(x.len(), Choice::NONE);
            self.submit_if_settled(stage, x)?;
        }
        let outcome = self.iterate(stage, x, effort);
        // The point reached may be the best so far, whatever ended the steps.
        if outcome.is_ok() || outcome != Err(Status::Solved) && stage.feasibility.is_none() {
            stage.submit(x, Strategy::ActiveSet)?;
        }
        outcome
    }

    /// Makes the first choices, and ends the run if the start is an answer as good as steps would give.
    /// Direct solves go on to rounding, so a start that merely passes the test is not enough for them.
    fn submit_if_settled(&mut self, stage: &mut Stage<'_, '_>, x: &[f64]) -> Flow {
        let (problem, settings) = (stage.problem, stage.monitor.settings);
        let error = self.choose(problem, x, Rounding::Normwise).error;
        if error <= EXACT_START || error <= settings.tolerance && self.stepper.would_iterate(problem, &self.choices, x)
        {
            stage.submit(x, Strategy::Start)?;
        }
        Ok(())
    }

    fn choose(&mut self, problem: &Problem, x: &[f64], rounding: Rounding<'_>) -> Survey {
        choice::choose(problem, x, rounding, &mut self.choices, &mut self.least)
    }

    /// [`ActiveSet::choose`], with the free boundary moved as far as it is predicted to go.
    fn choose_ahead(&mut self, problem: &Problem, x: &[f64], rounding: Rounding<'_>, progress: &Progress) -> Survey {
        let mut survey = self.choose(problem, x, rounding);
        if let Some(share) = progress.front_share().filter(|_| survey.changes > 0) {
            survey.changes += self.front.advance(problem, x, &mut self.choices, &mut self.least, share);
        }
        survey
    }

    fn iterate(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], effort: Effort) -> Flow {
        let (problem, settings) = (stage.problem, stage.monitor.settings);
        let is_monotone = effort == Effort::Full && stage.dominance.is_z_like();
        let is_mesh = is_monotone
            && *self.is_mesh.get_or_insert_with(|| !structure::expands(problem.rows(), |i| problem.block(i)));
        self.stepper.begin(is_monotone, effort != Effort::Full);
        let aim = settings.tolerance * settings.aim;
        let mut progress = Progress::new(effort, is_mesh, aim);
        loop {
            let step = self.stepper.take(stage, &self.choices, x, progress.forcing, Rounding::Normwise)?;
            if step == Step::Failed {
                return Ok(());
            }
            // A step that kept its system or solved to the end has most likely settled the problem.
            if (if self.stepper.is_iterative() { progress.is_closing() } else { step == Step::SameSystem })
                && settings.aim == 1.0
                && let Err(ended) = stage.submit(x, Strategy::ActiveSet)
            {
                return stage.record(Strategy::ActiveSet, 0.0, stage.monitor.best_error(), 1.0).and(Err(ended));
            }
            let survey = self.choose_ahead(problem, x, Rounding::Normwise, &progress);
            let goes_on = progress.update(survey, x.len());
            stage.record(Strategy::ActiveSet, 0.0, survey.error, 1.0)?;
            // A direct solver goes on to the exact choices even where the test would already pass.
            let is_exact = self.stepper.is_iterative() || survey.changes == 0 || survey.error < 1e-3 * aim;
            let is_final = survey.error <= aim && is_exact || survey.error <= settings.tolerance && progress.is_idle();
            if is_final || effort == Effort::Finish {
                stage.submit(x, Strategy::ActiveSet)?;
            }
            if is_final && stage.feasibility.is_none() {
                return self.refine(stage, x, Progress::new(effort, is_mesh, aim));
            }
            if !goes_on {
                return Ok(());
            }
        }
    }

    /// Goes on from a point whose errors are tiny beside ‖x‖∞ but which is no solution: large
    /// variables hide the errors of small ones. These steps measure each row by its own terms.
    fn refine(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], mut progress: Progress) -> Flow {
        let problem = stage.problem;
        let mut error = stage.offer(x, Strategy::ActiveSet).local;
        loop {
            let sizes = stage.local_sizes(x);
            let rounding = Rounding::Local(&sizes);
            let changes = self.choose_ahead(problem, x, rounding, &progress).changes;
            let goes_on = progress.update(Survey { error, changes }, x.len());
            if error <= progress.aim || progress.is_idle() {
                stage.monitor.stop_if_solved()?;
            }
            let forcing = progress.forcing.min(REFINING_FORCING);
            if !goes_on || self.stepper.take(stage, &self.choices, x, forcing, rounding)? == Step::Failed {
                return Ok(());
            }
            error = stage.offer(x, Strategy::ActiveSet).local;
            stage.record(Strategy::ActiveSet, 0.0, error, 1.0)?;
        }
    }
}

/// Step 2 for a degenerate face: every entry that is small at `x` is made exact by a rank-revealing solve.
pub(super) fn finish_on_face(stage: &mut Stage<'_, '_>, x: &[f64], threshold: f64) -> Flow {
    stage.monitor.begin_iteration()?;
    let (problem, mut slack) = (stage.problem, vec![0.0; stage.problem.row_count()]);
    problem.slack_into(x, &mut slack);
    let (face, mut x) = Face::near(problem, x, &slack, threshold);
    stage.credit = None;
    match face.project(problem, &mut x, stage.monitor.settings.backend, &mut stage.monitor.usage) {
        Ok(_) => stage.step_to(&x, Strategy::Face, 0.0, 1.0).map(drop),
        Err(_) => stage.monitor.poll(),
    }
}
