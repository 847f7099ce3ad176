//! The matrix of the proximal term.

use crate::methods::Units;
use crate::methods::josephy::Metric;
use crate::presolve::exchange_equations;
use crate::problem::{Linearisation, Shape};

/// Each row gets its unit over that of its variable. Equations may be written in any order and with
/// either sign, so they are paired anew by the Jacobian at `point`, unless their signs there are those of a
/// monotone function.
pub(super) fn metric(shape: &Shape, point: &Linearisation, units: &Units) -> Metric {
    let (conditions, rows) = (&shape.conditions, point.rows());
    let entry = |j: usize, i: usize, sign: f64| (i, sign * units.rows[j] / units.variables[i]);
    let variables = || 0..shape.variables();
    let of_block = |i: usize| conditions.block(i).map(move |j| entry(j, i, 1.0));
    let mut metric: Metric = variables().flat_map(of_block).collect();

    let row = |i: usize| conditions.block(i).start;
    let is_equation = |i: usize| conditions.is_equation(i) && !shape.is_fixed(i);
    let is_skew = |i: usize| {
        rows.row(row(i))
            .all(|(c, v)| v == 0.0 || v * rows.entry(row(c), i) < 0.0)
    };
    let is_in_place = |i: usize| rows.entry(row(i), i) > 0.0 || is_skew(i);
    if variables().any(|i| is_equation(i) && !is_in_place(i)) {
        let is_open = variables().map(is_equation).collect();
        for (from, to, sign) in exchange_equations(is_open, |i| rows.row(row(i))) {
            metric[row(from)] = entry(row(from), to, sign);
        }
    }
    metric
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::NonlinearProblem;

    /// The variable and the sign of each of two linear equations with these `rows`.
    fn pairs(rows: [[f64; 2]; 2]) -> Vec<(usize, f64)> {
        let function = |x: &[f64], slack: &mut [f64]| {
            slack.copy_from_slice(&rows.map(|[a, b]| a * x[0] + b * x[1]));
        };
        let mut problem = NonlinearProblem::new(function, &[1; 2]).unwrap();
        problem
            .set_bounds(&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2])
            .unwrap();
        let point = problem.linearisation(&[1.0; 2]).unwrap();
        let metric = metric(&problem.shape, &point, &Units::at(&point));
        metric
            .into_iter()
            .map(|(i, entry)| (i, entry.signum()))
            .collect()
    }

    #[test]
    fn equations_are_paired_anew_unless_they_look_monotone() {
        assert_eq!(pairs([[0.0, 1.0], [-1.0, 0.0]]), [(0, 1.0), (1, 1.0)]);
        assert_eq!(pairs([[0.0, 1.0], [1.0, 0.0]]), [(1, 1.0), (0, 1.0)]);
        assert_eq!(pairs([[1.0, -4.0], [-4.0, -1.0]]), [(1, -1.0), (0, -1.0)]);
    }
}
