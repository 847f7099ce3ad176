//! Newton steps at μ = 0: make the least entry of each block exact, and repeat.
//!
//! This is the exact finish of the smoothing strategies. Where the matrix is dominant or the start
//! is close, it needs no smoothing before it.

mod choice;
mod front;
mod progress;
mod reduced;

use super::balance;
use super::stage::Stage;
use crate::linalg::{Square, Symmetry, System, structure};
use crate::solver::face::Face;
use crate::solver::monitor::Flow;
use crate::{Backend, Status, Strategy};
pub(super) use choice::Choice;
use choice::Least;
use front::Front;
pub(super) use progress::Effort;
use progress::Progress;
use reduced::Reduced;

/// Keeps a singular face solvable. Repeated steps remove its effect.
const PROXIMAL: f64 = 1e-13;

pub(super) struct ActiveSet {
    choices: Vec<Choice>,
    least: Vec<Least>,
    front: Front,
    reduced: Reduced,
    step: Vec<f64>,
    system: System,
    /// The proximal weight in the factors that `system` holds, if they are those of `reduced`.
    factored: Option<f64>,
    /// Found when first needed.
    balance: Option<Option<Vec<f64>>>,
    /// Whether the matrix is like a discrete diffusion, through which a change travels cell by cell.
    is_mesh: Option<bool>,
}

impl ActiveSet {
    pub fn new(backend: Backend) -> Self {
        let (choices, least, step, system) = (Vec::new(), Vec::new(), Vec::new(), System::new(backend));
        Self {
            choices,
            least,
            front: Front::default(),
            reduced: Reduced::default(),
            step,
            system,
            factored: None,
            balance: None,
            is_mesh: None,
        }
    }

    pub fn values_changed(&mut self) {
        (self.factored, self.balance, self.is_mesh) = (None, None, None);
    }

    /// Steps from `x`, first with the choices `guess` if given. Returns if the problem stays unsolved.
    pub fn run(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], guess: Option<&[Choice]>, effort: Effort) -> Flow {
        self.least.resize(x.len(), Least::default());
        self.choices.clear();
        if let Some(guess) = guess {
            self.choices.extend_from_slice(guess);
        } else {
            self.choices.resize(x.len(), Choice::NONE);
            if choice::choose(stage.problem, x, &mut self.choices, &mut self.least).error
                <= stage.monitor.settings.tolerance
            {
                stage.submit(x, Strategy::Start)?;
            }
        }
        let outcome = self.iterate(stage, x, effort);
        // The point reached may be the best so far, whatever ended the steps.
        if outcome.is_ok() || outcome != Err(Status::Solved) && stage.feasibility.is_none() {
            stage.submit(x, Strategy::ActiveSet)?;
        }
        outcome
    }

    fn iterate(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], effort: Effort) -> Flow {
        let (problem, settings) = (stage.problem, stage.monitor.settings);
        let is_monotone = effort == Effort::Full && stage.dominance.is_z_like();
        let is_mesh = is_monotone
            && *self.is_mesh.get_or_insert_with(|| !structure::expands(problem.rows(), |i| problem.block(i)));
        let aim = settings.tolerance * settings.aim;
        let mut progress = Progress::new(effort, is_mesh, aim);
        let mut proximal = if effort == Effort::Full { 0.0 } else { PROXIMAL };
        loop {
            stage.monitor.begin_iteration()?;
            let kept_system = loop {
                if let Some(kept) = self.find_step(stage, x, proximal, progress.forcing) {
                    break kept;
                }
                stage.monitor.poll()?;
                if proximal >= 1e-8 {
                    return Ok(());
                }
                proximal = (proximal * 1e3).max(PROXIMAL);
            };
            self.reduced.apply(problem, &self.step, is_monotone, x);
            // A step that kept its system or solved to the end has most likely settled the problem.
            if (if self.system.is_iterative() { progress.is_closing() } else { kept_system })
                && settings.aim == 1.0
                && let Err(ended) = stage.submit(x, Strategy::ActiveSet)
            {
                return stage.record(Strategy::ActiveSet, 0.0, stage.monitor.best_error(), 1.0).and(Err(ended));
            }
            let mut survey = choice::choose(problem, x, &mut self.choices, &mut self.least);
            if let Some(share) = progress.front_share().filter(|_| survey.changes > 0) {
                survey.changes += self.front.advance(problem, x, &mut self.choices, &mut self.least, share);
            }
            let goes_on = progress.update(survey, x.len());
            stage.record(Strategy::ActiveSet, 0.0, survey.error, 1.0)?;
            // A direct solver goes on to the exact choices even where the test would already pass.
            let is_exact = self.system.is_iterative() || survey.changes == 0 || survey.error < 1e-3 * aim;
            let is_final = survey.error <= aim && is_exact || survey.error <= settings.tolerance && progress.is_idle();
            if is_final || effort == Effort::Finish {
                stage.submit(x, Strategy::ActiveSet)?;
            }
            if !goes_on {
                return Ok(());
            }
        }
    }

    /// Puts `x` on the chosen bounds and solves for the step of the rest.
    /// Returns whether the last system could be kept, or `None` if there is no step.
    fn find_step(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], proximal: f64, forcing: f64) -> Option<bool> {
        let problem = stage.problem;
        let is_new = self.reduced.select(problem, &self.choices, x) || self.factored != Some(proximal);
        let balance = self.balance.get_or_insert_with(|| {
            let is_narrow = problem.row_count() == x.len() && structure::is_narrow(problem.rows());
            if is_narrow { None } else { balance::find(problem) }
        });
        if is_new {
            self.reduced.build(problem, x, balance.as_deref(), proximal);
        } else {
            self.reduced.update_rhs(problem, x);
        }
        let symmetry = if balance.is_some() { Symmetry::Symmetric } else { Symmetry::General };
        let matrix = Square { rows: self.reduced.matrix.rows(), symmetry, labels: Some(&self.reduced.variables) };
        let usage = &mut stage.monitor.usage;
        self.step.resize(self.reduced.rhs.len(), 0.0);
        let factored = if is_new {
            self.system.new_pattern();
            self.system.factor(matrix, usage)
        } else {
            Ok(())
        };
        let solved = factored
            .and_then(|()| self.system.solve(matrix, &self.reduced.rhs, &mut self.step, forcing, usage))
            .is_ok();
        self.factored = solved.then_some(proximal);
        solved.then_some(!is_new)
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
