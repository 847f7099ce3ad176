//! The Levenberg–Marquardt step on Φ, as a linear complementarity problem.
//!
//! The d that minimises `‖Φ + Φ′ d‖² + λ ‖d‖²` within the bounds solves the monotone problem
//!
//! ```text
//! [ √λ I   Φ′ᵀ  ] [d]   [ 0 ]
//! [ −Φ′    √λ I ] [y] + [−Φ ],    y free.
//! ```
//!
//! Unlike a proximal term, this needs no equation to be paired with a variable that suits it, and
//! gives a descent for every large λ. All is in the units of the step.

use super::merit::Block;
use crate::methods::units::Units;
use crate::problem::{Linearisation, Matrix, Problem, Shape, check_size, from_csr};
use crate::sparse::Csr;

#[derive(Clone, Copy)]
pub(super) struct LeastSquares<'a> {
    pub shape: &'a Shape,
    pub point: &'a Linearisation,
    pub units: &'a Units,
}

impl LeastSquares<'_> {
    fn block(&self, i: usize) -> Block {
        let point = (&self.point.x[..], &self.point.slack[..]);
        Block::new(self.shape.conditions.blocks(), self.units, point, i)
    }

    /// Φ′, without the rows of variables that are fixed.
    fn jacobian(&self) -> Csr {
        let Self { shape, units, .. } = *self;
        let mut matrix = Csr::with_width(shape.variables());
        let mut entries = Vec::new();
        for i in 0..shape.variables() {
            if shape.conditions.lower()[i] < shape.conditions.upper()[i] {
                let block = self.block(i);
                let [in_x, in_slack] = block.derivatives();
                let factor = in_slack / units.rows[block.row];
                let row = self.point.rows().row(block.row);
                entries.extend(row.map(|(c, v)| (c, factor * v * units.variables[c])));
                entries.push((i, in_x));
            }
            matrix.push_summed(&mut entries);
        }
        matrix
    }

    /// The matrix for this λ. `None` if it has too many entries.
    pub fn matrix(&self, damping: f64) -> Option<Matrix> {
        let n = self.shape.variables();
        check_size(6 * n, 2 * self.point.jacobian.nnz()).ok()?;
        let jacobian = self.jacobian();
        let transpose = jacobian.rows().transpose();
        let mut matrix = Csr::with_width(2 * n);
        for i in 0..n {
            matrix.push(i, damping.sqrt());
            transpose
                .rows()
                .row(i)
                .for_each(|(c, v)| matrix.push(n + c, v));
            matrix.end_row();
        }
        for i in 0..n {
            jacobian.rows().row(i).for_each(|(c, v)| matrix.push(c, -v));
            matrix.push(n + i, damping.sqrt());
            matrix.end_row();
        }
        from_csr(matrix).ok()
    }

    pub fn write_vectors(&self, problem: &mut Problem) {
        let (domain, n) = (&self.shape.domain, self.shape.variables());
        let (q, lower, upper) = problem.vectors_mut();
        for i in 0..n {
            let to = |bound: f64| (bound - self.point.x[i]) / self.units.variables[i];
            (q[i], lower[i], upper[i]) = (0.0, to(domain.lower()[i]), to(domain.upper()[i]));
            q[n + i] = -self.block(i).value();
            (lower[n + i], upper[n + i]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
    }

    /// d in the user's units, for a `solution` of the problem. A bound that it reaches stays exact.
    pub fn step(&self, solution: &[f64]) -> Vec<f64> {
        let domain = &self.shape.domain;
        let step = |(i, &size): (usize, &f64)| {
            let reach = [domain.lower()[i], domain.upper()[i]].map(|bound| bound - self.point.x[i]);
            let reached = reach.into_iter().find(|reach| reach / size == solution[i]);
            reached.unwrap_or(solution[i] * size)
        };
        self.units.variables.iter().enumerate().map(step).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{NonlinearProblem, from_dense};

    #[test]
    fn the_jacobian_of_phi_agrees_with_differences() {
        // A variable with two bounds and two rows, and a free one. F is linear.
        let mut problem = NonlinearProblem::new((), &[2, 1]).unwrap();
        problem
            .set_bounds(&[0.0, f64::NEG_INFINITY], &[2.0, f64::INFINITY])
            .unwrap();
        let at = |x: [f64; 2]| Linearisation {
            x: x.into(),
            slack: [x[0] + 5.0, 3.0 * x[0] - x[1], 2.0 * x[1] - x[0]].into(),
            jacobian: from_dense(&[1.0, 0.0, 3.0, -1.0, -1.0, 2.0], (3, 2))
                .unwrap()
                .into(),
        };
        let (shape, point) = (&problem.shape, &at([1.5, 7.0]));
        let units = &Units::at(point);
        let here = LeastSquares {
            shape,
            point,
            units,
        };
        for (c, x) in [[1.5 + 1.5e-7, 7.0], [1.5, 7.0 + 7e-7]]
            .into_iter()
            .enumerate()
        {
            let moved = LeastSquares {
                point: &at(x),
                ..here
            };
            for i in 0..2 {
                let quotient = (moved.block(i).value() - here.block(i).value()) / 1e-7;
                assert!((quotient - here.jacobian().rows().entry(i, c)).abs() < 1e-5);
            }
        }
    }
}
