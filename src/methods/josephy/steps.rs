//! The loop of the steps.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use super::chord;
use super::descent::{Descent, has_energy};
use super::forcing::{Forcing, Lengths};
use super::merit::merit;
use super::options::{Model, Options};
use super::search::Search;
use super::subproblem::{Context, Direction, Subproblem};
use crate::methods::flow::{Flow, Halt, Stall};
use crate::methods::units::Units;
use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::max_abs;

/// The unit of a row is its largest term, and that of a backward error its 1-norm. This is their
/// ratio in a Laplacian.
const OF_A_ROW: f64 = 0.5;

/// A past point with its slacks, whose merit is taken anew in the units of each step.
type Past = Rc<(Vec<f64>, Arc<[f64]>)>;

fn past(point: &Linearisation) -> Past {
    Rc::new((point.x.clone(), Arc::clone(&point.slack)))
}

/// Steps from `start`, where F and F′ are finite. Returns if the problem stays unsolved.
pub(crate) fn solve(
    evaluator: &Evaluator<'_>,
    start: Linearisation,
    options: &Options,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let mut best = past(&start);
    let mut idle = 0;
    let mut descends_in_energy = true;
    let mut run = Run {
        evaluator,
        options,
        units: Units::default(),
        point: start,
        recent: VecDeque::from([Rc::clone(&best)]),
        merit: f64::INFINITY,
        has_energy: false,
        last_direction: Vec::new(),
        proximal: options.initial_proximal,
        forcing: match options.model {
            Model::LeastSquares => Forcing::Tight,
            _ => Forcing::First,
        },
    };
    for _ in 0..options.most_steps {
        context.begin_step()?;
        run.renew_units();
        let least = if Rc::ptr_eq(&best, &run.recent[0]) {
            run.merit
        } else {
            run.merit_of(&best)
        };
        let Some(step) = run.step(context)? else {
            return Ok(Stall("no step reduces the merit function"));
        };
        context.end_step(&run.point, step.length)?;
        idle += 1;
        // A falling energy is progress only if no other step can have raised it.
        descends_in_energy &= step.has_reduced_energy;
        if descends_in_energy || run.merit < options.merit_reduction * least {
            (best, idle) = (Rc::clone(&run.recent[0]), 0);
        }
        if idle == options.patience_without_paths
            && !options.follows_paths
            && !context.has_solution()
        {
            return Err(Halt::OverBudget);
        }
        if idle == options.patience {
            return Ok(Stall("the merit function has stopped falling"));
        }
    }
    Ok(Stall("the steps converge too slowly, or not at all"))
}

struct Step {
    length: f64,
    has_reduced_energy: bool,
}

struct Run<'a, 'f> {
    evaluator: &'a Evaluator<'f>,
    options: &'a Options,
    point: Linearisation,
    /// The last few points, from the present one backwards.
    recent: VecDeque<Past>,
    /// The units of the step, the merit of the point in them, and whether F has an energy there.
    units: Units,
    merit: f64,
    has_energy: bool,
    /// The last d if the whole of it was taken, and else empty.
    last_direction: Vec<f64>,
    /// λ.
    proximal: f64,
    forcing: Forcing,
}

