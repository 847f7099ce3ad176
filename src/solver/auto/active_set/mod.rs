//! Newton steps at μ = 0: make the least entry of each block exact, and repeat.
//!
//! This is the exact finish of the smoothing strategies. Where the matrix is dominant or the start
//! is close, it needs no smoothing before it.

mod choice;
mod front;
mod reduced;

use super::balance;
use super::stage::Stage;
use crate::linalg::{Square, Symmetry, System, structure};
use crate::solver::face::Face;
use crate::solver::monitor::Flow;
use crate::{Backend, Strategy};
pub(super) use choice::Choice;
use choice::{Least, Survey};
use front::Front;
use reduced::Reduced;

pub(super) fn knob(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) } //TRACE

/// How long to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// The matrix is dominant: go on while there is progress.
    Full,
    /// From the answer to a nearby problem.
    Warm,
    /// From a smoothed point: go on while the changes keep halving.
    Finish,
}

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
    is_mesh: Option<bool>,
}

/// Decides when the steps have stopped paying.
struct Progress {
    patience: usize,
    ratio: f64,
    fewest: f64,
    least_error: f64,
    idle: usize,
}

impl Progress {
    fn new(effort: Effort) -> Self {
        let (patience, ratio) = match effort {
            Effort::Full => (12, 0.9),
            Effort::Warm => (3, 0.7),
            Effort::Finish => (knob("FP", 1.0) as usize, knob("FR", 0.6)),
        };
        Self { patience, ratio, fewest: f64::INFINITY, least_error: f64::INFINITY, idle: 0 }
    }

    fn goes_on(&mut self, survey: Survey) -> bool {
        let fewer = survey.changes > 0 && survey.changes as f64 <= self.ratio * self.fewest;
        let closer = survey.error < 0.25 * self.least_error;
        self.fewest = if fewer { survey.changes as f64 } else { self.fewest };
        self.least_error = if closer { survey.error } else { self.least_error };
        self.idle = if fewer || closer { 0 } else { self.idle + 1 };
        self.idle < self.patience && (self.idle < 2 || survey.changes > 0) && survey.error.is_finite()
    }
}

impl ActiveSet {
    pub fn new(backend: Backend) -> Self {
        let (choices, least, step, system) = (Vec::new(), Vec::new(), Vec::new(), System::new(backend));
        Self { choices, least, front: Front::default(), reduced: Reduced::default(), step, system, factored: None, balance: None, is_mesh: None }
    }

    pub fn values_changed(&mut self) {
        (self.factored, self.balance) = (None, None);
    }

