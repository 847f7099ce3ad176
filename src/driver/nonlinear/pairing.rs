//! Gives each equation to a free variable that suits it, with a sign.
//!
//! Equations may be written in any order and with either sign. Newton's step does not depend on that,
//! but a proximal term does, since it is added to the diagonal.

use std::sync::Arc;

use crate::parallel;
use crate::presolve::exchange_equations;
use crate::problem::{Evaluator, Exchange, Linearisation, Shape};
use crate::stop::Stopped;

/// Equations are paired by the Jacobian this share of its size off the start. At the start itself,
/// where multipliers and flows are often 0, many entries vanish.
const OFF_THE_START: f64 = 1e-2;

/// The pairs of an earlier solve. They are kept while the same variables hold equations, so that the
/// Jacobian keeps its pattern.
#[derive(Default)]
pub(super) struct Pairing {
    is_equation: Vec<bool>,
    exchange: Option<Arc<Exchange>>,
}

impl Pairing {
    /// The order in which to take the rows from this `start`. `None` for the user's own.
    pub fn exchange(
        &mut self,
        evaluator: &Evaluator<'_>,
        start: &[f64],
    ) -> Result<Option<Arc<Exchange>>, Stopped> {
        let shape = evaluator.shape;
        let is_equation = |i: usize| shape.conditions.is_equation(i) && !shape.is_fixed(i);
        let is_equation: Vec<bool> = (0..shape.variables()).map(is_equation).collect();
        if is_equation != self.is_equation {
            let is_in_order = !is_equation.contains(&true)
                || looks_monotone(shape, &evaluator.linearise(start)?, &is_equation);
            self.exchange = if is_in_order {
                None
            } else {
                let point = evaluator.linearise(&moved_off(shape, start))?;
                Some(pair(shape, &point, &is_equation).into())
            };
            self.is_equation = is_equation;
        }
        Ok(self.exchange.clone())
    }
}

/// Whether each equation has the signs that it would in a monotone function: a positive entry on the
/// diagonal, or else 0 there and entries that are on balance opposite to their transposed ones.
fn looks_monotone(shape: &Shape, point: &Linearisation, is_equation: &[bool]) -> bool {
    let (rows, row) = (point.rows(), |i: usize| shape.conditions.block(i).start);
    let has_the_signs = |i: usize| {
        let products = rows.row(row(i)).map(|(c, v)| v * rows.entry(row(c), i));
        match rows.entry(row(i), i) {
            0.0 => products.sum::<f64>() < 0.0,
            diagonal => diagonal > 0.0,
        }
    };
    let suits = |i: usize| !is_equation[i] || has_the_signs(i);
    parallel::count(is_equation.len(), suits) == is_equation.len()
}

fn moved_off(shape: &Shape, start: &[f64]) -> Vec<f64> {
    let (lower, upper) = (shape.domain.lower(), shape.domain.upper());
    parallel::map(start.len(), |i| {
        let size = start[i].abs().max(1.0).min(upper[i] - lower[i]);
        shape.step_within(i, start[i], OFF_THE_START * size)
    })
}

fn pair(shape: &Shape, point: &Linearisation, is_equation: &[bool]) -> Exchange {
    let row = |i: usize| shape.conditions.block(i).start;
    let finite = |(c, v): (usize, f64)| (c, if v.is_finite() { v } else { 1.0 });
    let entries = |i: usize| point.rows().row(row(i)).map(finite);
    let mut sources: Vec<_> = (0..shape.row_count()).map(|j| (j, 1.0)).collect();
    for (from, to, sign) in exchange_equations(is_equation.to_vec(), entries) {
        sources[row(to)] = (row(from), sign);
    }
    Exchange { sources }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::NonlinearProblem;
    use crate::stop::Stop;

    /// The new order of two linear equations with these `rows`.
    fn sources(rows: [[f64; 2]; 2]) -> Option<Vec<(usize, f64)>> {
        let function = |x: &[f64], slack: &mut [f64]| {
            slack.copy_from_slice(&rows.map(|[a, b]| a * x[0] + b * x[1]));
        };
        let problem = NonlinearProblem::new(function, &[1; 2]).unwrap();
        let free = problem.with_bounds(&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2]);
        let NonlinearProblem { shape, function } = &mut free.unwrap();
        let evaluator = Evaluator::new(shape, function, &[1.0; 2], Stop::default());
        let exchange = Pairing::default().exchange(&evaluator, &[1.0; 2]).unwrap();
        exchange.map(|exchange| exchange.sources.clone())
    }

    #[test]
    fn equations_are_paired_anew_unless_they_look_monotone() {
        assert_eq!(sources([[0.0, 1.0], [-1.0, 0.0]]), None);
        let swapped = |sign: f64| Some(vec![(1, sign), (0, sign)]);
        assert_eq!(sources([[0.0, 1.0], [1.0, 0.0]]), swapped(1.0));
        assert_eq!(sources([[1.0, -4.0], [-4.0, -1.0]]), swapped(-1.0));
    }
}
