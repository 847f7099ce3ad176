//! A Jacobian by forward differences, within the bounds.

use std::cell::OnceCell;

use super::definition::Shape;
use crate::graph::colour_columns;
use crate::problem::error::ProblemError;
use crate::problem::matrix::{Matrix, check_size, from_csr, rows_of};
use crate::sparse::{Csr, are_finite};
use crate::stop::Stopped;

/// The relative step √ε, at which the errors of truncation and of rounding are equal.
const STEP: f64 = 1.5e-8;

/// A smaller start is taken for a way to stay off a pole, and not for the size of its variable.
const LEAST_TYPICAL: f64 = 1e-3;

/// The size that a variable which starts at this value has for its steps, where it passes near 0.
pub(super) fn typical_size(start: f64) -> f64 {
    if start == 0.0 {
        1.0
    } else {
        start.abs().clamp(LEAST_TYPICAL, 1.0)
    }
}

pub(super) struct Differences {
    typical: Vec<f64>,
    /// The transpose of the user's pattern, and the columns that move together.
    coloured: OnceCell<(Csr, Vec<Vec<usize>>)>,
}

impl Differences {
    /// What a few units of rounding in F do to a quotient, relative to the terms of its row.
    pub const ERROR: f64 = 4.0 * f64::EPSILON / STEP;

    pub fn new(start: &[f64]) -> Self {
        Self {
            typical: start.iter().copied().map(typical_size).collect(),
            coloured: OnceCell::new(),
        }
    }

    /// F′ at a `point` with its slacks, where `probe` gives F. Without a pattern, each column takes
    /// one evaluation and only its nonzero entries are stored.
    pub fn jacobian(
        &self,
        shape: &Shape,
        point: (&[f64], &[f64]),
        probe: impl Fn(&[f64]) -> Result<Vec<f64>, Stopped>,
    ) -> Result<Result<Matrix, ProblemError>, Stopped> {
        let (x, slack) = point;
        let quotient = |j: usize, c: usize, (y, moved): &(Vec<f64>, Vec<f64>)| {
            if y[c] == x[c] {
                0.0
            } else {
                (moved[j] - slack[j]) / (y[c] - x[c])
            }
        };
        let columns = if let Some(pattern) = &shape.pattern {
            let pattern = rows_of(pattern);
            let colour = || (pattern.transpose(), colour_columns(pattern));
            let (transpose, groups) = self.coloured.get_or_init(colour);
            let mut columns = transpose.clone();
            for group in groups {
                let moved = self.moved(shape, x, group, &probe)?;
                for &c in group {
                    for entry in transpose.rows().span(c) {
                        columns.values[entry] =
                            quotient(columns.columns[entry] as usize, c, &moved);
                    }
                }
            }
            columns
        } else {
            let mut columns = Csr::with_width(slack.len());
            for c in 0..x.len() {
                let moved = self.moved(shape, x, &[c], &probe)?;
                let entries = (0..slack.len()).map(|j| (j, quotient(j, c, &moved)));
                for (j, value) in entries.filter(|entry| entry.1 != 0.0) {
                    columns.push(j, value);
                }
                if let Err(cause) = check_size(slack.len(), columns.values.len()) {
                    return Ok(Err(cause));
                }
                columns.end_row();
            }
            columns
        };
        Ok(from_csr(columns.rows().transpose()))
    }

    /// `x` with a step in each variable of the `group`, and F there. The steps go backwards if F is
    /// undefined ahead.
    fn moved(
        &self,
        shape: &Shape,
        x: &[f64],
        group: &[usize],
        probe: impl Fn(&[f64]) -> Result<Vec<f64>, Stopped>,
    ) -> Result<(Vec<f64>, Vec<f64>), Stopped> {
        let by = |step: f64| {
            let mut y = x.to_vec();
            for &c in group {
                y[c] = shape.step_within(c, x[c], step * x[c].abs().max(self.typical[c]));
            }
            probe(&y).map(|slack| (y, slack))
        };
        let ahead = by(STEP)?;
        if are_finite(&ahead.1) {
            Ok(ahead)
        } else {
            by(-STEP)
        }
    }
}
