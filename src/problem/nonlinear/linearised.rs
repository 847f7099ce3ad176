//! The linear problem that agrees with a nonlinear one at a point.

use super::definition::{NonlinearProblem, Shape};
use super::evaluator::{Evaluator, Linearisation};
use super::function::Function;
use crate::problem::definition::Problem;
use crate::problem::error::{ProblemError, check_vector};
use crate::problem::matrix::{Matrix, rows_of};
use crate::stop::Stop;

impl<F: Function> NonlinearProblem<F> {
    /// The problem with `N = F′(x)` and `q = F(x) − N x`, where `x` is first moved within the
    /// bounds. It is an error if either is not finite.
    pub fn linearised(&mut self, x: &[f64]) -> Result<Problem, ProblemError> {
        self.linearisation(x)?.problem(&self.shape)
    }

    pub(crate) fn linearisation(&mut self, x: &[f64]) -> Result<Linearisation, ProblemError> {
        check_vector("x", x, self.variables())?;
        let mut x = x.to_vec();
        self.shape.domain.clamp(&mut x);
        let evaluator = Evaluator::new(&self.shape, &mut self.function, &x, Stop::default());
        let point = evaluator.linearise(&x);
        evaluator.end()?;
        point.map_err(|_| ProblemError::Function("it was stopped".into()))
    }
}

impl Linearisation {
    /// The problem with `N = F′(x)` and `q = F(x) − N x`.
    pub fn problem(&self, shape: &Shape) -> Result<Problem, ProblemError> {
        through(shape, (*self.jacobian).clone(), &self.x, &self.slack)
    }

    /// The variables in which an active row has a derivative that is not finite.
    pub fn steep_variables(&self, shape: &Shape) -> Vec<usize> {
        let conditions = &shape.conditions;
        let least = |i: usize| {
            conditions
                .blocks()
                .least_entry(i, self.x[i], |j| self.slack[j])
        };
        let active_rows = (0..self.x.len()).filter_map(|i| least(i).row());
        let entries = active_rows.flat_map(|j| self.rows().row(j));
        entries
            .filter(|(_, v)| !v.is_finite())
            .map(|(c, _)| c)
            .collect()
    }

    /// For a point that has passed the test: the linearised problem without what is left of the
    /// residual, and its exact solution. Derivatives that are not finite are dropped where they do
    /// not count, in slack rows and for variables on a bound.
    pub fn tangent_problem(&self, shape: &Shape) -> Result<(Problem, Vec<f64>), ProblemError> {
        let conditions = &shape.conditions;
        let (mut x, mut slack) = (self.x.clone(), self.slack.to_vec());
        let mut is_held = vec![false; x.len()];
        for i in 0..x.len() {
            let error = conditions.violation(i, x[i], &self.slack).abs();
            let choice = conditions.blocks().least_entry(i, x[i], |j| self.slack[j]);
            choice.snap(conditions, i, &mut x[i]);
            is_held[i] = choice.row().is_none();
            for slack in slack[conditions.block(i)].iter_mut() {
                *slack = if slack.abs() <= error { 0.0 } else { *slack };
            }
        }
        let mut matrix = (*self.jacobian).clone();
        for (j, &slack) in slack.iter().enumerate() {
            for (entry, (c, v)) in self.rows().span(j).zip(self.rows().row(j)) {
                if !v.is_finite() && (slack != 0.0 || is_held[c]) {
                    matrix.data_mut()[entry] = 0.0;
                }
            }
        }
        Ok((through(shape, matrix, &x, &slack)?, x))
    }
}

/// The problem with this `matrix` that has this `slack` at `x`.
fn through(
    shape: &Shape,
    matrix: Matrix,
    x: &[f64],
    slack: &[f64],
) -> Result<Problem, ProblemError> {
    let conditions = &shape.conditions;
    let constant = |(j, slack): (usize, &f64)| slack - rows_of(&matrix).dot(j, x);
    let q = slack.iter().enumerate().map(constant).collect();
    Problem::with_matrix(matrix.shape(), || Ok(matrix), q, &conditions.block_sizes())?
        .with_bounds(conditions.lower(), conditions.upper())
}
