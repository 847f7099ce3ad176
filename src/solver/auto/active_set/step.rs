//! One Newton step at μ = 0: the solve that makes the chosen entries exact.

use super::choice::{Choice, Rounding};
use super::reduced::Reduced;
use crate::linalg::structure;
use crate::linalg::{Backend, LinalgError, Square, Symmetry, System};
use crate::problem::Problem;
use crate::solver::auto::balance;
use crate::solver::auto::stage::Stage;
use crate::solver::monitor::Flow;

/// Keeps a singular face solvable. Repeated steps remove its effect.
const PROXIMAL: f64 = 1e-13;

/// A system that cannot be solved gets this many times more proximal weight, up to the limit.
const PROXIMAL_GROWTH: f64 = 1e3;
const MOST_PROXIMAL: f64 = 1e-8;

/// What became of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// It was solved with the last step's system.
    SameSystem,
    NewSystem,
    Failed,
}

/// Takes steps, and keeps their system while the choices stay.
pub(super) struct Stepper {
    reduced: Reduced,
    step: Vec<f64>,
    system: System,
    /// The proximal weight in the factors that `system` holds, if they are those of `reduced`.
    factored: Option<f64>,
    /// Found when first needed.
    balance: Option<Option<Vec<f64>>>,
    /// Whether steps are cut off at the bounds, which is safe with a Z-matrix.
    is_monotone: bool,
    proximal: f64,
}

impl Stepper {
    pub fn new(backend: Backend) -> Self {
        Self {
            reduced: Reduced::default(),
            step: Vec::new(),
            system: System::new(backend),
            factored: None,
            balance: None,
            is_monotone: false,
            proximal: 0.0,
        }
    }

    pub fn values_changed(&mut self) {
        self.factored = None;
        self.balance = None;
    }

    /// Prepares a run of steps.
    pub fn begin(&mut self, is_monotone: bool, may_be_singular: bool) {
        self.is_monotone = is_monotone;
        self.proximal = if may_be_singular { PROXIMAL } else { 0.0 };
    }

    /// Whether the last step was only as exact as its forcing term asked.
    pub fn is_iterative(&self) -> bool {
        self.system.is_iterative()
    }

    /// Whether the system of these `choices` would be left to an iterative method.
    pub fn would_iterate(&self, problem: &Problem, choices: &[Choice], x: &[f64]) -> bool {
        let mut reduced = Reduced::default();
        let mut x = x.to_vec();
        reduced.select(problem, choices, &mut x);
        reduced.build(problem, &x, None, 0.0);
        self.system.would_iterate(reduced.matrix.rows())
    }

    /// Makes the chosen entries exact, with more proximal weight if their system is singular.
    pub fn take(
        &mut self,
        stage: &mut Stage<'_, '_>,
        choices: &[Choice],
        x: &mut [f64],
        forcing: f64,
        rounding: Rounding<'_>,
    ) -> Flow<Step> {
        stage.monitor.begin_iteration()?;
        loop {
            if let Ok(step) = self.find(stage, choices, x, forcing, rounding) {
                self.reduced.apply(stage.problem, &self.step, self.is_monotone, x);
                stage.monitor.poll()?;
                return Ok(step);
            }
            stage.monitor.poll()?;
            if self.proximal >= MOST_PROXIMAL {
                return Ok(Step::Failed);
            }
            self.proximal = (self.proximal * PROXIMAL_GROWTH).max(PROXIMAL);
        }
    }

    /// Puts `x` on the chosen bounds and solves for the step of the rest.
    fn find(
        &mut self,
        stage: &mut Stage<'_, '_>,
        choices: &[Choice],
        x: &mut [f64],
        forcing: f64,
        rounding: Rounding<'_>,
    ) -> Result<Step, LinalgError> {
        let (problem, proximal) = (stage.problem, self.proximal);
        let is_new = self.reduced.select(problem, choices, x) || self.factored != Some(proximal);
        // The rows may have changed, and any `?` below leaves no factors for them.
        self.factored = None;
        let usage = &mut stage.monitor.usage;
        let balance = match &mut self.balance {
            Some(known) => known,
            unknown if problem.row_count() == x.len() && structure::is_narrow(problem.rows(), |i| i..i + 1) => {
                unknown.insert(None)
            }
            unknown => unknown.insert(balance::find(problem, &usage.stop)?),
        };
        usage.stop.check()?;
        if is_new {
            self.reduced.build(problem, x, balance.as_deref(), proximal);
        } else {
            self.reduced.update_rhs(problem, x);
        }
        let units = match rounding {
            Rounding::Normwise => Vec::new(),
            Rounding::Local(sizes) => self.reduced.focus_rhs(problem, sizes),
        };
        let symmetry = if balance.is_some() { Symmetry::Symmetric } else { Symmetry::General };
        let matrix = Square { rows: self.reduced.matrix.rows(), symmetry, labels: Some(&self.reduced.variables) };
        if is_new {
            self.system.new_pattern();
            self.system.factor(matrix, usage)?;
        }
        self.step.resize(self.reduced.rhs.len(), 0.0);
        self.system.solve(matrix, &self.reduced.rhs, &mut self.step, forcing, usage)?;
        self.factored = Some(proximal);
        for (step, unit) in self.step.iter_mut().zip(units) {
            *step *= unit;
        }
        Ok(if is_new { Step::NewSystem } else { Step::SameSystem })
    }
}
