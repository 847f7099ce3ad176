//! The linear problem of one step, and the context that solves it.

use std::borrow::Cow;
use std::sync::Arc;

use super::least_squares::LeastSquares;
use super::options::Model;
use crate::methods::control::Exactness;
use crate::methods::flow::Flow;
use crate::methods::units::Units;
use crate::parallel;
use crate::problem::{Linearisation, Matrix, Problem, Shape, check_size, from_csr};
use crate::sparse::Csr;

/// All that the method knows of the run around it. An `Err` from any call ends the method.
pub(crate) trait Context {
    /// Checks the limits before a step.
    fn begin_step(&mut self) -> Flow;

    /// Solves a linear problem from 0, if that takes little search.
    fn solve_linear(&mut self, problem: Subproblem<'_>) -> Flow<Option<Direction>>;

    /// Tests a point, and ends the run if that settles the problem.
    fn submit(&mut self, point: &Linearisation) -> Flow;

    /// Counts a step of this `length`, and submits the point that it has reached.
    fn end_step(&mut self, point: &Linearisation, length: f64) -> Flow;

    /// Whether a point has passed the test, so that further steps only refine it.
    fn has_solution(&self) -> bool;
}

/// The solution d of a linear problem.
pub(crate) struct Direction {
    pub step: Vec<f64>,
    /// Whether a Krylov method has found it, and a looser tolerance would serve the next.
    pub is_iterative: bool,
    /// The multiplications that it has taken.
    pub work: f64,
}

/// F′ with `weight` added for each row's own variable, in these `units`. `None` if that has too many
/// entries.
pub(super) fn shifted_jacobian(
    shape: &Shape,
    point: &Linearisation,
    weight: f64,
    units: &Units,
) -> Option<Matrix> {
    check_size(2 * shape.row_count(), point.jacobian.nnz()).ok()?;
    let mut matrix = Csr::with_width(shape.variables());
    let rows = point.rows();
    for i in 0..shape.variables() {
        for j in shape.domain.block(i) {
            let shift = weight * units.rows[j] / units.variables[i];
            matrix.extend(rows.row_within(j, 0..i));
            matrix.push(i, rows.entry(j, i) + shift);
            matrix.extend(rows.row_within(j, i + 1..rows.width));
            matrix.end_row();
        }
    }
    from_csr(matrix).ok()
}

/// The problem of a step d from a point.
#[derive(Clone, Copy)]
pub(crate) struct Subproblem<'a> {
    pub(super) model: Model,
    pub(super) shape: &'a Shape,
    pub(super) point: &'a Linearisation,
    /// λ, and the units that it is in.
    pub(super) proximal: f64,
    pub(super) units: &'a Units,
    /// The backward error to solve it to, and what else is asked.
    pub tolerance: f64,
    pub exactness: Exactness,
    /// See [`Options::follows_paths`](super::options::Options::follows_paths).
    pub follows_paths: bool,
}

impl<'a> Subproblem<'a> {
    /// The linearised conditions at a `point`, with λ = 1 in these `units`, to be solved to this
    /// backward error.
    pub fn shifted(
        shape: &'a Shape,
        point: &'a Linearisation,
        units: &'a Units,
        tolerance: f64,
    ) -> Self {
        Self {
            model: Model::WithoutSideBounds,
            shape,
            point,
            proximal: 1.0,
            units,
            tolerance,
            exactness: Exactness::Backward,
            follows_paths: true,
        }
    }

    fn least_squares(&self) -> Option<LeastSquares<'a>> {
        let Self {
            shape,
            point,
            units,
            ..
        } = *self;
        (self.model == Model::LeastSquares).then_some(LeastSquares {
            shape,
            point,
            units,
        })
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        match self.model {
            Model::LeastSquares => vec![1; 2 * self.shape.variables()],
            _ => self.shape.domain.block_sizes(),
        }
    }

    /// The Jacobian, if that is its N.
    pub fn jacobian_as_matrix(&self) -> Option<&'a Arc<Matrix>> {
        (self.proximal == 0.0 && self.model != Model::LeastSquares).then_some(&self.point.jacobian)
    }

    /// Its N. `None` if that has too many entries.
    pub fn matrix(&self) -> Option<Cow<'a, Matrix>> {
        let Self {
            shape,
            point,
            units,
            ..
        } = *self;
        if let Some(problem) = self.least_squares() {
            return problem.matrix(self.proximal).map(Cow::Owned);
        }
        if let Some(jacobian) = self.jacobian_as_matrix() {
            return Some(Cow::Borrowed(jacobian));
        }
        shifted_jacobian(shape, point, self.proximal, units).map(Cow::Owned)
    }

    /// Writes its q and its bounds into a `problem` that has its N.
    pub fn write_vectors(&self, problem: &mut Problem) {
        if let Some(own) = self.least_squares() {
            return own.write_vectors(problem);
        }
        let Self { shape, point, .. } = *self;
        let source = |i: usize| {
            if self.model == Model::Linearised || shape.is_fixed(i) {
                &shape.domain
            } else {
                &shape.conditions
            }
        };
        let (q, lower, upper) = problem.vectors_mut();
        q.copy_from_slice(&point.slack);
        parallel::fill(lower, |i| source(i).lower()[i] - point.x[i]);
        parallel::fill(upper, |i| source(i).upper()[i] - point.x[i]);
    }

    /// The direction for a `solution` of the problem, which `is_iterative` or exact and took this `work`.
    pub fn direction(&self, solution: &[f64], is_iterative: bool, work: f64) -> Direction {
        let least_squares = self.least_squares();
        Direction {
            step: least_squares.map_or_else(|| solution.to_vec(), |own| own.step(solution)),
            is_iterative: is_iterative && least_squares.is_none(),
            work,
        }
    }
}