    /// Steps from `x`, first with the choices `guess` if given. Returns if the problem stays unsolved.
    pub fn run(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], guess: Option<&[Choice]>, effort: Effort) -> Flow {
        self.least.resize(x.len(), Least::default());
        self.choices.clear();
        let survey = if let Some(guess) = guess {
            self.choices.extend_from_slice(guess);
            Survey { error: 1.0, changes: x.len() }
        } else {
            self.choices.resize(x.len(), Choice::NONE);
            let survey = choice::choose(stage.problem, x, &mut self.choices, &mut self.least);
            if survey.error <= stage.monitor.settings.tolerance {
                stage.submit(x, Strategy::Start)?;
            }
            survey
        };
        let outcome = self.iterate(stage, x, survey, effort);
        if outcome != Err(crate::Status::Solved) {
            stage.submit(x, Strategy::ActiveSet)?;
        }
        outcome
    }

    fn iterate(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], mut survey: Survey, effort: Effort) -> Flow {
        let (problem, tolerance) = (stage.problem, stage.monitor.settings.tolerance);
        let aim = tolerance * stage.monitor.settings.aim;
        let is_monotone = effort == Effort::Full && stage.dominance.is_z_like();
        let is_mesh = is_monotone && *self.is_mesh.get_or_insert_with(|| !structure::expands(problem.rows(), |i| problem.block(i)));
        let (mut progress, mut share, mut first) = (Progress::new(effort), knob("SHARE", 1.0), true);
        let mut proximal = if effort == Effort::Full { 0.0 } else { knob("PROX", PROXIMAL) };
        loop {
            stage.monitor.begin_iteration()?;
            let mut freed = 0;
            if is_mesh && survey.changes > 0 && share > 0.1 && !first {
                freed = self.front.advance(problem, &mut self.choices, &mut self.least, share);
            }
            first = false;
            // While the choices still change, a rough solve shows the next ones just as well.
            let exact = (0.1 * aim / survey.error).min(0.01);
            let forcing = match survey.changes {
                0 => exact,
                changes => exact.max(((changes + freed) as f64 / x.len() as f64 * knob("FS", 10.0)).powf(knob("FE", 1.0)).clamp(knob("FMIN", 1e-3), knob("FMAX", 0.1))),
            };
            while !self.take_step(stage, x, proximal, forcing) {
                stage.monitor.poll()?;
                if proximal >= 1e-8 {
                    return Ok(());
                }
                proximal = (proximal * 1e3).max(PROXIMAL);
            }
            if is_monotone || knob("CLAMP", 0.0) > 0.0 {
                problem.clamp(x);
            }
            survey = choice::choose(problem, x, &mut self.choices, &mut self.least);
            if std::env::var_os("TRACE").is_some() { eprintln!("   free {} freed {freed} changes {} forcing {forcing:.1e}", self.reduced.variables.len(), survey.changes); } //TRACE
            let goes_on = progress.goes_on(survey);
            share *= if progress.idle > 1 { 0.5 } else { 1.0 };
            stage.record(Strategy::ActiveSet, 0.0, survey.error, 1.0)?;
            // An exact solver goes on to the exact choices even where the test would already pass.
            let enough = if self.system.is_iterative() { survey.error <= aim } else { survey.changes == 0 || survey.error < 1e-15 };
            let settled = enough || progress.idle > 0;
            if survey.error <= tolerance && (settled || tolerance > 1e-12) || effort == Effort::Finish {
                stage.submit(x, Strategy::ActiveSet)?;
            }
            if !goes_on {
                return Ok(());
            }
        }
    }

    /// Solves the system of the current choices and moves `x`. False if it could not be solved.
    fn take_step(&mut self, stage: &mut Stage<'_, '_>, x: &mut [f64], proximal: f64, forcing: f64) -> bool {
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
        let solved = factored.and_then(|()| self.system.solve(matrix, &self.reduced.rhs, &mut self.step, forcing, usage)).is_ok();
        self.factored = solved.then_some(proximal);
        if solved {
            self.reduced.variables.iter().zip(&self.step).for_each(|(&i, step)| x[i as usize] += step);
        }
        solved
    }
}

/// Step 2 for a degenerate face: every entry that is small at `x` is made exact by a rank-revealing solve.
pub(super) fn finish_on_face(stage: &mut Stage<'_, '_>, x: &[f64], threshold: f64) -> Flow {
    stage.monitor.begin_iteration()?;
    let (problem, mut x, mut face) = (stage.problem, x.to_vec(), Face::default());
    let mut slack = vec![0.0; problem.row_count()];
    problem.slack_into(&x, &mut slack);
    for (i, x) in x.iter_mut().enumerate() {
        face.tight.extend(problem.block(i).filter(|&j| slack[j].abs() <= threshold));
        match [problem.lower()[i], problem.upper()[i]].into_iter().find(|bound| (*x - bound).abs() <= threshold) {
            Some(bound) => *x = bound,
            None => face.free.push(i),
        }
    }
    match face.project(problem, &mut x, stage.monitor.settings.backend, &mut stage.monitor.usage) {
        Ok(_) => stage.step_to(&x, Strategy::Face, 0.0, 1.0).map(drop),
        Err(_) => stage.monitor.poll(),
    }
}
