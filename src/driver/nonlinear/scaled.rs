//! A nonlinear function in units of order 1, as the paths take it.

use super::start::defined_at;
use crate::methods::{Slacks, Units};
use crate::problem::{Blocks, Evaluator};
use crate::sparse::{Csr, Rows, are_finite};

/// A step leaves each variable this share of its distance from a bound, where F may have a pole.
const KEPT_DISTANCE: f64 = 0.01;

/// The problem in other units. A fixed variable is free in it, with the slack `x_i − lower_i`,
/// since no smoothed condition holds between equal bounds.
pub(super) struct Scaled<'a> {
    evaluator: &'a Evaluator<'a>,
    units: Units,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl<'a> Scaled<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, units: Units) -> Self {
        let shape = evaluator.shape;
        let bounds = |(i, size): (usize, &f64)| {
            if shape.is_fixed(i) {
                return (f64::NEG_INFINITY, f64::INFINITY);
            }
            let conditions = &shape.conditions;
            (conditions.lower()[i] / size, conditions.upper()[i] / size)
        };
        let (lower, upper) = units.variables.iter().enumerate().map(bounds).unzip();
        Self {
            evaluator,
            units,
            lower,
            upper,
        }
    }

    /// The user's `x` in these units.
    pub fn convert(&self, x: &[f64]) -> Vec<f64> {
        let sizes = x.iter().zip(&self.units.variables);
        sizes.map(|(x, size)| x / size).collect()
    }

    /// The point in the user's units.
    pub fn restore(&self, x: &[f64]) -> Vec<f64> {
        let sizes = x.iter().zip(&self.units.variables);
        let mut x: Vec<f64> = sizes.map(|(x, size)| x * size).collect();
        self.evaluator.shape.domain.clamp(&mut x);
        x
    }
}

impl Slacks for Scaled<'_> {
    fn blocks(&self) -> Blocks<'_> {
        Blocks {
            starts: self.evaluator.shape.domain.starts(),
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    fn evaluate(&self, x: &[f64], slack: &mut [f64]) {
        let values = self.evaluator.poll();
        let values = values.and_then(|()| self.evaluator.slack(&self.restore(x)));
        let Some(values) = values.ok().filter(|all| are_finite(all)) else {
            return slack.fill(f64::NAN);
        };
        let shape = self.evaluator.shape;
        for i in 0..x.len() {
            for j in shape.domain.block(i) {
                let value = values[j] / self.units.rows[j];
                slack[j] = if shape.is_fixed(i) { 0.0 } else { value };
            }
        }
    }

    fn jacobian<'a>(&'a self, x: &[f64], storage: &'a mut Csr) -> Rows<'a> {
        let (shape, units) = (self.evaluator.shape, &self.units);
        // After a stop the rows are empty, and the context ends the run.
        let point = self.evaluator.linearise(&self.restore(x)).ok();
        storage.clear(x.len());
        for i in 0..x.len() {
            for j in shape.domain.block(i) {
                if shape.is_fixed(i) {
                    storage.push(i, 1.0);
                } else if let Some(point) = &point {
                    for (c, v) in point.rows().row(j) {
                        storage.push(c, v * units.variables[c] / units.rows[j]);
                    }
                }
                storage.end_row();
            }
        }
        storage.rows()
    }

    fn confine(&self, from: &[f64], to: &mut [f64]) {
        let domain = &self.evaluator.shape.domain;
        for (i, (to, &from)) in to.iter_mut().zip(from).enumerate() {
            // Without a bound this is infinite too.
            let short_of = |bound: f64| {
                (1.0 - KEPT_DISTANCE) * bound / self.units.variables[i] + KEPT_DISTANCE * from
            };
            *to = to
                .max(short_of(domain.lower()[i]))
                .min(short_of(domain.upper()[i]));
        }
    }

    fn is_differentiable(&self, x: &[f64]) -> bool {
        matches!(defined_at(self.evaluator, &self.restore(x)), Ok(Some(_)))
    }
}
