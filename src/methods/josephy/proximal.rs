//! The proximal-point method: `x_{k+1}` solves the problem with the slacks `F(x) + λ D (x − x_k)`.
//!
//! D is a fixed positive diagonal. For a monotone F each of those problems is strongly monotone, and
//! the points converge to a solution from any start, if there is one (Rockafellar, 1976). They are
//! also implicit Euler steps of length 1/λ along `D x′ = −F(x)`. Each is solved by a few Newton steps,
//! and λ follows how many those are.

use super::merit::merit;
use super::options::Options;
use super::steps;
use super::subproblem::{Context, Direction, Subproblem, shifted_jacobian};
use crate::methods::flow::{Flow, Halt, Stall};
use crate::methods::units::Units;
use crate::parallel;
use crate::problem::{Evaluator, Function, FunctionError, Linearisation, Matrix};
use crate::stop::Stop;

/// A problem is solved once its merit is this times `min(λ, 1) ‖x − x_k‖`. That bounds its error by
/// a share of the step, as Rockafellar's second criterion does.
const ERROR_PER_STEP: f64 = 0.1;
/// λ is divided by the first after one Newton step has solved a problem, by the second after several
/// have, and is multiplied by the third after a failure.
const FACTORS: [f64; 3] = [10.0, 3.0, 4.0];
/// Beyond this λ the steps are lost in rounding.
const MOST_WEIGHT: f64 = 1e10;

/// Ends the Newton steps on one problem.
const CONVERGED: Halt = Halt::Unsuited("the proximal problem is solved");

/// Steps from `start`, where F and F′ are finite. Returns if the problem stays unsolved.
pub(crate) fn solve(
    evaluator: &Evaluator<'_>,
    start: Linearisation,
    options: &Options,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let units = &Units::at(&start);
    let (mut centre, mut weight) = (start, 1.0);
    let mut steps = 0;
    while steps < options.most_steps && weight < MOST_WEIGHT {
        if context.has_solution() {
            return steps::solve(evaluator, centre, &options.after_path(), context);
        }
        let term = Term {
            evaluator,
            units,
            weight,
            centre: &centre.x,
        };
        let mut inner = Inner {
            outer: context,
            term,
            solution: None,
            steps: 0,
        };
        inner.run(&centre, options)?;
        steps += inner.steps.max(1);
        log::debug!("λ = {weight:.1e} takes {} steps", inner.steps);
        match inner.solution {
            Some(point) => {
                (weight, centre) = (weight / FACTORS[usize::from(inner.steps > 1)], point)
            }
            None => weight *= FACTORS[2],
        }
    }
    Ok(Stall("the proximal steps are too short"))
}

/// The function `F(x) + λ D (x − x_k)`.
#[derive(Clone, Copy)]
struct Term<'a, 'f> {
    evaluator: &'a Evaluator<'f>,
    /// D has the unit of each row over that of its variable.
    units: &'a Units,
    weight: f64,
    centre: &'a [f64],
}

impl Term<'_, '_> {
    fn add_to(&self, point: &Linearisation) -> Result<Matrix, FunctionError> {
        let shifted = shifted_jacobian(self.evaluator.shape, point, self.weight, self.units);
        Ok(shifted.ok_or("the Jacobian has too many entries")?)
    }
}

/// What has stopped F is kept by its own evaluator.
impl Function for Term<'_, '_> {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        let values = self.evaluator.slack(x).map_err(|_| "stopped")?;
        for (i, centre) in self.centre.iter().enumerate() {
            let shift = self.weight * (x[i] - centre) / self.units.variables[i];
            for j in self.evaluator.shape.domain.block(i) {
                slack[j] = values[j] + shift * self.units.rows[j];
            }
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let point = self.evaluator.linearise(x).map_err(|_| "stopped")?;
        self.add_to(&point).map(Some)
    }
}

/// The context of the Newton steps on one problem. Their points are tested on F itself.
struct Inner<'a, 'f, 'c> {
    outer: &'a mut (dyn Context + 'c),
    term: Term<'a, 'f>,
    /// F at the solution, once that is found.
    solution: Option<Linearisation>,
    steps: usize,
}

impl Inner<'_, '_, '_> {
    fn run(&mut self, centre: &Linearisation, options: &Options) -> Flow {
        let (mut term, of_user) = (self.term, self.term.evaluator);
        let Ok(jacobian) = term.add_to(centre) else {
            return Err(Halt::Unsuited("the Jacobian has too many entries"));
        };
        let start = Linearisation {
            jacobian: jacobian.into(),
            ..centre.clone()
        };
        let evaluator = Evaluator::new(of_user.shape, &mut term, &centre.x, Stop::default());
        let outcome = steps::solve(&evaluator, start, &options.within_proximal_step(), self);
        of_user.poll()?;
        match outcome {
            Err(halt) if halt != CONVERGED => Err(halt),
            _ => Ok(()),
        }
    }
}

impl Context for Inner<'_, '_, '_> {
    fn begin_step(&mut self) -> Flow {
        self.outer.begin_step()
    }

    fn solve_linear(&mut self, problem: Subproblem<'_>) -> Flow<Option<Direction>> {
        self.outer.solve_linear(problem)
    }

    fn submit(&mut self, point: &Linearisation) -> Flow {
        self.outer.submit(&self.term.evaluator.linearise(&point.x)?)
    }

    fn end_step(&mut self, point: &Linearisation, length: f64) -> Flow {
        let (term, x) = (self.term, &point.x);
        let of_user = term.evaluator.linearise(x)?;
        self.outer.end_step(&of_user, length)?;
        self.steps += 1;
        let square = |i: usize| ((x[i] - term.centre[i]) / term.units.variables[i]).powi(2);
        let step = parallel::total(x.len(), square).sqrt();
        let error = merit(
            term.evaluator.shape.conditions.blocks(),
            term.units,
            x,
            &point.slack,
        );
        if error <= ERROR_PER_STEP * term.weight.min(1.0) * step || self.outer.has_solution() {
            self.solution = Some(of_user);
            return Err(CONVERGED);
        }
        Ok(())
    }

    fn has_solution(&self) -> bool {
        false
    }
}
