//! Solves the problem on a band around the free boundary, between two steps on the whole mesh.
//!
//! The predicted free boundary has a high-frequency error that a Newton step only halves, so a
//! finer mesh would need more steps. A local solve, with the variables outside the band fixed,
//! removes it. The smooth error that is left goes with the next whole step and its prediction.

use super::active_rows::ActiveRows;
use super::chooser::Chooser;
use super::options::{EliminationOptions, Options};
use super::step::{LocalSolver, StepSolver};
use super::survey::Rounding;
use crate::linalg::Usage;
use crate::methods::context::{Context, PASSES_PER_ITERATION};
use crate::methods::flow::Flow;
use crate::methods::newton::LinearOptions;
use crate::parallel;
use crate::problem::{Choice, Problem};
use crate::sparse::{Csr, FIXED, is_narrow};

#[derive(Default)]
pub(super) struct NonlinearElimination {
    /// The choices of the last step.
    before: Vec<Choice>,
    /// The variables of the band, and the place of each variable among them, or [`FIXED`].
    variables: Vec<u32>,
    places: Vec<u32>,
}

impl NonlinearElimination {
    /// Notes the `choices` of the step that was just taken.
    pub fn note(&mut self, choices: &[Choice]) {
        parallel::copy(choices, &mut self.before);
    }

    /// Improves `x` and the `choices` near the variables that have since left or reached a bound,
    /// if those are few.
    pub fn solve_band(
        &mut self,
        problem: &Problem,
        x: &mut [f64],
        choices: &mut [Choice],
        options: &Options<'_>,
        context: &mut dyn Context,
    ) -> Flow {
        let limits = options
            .free_boundary
            .and_then(|boundary| boundary.elimination);
        let Some(limits) = limits.filter(|limits| self.gather(problem, choices, limits)) else {
            return Ok(());
        };
        let Some(band) = self.cut_out(problem, x) else {
            return Ok(());
        };
        let moved = |from: (&Problem, usize), to: (&Problem, usize), choice: Choice| {
            let place = |row| row - from.0.block(from.1).start;
            choice.row().map_or(choice, |row| {
                Choice::of_row(to.0.block(to.1).start + place(row))
            })
        };
        let variables = self.variables.iter().map(|&i| i as usize);
        let (mut band_x, guess): (Vec<_>, Vec<_>) = variables
            .clone()
            .enumerate()
            .map(|(k, i)| (x[i], moved((problem, i), (&band, k), choices[i])))
            .unzip();
        let of_band = |weights: &[f64]| variables.clone().map(|i| weights[i]).collect();
        let symmetrizer: Option<Vec<f64>> = options.linear.symmetrizer.map(of_band);
        let is_wide = !is_narrow(band.rows(), |i| band.block(i));
        let options = Options {
            linear: LinearOptions {
                symmetrizer: symmetrizer.as_deref().filter(|_| is_wide),
                fields: None,
                rival_digits: None,
                whole: None,
                ..options.linear
            },
            in_place: options.in_place.filter(|_| is_wide),
            ..*options
        };

        // The report counts and names only the systems of the whole problem.
        let mut usage = Usage::until(context.usage().stop.clone());
        let found = iterate(&band, &mut band_x, &guess, (&options, limits), &mut usage);
        context.usage().factor_seconds += usage.factor_seconds;
        context.usage().solve_seconds += usage.solve_seconds;
        context.spend(usage.work).and(context.poll())?;
        for (k, i) in variables.enumerate() {
            x[i] = band_x[k];
            choices[i] = moved((&band, k), (problem, i), found[k]);
        }
        Ok(())
    }

    /// Lists the changed variables and their surroundings. Returns whether that makes a band.
    fn gather(
        &mut self,
        problem: &Problem,
        choices: &[Choice],
        limits: &EliminationOptions,
    ) -> bool {
        let n = choices.len();
        let is_changed = |i: usize| self.before[i].row().is_some() != choices[i].row().is_some();
        self.variables = parallel::filter(n, is_changed);
        let changes = self.variables.len();
        let size = (changes * limits.per_change + limits.margin).min(n / limits.whole_over_band);
        if changes < limits.fewest_changes || changes * limits.least_per_change > size {
            return false;
        }
        self.places.resize(n, FIXED);
        for &i in &self.variables {
            self.places[i as usize] = 0;
        }
        let rows = problem.rows();
        let mut next = 0;
        while next < self.variables.len() && self.variables.len() < size {
            for &c in &rows.columns[rows.span_of(problem.block(self.variables[next] as usize))] {
                if std::mem::replace(&mut self.places[c as usize], 0) == FIXED {
                    self.variables.push(c);
                }
            }
            next += 1;
        }
        // One long row may have brought in most of the problem.
        if self.variables.len() > n / 2 {
            self.places.fill(FIXED);
            return false;
        }
        self.variables = parallel::filter(n, |i| self.places[i] != FIXED);
        true
    }