impl<'f> Run<'_, 'f> {
    fn merit_of(&self, past: &Past) -> f64 {
        let blocks = self.evaluator.shape.conditions.blocks();
        merit(blocks, &self.units, &past.0, &past.1)
    }

    fn renew_units(&mut self) {
        self.has_energy = self.options.uses_energy && has_energy(&self.point);
        self.units = Units::at(&self.point);
        if self.has_energy {
            self.units.level_rows();
        }
        self.merit = self.merit_of(&self.recent[0]);
    }

    /// Moves to the next point, if any λ gives one.
    fn step(&mut self, context: &mut dyn Context) -> Flow<Option<Step>> {
        let options = self.options;
        self.proximal = Some((self.proximal / options.proximal_factor).min(self.merit))
            .filter(|&proximal| proximal >= options.least_proximal)
            .unwrap_or(0.0);
        let mut tries = options.most_tries;
        if context.has_solution() {
            // It is only refined, which takes an accurate step and is worth no long search.
            (self.forcing, tries) = (Forcing::Tight, tries.min(2));
        }
        for _ in 0..tries {
            let (tolerance, exactness) = self.forcing.next(self.has_energy, options.tolerance);
            let problem = Subproblem {
                tolerance,
                exactness,
                follows_paths: options.follows_paths || self.has_energy || context.has_solution(),
                shape: self.evaluator.shape,
                point: &self.point,
                proximal: self.proximal,
                units: &self.units,
                model: options.model,
            };
            if let Some(mut direction) = context.solve_linear(problem)? {
                let along = (self.search(&direction.step), problem);
                if let Some(extended) = chord::extend(along, (&direction, self.merit), context)? {
                    direction.step = extended;
                }
                if let Some(step) = self.follow(direction, context)? {
                    return Ok(Some(step));
                }
            } else if !problem.follows_paths {
                return Err(Halt::OverBudget);
            }
            log::debug!("there is no step with λ = {:.1e}", self.proximal);
            let least = options.first_proximal * self.merit.min(1.0);
            self.proximal = least.max(options.proximal_factor * self.proximal);
            self.forcing = Forcing::Tight;
        }
        Ok(None)
    }

    fn search<'s>(&'s self, direction: &'s [f64]) -> Search<'s, 'f> {
        Search {
            evaluator: self.evaluator,
            options: self.options,
            units: &self.units,
            x: &self.point.x,
            direction,
        }
    }

    /// Moves along a `direction`, if that gives a descent.
    fn follow(&mut self, direction: Direction, context: &mut dyn Context) -> Flow<Option<Step>> {
        let search = self.search(&direction.step);
        let reference = || {
            let earlier = self.recent.iter().skip(1).map(|past| self.merit_of(past));
            self.options.allowed_growth * earlier.fold(self.merit, f64::max)
        };
        let slope = self.has_energy.then(|| search.slope(&self.point.slack));
        let descent = match slope {
            // Next to a solution the merit may be all rounding, and the test judges the step.
            _ if context.has_solution() => Descent::Any,
            Some(slope) if slope < 0.0 => Descent::Energy { slope },
            _ => Descent::Merit {
                current: self.merit,
                reference: (OnceCell::new(), &reference),
            },
        };
        let longest = if self.converges_linearly(&direction.step) {
            search.stretch(self.merit)?
        } else {
            1.0
        };
        let Some((point, length)) = search.backtrack(longest, &descent, context)? else {
            return Ok(None);
        };
        let has_reduced_energy = matches!(descent, Descent::Energy { .. });
        if direction.is_iterative {
            self.forcing.observe(self.lengths(&direction.step, slope));
        } else {
            self.forcing = Forcing::Tight;
        }

        self.recent.push_front(past(&point));
        self.recent.truncate(self.options.memory);
        self.point = point;
        self.merit = self.merit_of(&self.recent[0]);
        self.last_direction = if length == 1.0 {
            direction.step
        } else {
            Vec::new()
        };
        Ok(Some(Step {
            length,
            has_reduced_energy,
        }))
    }

    /// Whether this `direction` is parallel to the last and not much shorter.
    fn converges_linearly(&self, direction: &[f64]) -> bool {
        let (last, sizes) = (&self.last_direction, &self.units.variables);
        let dot = |a: &[f64], b: &[f64]| {
            parallel::total(last.len(), |i| a[i] * b[i] / (sizes[i] * sizes[i]))
        };
        let (old, new) = (dot(last, last).sqrt(), dot(direction, direction).sqrt());
        old > 0.0
            && new >= self.options.slow_ratio * old
            && dot(last, direction) >= self.options.parallel_cosine * old * new
    }

    /// The lengths of a `direction` from the present point, with its `slope` if there is an energy.
    ///
    /// A backward error is `‖r‖ / (‖F′‖ ‖d‖)`. An error that is small in the energy norm leaves a
    /// rough residual, which is larger by the root of the Rayleigh quotient of d over ‖F′‖.
    fn lengths(&self, direction: &[f64], slope: Option<f64>) -> Lengths {
        let Units { variables, rows } = &self.units;
        let n = direction.len();
        let step = max_abs(&parallel::map(n, |i| direction[i] / variables[i]));
        let backward = match slope {
            Some(slope) => {
                let square = parallel::total(n, |i| rows[i] / variables[i] * direction[i].powi(2));
                (slope.abs() / square).sqrt() * OF_A_ROW
            }
            None => self.merit / (n as f64).sqrt() / step,
        };
        Lengths { step, backward }
    }
}
