//! One step: the solve that makes the active entries 0.

use super::active_rows::ActiveRows;
use super::in_place::InPlaceSystem;
use super::reduced::Reduced;
use super::survey::Rounding;
use crate::linalg::{Backend, LinalgError, Square, System, Usage};
use crate::problem::{Choice, Problem};

/// How a step was solved.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// Whether it was only as accurate as its forcing term asked.
    pub is_iterative: bool,
    /// Whether it had the last step's system.
    pub kept_system: bool,
}

/// Takes steps, on one machine or across ranks, and keeps their system while the choices stay.
pub(crate) trait StepSolver {
    /// Puts `x` on the chosen bounds, and moves the rest so that the chosen rows are 0.
    fn step(
        &mut self,
        rows: ActiveRows<'_>,
        proximal: f64,
        x: &mut [f64],
        usage: &mut Usage,
    ) -> Result<Step, LinalgError>;

    /// Whether the system of these `choices` would be left to an iterative method.
    fn would_iterate(&self, problem: &Problem, choices: &[Choice], x: &[f64]) -> bool;

    /// Forgets what depends on the values of N.
    fn values_changed(&mut self) {}

    /// [`StepSolver::step`] that raises the `proximal` weight until the system is solved.
    fn regularised_step(
        &mut self,
        rows: ActiveRows<'_>,
        proximal: &mut f64,
        x: &mut [f64],
        usage: &mut Usage,
    ) -> Result<Step, LinalgError> {
        let limits = rows.options.proximal;
        loop {
            match self.step(rows, *proximal, x, usage) {
                Err(cause @ (LinalgError::Stopped | LinalgError::Declined)) => return Err(cause),
                Err(_) if *proximal < limits.most => {
                    *proximal = (*proximal * limits.growth).max(limits.least);
                }
                outcome => return outcome,
            }
        }
    }
}

/// The solver on one machine.
pub(crate) struct LocalSolver {
    in_place: InPlaceSystem,
    reduced: Reduced,
    step: Vec<f64>,
    system: System,
    /// The proximal weight in the factors that `system` holds, if they are those of `reduced`.
    factored: Option<f64>,
}

impl LocalSolver {
    pub fn new(backend: Backend) -> Self {
        Self {
            in_place: InPlaceSystem::default(),
            reduced: Reduced::default(),
            step: Vec::new(),
            system: System::new(backend),
            factored: None,
        }
    }

    /// The step on a copy of the system, in the free variables alone.
    fn reduced_step(
        &mut self,
        rows: ActiveRows<'_>,
        proximal: f64,
        x: &mut [f64],
        usage: &mut Usage,
    ) -> Result<Step, LinalgError> {
        let ActiveRows {
            problem, options, ..
        } = rows;
        let linear = options.linear;
        let is_new =
            self.reduced.select(problem, rows.choices, x) || self.factored != Some(proximal);
        // The rows may have changed, and any `?` below leaves no factors for them.
        self.factored = None;
        usage.stop.check()?;
        if is_new {
            self.reduced.build(problem, x, linear.symmetrizer, proximal);
        } else {
            self.reduced.update_rhs(problem, x);
        }
        let units = match rows.rounding {
            Rounding::Normwise => Vec::new(),
            Rounding::Local(sizes) => self.reduced.focus_rhs(problem, sizes),
        };
        let variables = &self.reduced.variables;
        let fields = linear.fields.map(|fields| fields.pick(variables));
        let matrix = Square {
            labels: Some(variables),
            whole: linear.whole,
            fields: fields.as_ref(),
            avoids_pivoting: linear.avoids_pivoting,
            rival_digits: linear.rival_digits,
            ..Square::new(self.reduced.matrix.rows(), linear.symmetry())
        };
        if is_new {
            self.system.new_pattern();
            self.system.factor(matrix, usage)?;
        }
        self.step.resize(self.reduced.rhs.len(), 0.0);
        self.system.solve(
            matrix,
            &self.reduced.rhs,
            &mut self.step,
            rows.forcing,
            usage,
        )?;
        self.factored = Some(proximal);
        for (step, unit) in self.step.iter_mut().zip(units) {
            *step *= unit;
        }
        self.reduced.apply(problem, &self.step, options.projects, x);
        Ok(Step {
            is_iterative: self.system.is_iterative(),
            kept_system: !is_new,
        })
    }
}

impl StepSolver for LocalSolver {
    fn step(
        &mut self,
        rows: ActiveRows<'_>,
        proximal: f64,
        x: &mut [f64],
        usage: &mut Usage,
    ) -> Result<Step, LinalgError> {
        if self.in_place.suits(rows) {
            match self.in_place.step(rows, x, usage) {
                Ok(is_new) => {
                    return Ok(Step {
                        is_iterative: true,
                        kept_system: !is_new,
                    });
                }
                Err(cause @ LinalgError::Declined) => return Err(cause),
                Err(LinalgError::TooSlow) => self.system.note_slow_in_place(),
                Err(_) => {}
            }
        }
        self.reduced_step(rows, proximal, x, usage)
    }

    fn would_iterate(&self, problem: &Problem, choices: &[Choice], x: &[f64]) -> bool {
        let mut reduced = Reduced::default();
        let mut x = x.to_vec();
        reduced.select(problem, choices, &mut x);
        reduced.build(problem, &x, None, 0.0);
        self.system.would_iterate(reduced.matrix.rows())
    }

    fn values_changed(&mut self) {
        self.factored = None;
        self.in_place.values_changed();
    }
}