    /// The problem of the band's variables, with the others fixed at `x`.
    fn cut_out(&mut self, problem: &Problem, x: &[f64]) -> Option<Problem> {
        for (&i, k) in self.variables.iter().zip(0..) {
            self.places[i as usize] = k;
        }
        let variables = self.variables.iter().map(|&i| i as usize);
        let rows: Vec<usize> = variables.clone().flat_map(|i| problem.block(i)).collect();
        let (source, places) = (problem.rows(), &self.places);
        let cut = |k: usize, matrix: &mut Csr| {
            let inside = source.row_at(rows[k], places);
            inside.for_each(|(c, v)| matrix.push(c, v))
        };
        let constant = |k: usize| {
            let outside = source.row(rows[k]).filter(|&(c, _)| places[c] == FIXED);
            outside.fold(problem.q()[rows[k]], |sum, (c, v)| sum + v * x[c])
        };
        let (matrix, q) = parallel::join(
            || Csr::from_rows(source, rows.len(), self.variables.len(), cut),
            || parallel::map(rows.len(), constant),
        );
        for i in variables.clone() {
            self.places[i] = FIXED;
        }
        let sizes: Vec<_> = variables.clone().map(|i| problem.block(i).len()).collect();
        let [lower, upper] = [problem.lower(), problem.upper()]
            .map(|bounds| variables.clone().map(|i| bounds[i]).collect::<Vec<_>>());
        Problem::from_csr(matrix, q, &sizes)
            .ok()?
            .with_bounds(&lower, &upper)
            .ok()
    }
}

/// Takes inexact steps on the `band` until few of its choices change, and returns those.
fn iterate(
    band: &Problem,
    x: &mut [f64],
    guess: &[Choice],
    (options, limits): (&Options<'_>, EliminationOptions),
    usage: &mut Usage,
) -> Vec<Choice> {
    let mut solver = LocalSolver::new(options.linear.backend);
    let mut chooser = Chooser::default();
    chooser.begin(x.len(), Some(guess));

    let mut proximal = 0.0;
    let mut first = None;
    for _ in 0..limits.most_steps {
        usage.work += PASSES_PER_ITERATION * band.matrix().nnz() as f64;
        let rows = ActiveRows {
            problem: band,
            choices: &chooser.choices,
            options,
            forcing: limits.forcing,
            rounding: Rounding::Normwise,
        };
        if solver
            .regularised_step(rows, &mut proximal, x, usage)
            .is_err()
        {
            break;
        }
        let changes = chooser
            .choose(band, x, Rounding::Normwise, options, Some(1.0))
            .changes as f64;
        if changes <= limits.change_reduction * *first.get_or_insert(changes) {
            break;
        }
    }
    chooser.choices
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether there is a band around 50 changes on a line, whose first row has this `length`.
    fn has_band(length: usize) -> bool {
        let n = 10_000;
        let mut matrix = Csr::with_width(n);
        for i in 0..n {
            let end = if i == 0 { length } else { n.min(i + 2) };
            matrix.extend((i.saturating_sub(1)..end).map(|c| (c, 1.0)));
            matrix.end_row();
        }
        let problem = Problem::from_csr(matrix, vec![0.0; n], &vec![1; n]).unwrap();
        let mut elimination = NonlinearElimination::default();
        let mut choices = vec![Choice::LOWER; n];
        elimination.note(&choices);
        (0..50).for_each(|i| choices[i] = Choice::of_row(i));
        elimination.gather(&problem, &choices, &EliminationOptions::default())
    }

    #[test]
    fn most_of_the_problem_is_no_band() {
        assert!(has_band(2) && has_band(5000) && !has_band(5001));
    }
}
