//! The system of the chosen rows where they lie in N, with the fixed variables masked.

use std::hint::select_unpredictable;

use super::active_rows::ActiveRows;
use super::survey::Rounding;
use crate::linalg::{InPlace, LinalgError, Record, RowScale, Selection, Usage};
use crate::parallel;
use crate::problem::{Choice, Problem};
use crate::sparse::FIXED;

#[derive(Default)]
pub(super) struct InPlaceSystem {
    solver: InPlace,
    record: Record,
    chosen: Vec<u32>,
    rhs: Vec<f64>,
    step: Vec<f64>,
}

impl InPlaceSystem {
    pub fn values_changed(&mut self) {
        self.solver.values_changed();
    }

    /// Whether the options ask for this system to be left in N.
    pub fn suits(&mut self, rows: ActiveRows<'_>) -> bool {
        let n = rows.choices.len();
        self.record.age();
        let may_try = !self.record.is_passed_over() && matches!(rows.rounding, Rounding::Normwise);
        rows.options.in_place.is_some_and(|limits| {
            let free = || parallel::count(n, |i| rows.choices[i].row().is_some());
            may_try
                && n >= limits.fewest_variables
                && (limits.least_free..=limits.most_free).contains(&(free() as f64 / n as f64))
        })
    }

    /// Takes the step, and returns whether its system is new.
    pub fn step(
        &mut self,
        rows: ActiveRows<'_>,
        x: &mut [f64],
        usage: &mut Usage,
    ) -> Result<bool, LinalgError> {
        let ActiveRows {
            problem,
            options,
            forcing,
            ..
        } = rows;
        let linear = options.linear;
        let scale = linear
            .symmetrizer
            .map_or(RowScale::Diagonal, RowScale::Weights);
        self.select(problem, rows.choices, x);
        let system = Selection {
            matrix: problem.rows(),
            starts: problem.starts(),
            chosen: &self.chosen,
            scale,
        };
        let solver = &mut self.solver;
        solver.measure_in_energy(options.in_energy);
        let outcome = solver
            .factor(system, (linear.symmetry(), linear.fields), usage)
            .and_then(|is_new| {
                solver.solve(
                    system,
                    (&self.rhs, &mut self.step),
                    (forcing, linear.rival_digits),
                    usage,
                )?;
                Ok(is_new)
            });
        match outcome {
            Ok(_) => self.apply(problem, options.projects, x),
            Err(LinalgError::Stopped) => {}
            Err(cause) => {
                log::debug!("krylov on the rows in place failed: {cause}");
                self.record.lose(true, true);
            }
        }
        outcome
    }

    /// Notes the chosen rows, puts the other variables on their bounds, and writes the right-hand
    /// side.
    fn select(&mut self, problem: &Problem, choices: &[Choice], x: &mut [f64]) {
        let n = x.len();
        if self.chosen.is_empty() {
            log::debug!("krylov for {n} variables: the chosen rows are solved where they lie");
        }
        parallel::set_length(&mut self.chosen, n);
        parallel::set_length(&mut self.rhs, n);
        parallel::set_length(&mut self.step, n);
        parallel::for_each(n, (&mut self.chosen[..], &mut *x), |items, (chosen, x)| {
            let bounds = problem.lower()[items.clone()]
                .iter()
                .zip(&problem.upper()[items.clone()]);
            let outputs = chosen.iter_mut().zip(x);
            for (((chosen, x), (lower, upper)), &choice) in outputs.zip(bounds).zip(&choices[items])
            {
                *chosen = choice.row().map_or(FIXED, |row| row as u32);
                let bound = select_unpredictable(choice == Choice::UPPER, *upper, *lower);
                *x = select_unpredictable(*chosen == FIXED, bound, *x);
            }
        });
        let rows = problem.rows();
        parallel::for_each(n, &mut self.rhs[..], |items, rhs| {
            for (rhs, &j) in rhs.iter_mut().zip(&self.chosen[items]) {
                *rhs = match j {
                    FIXED => 0.0,
                    j => -(rows.dot(j as usize, x) + problem.q()[j as usize]),
                };
            }
        });
    }

    /// Adds the step to `x`, within the bounds if `project`.
    fn apply(&self, problem: &Problem, project: bool, x: &mut [f64]) {
        parallel::for_each(x.len(), x, |items, x| {
            for ((x, step), i) in x.iter_mut().zip(&self.step[items.clone()]).zip(items) {
                *x += step;
                if project {
                    *x = problem.within_bounds(i, *x);
                }
            }
        });
    }
}
