//! Compares the user's Jacobian with differences.
//!
//! The columns of one colour of its own pattern move together. A missing entry then shows in its
//! row like a wrong one, and halving the worst group finds the column of either.

use std::fmt;

use super::definition::NonlinearProblem;
use super::differences::typical_size;
use super::evaluator::{Evaluator, Linearisation};
use super::function::Function;
use crate::graph::colour_columns;
use crate::parallel;
use crate::problem::error::{ProblemError, check_vector};
use crate::stop::{Stop, Stopped};

/// The relative step, near ∛ε as suits a formula of second order.
const STEP: f64 = 4e-6;
/// The rounding error of a row is taken to be at most this share of its terms.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// A larger relative error counts as a mistake. A smaller one does not slow Newton's method.
const MISTAKE: f64 = 1e-4;

/// The entry of a Jacobian that agrees least with differences. Indices start at 0; the text counts
/// from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct JacobianCheck {
    /// The entry's row.
    pub row: usize,
    /// The entry's column.
    pub column: usize,
    /// Its value in the user's Jacobian.
    pub given: f64,
    /// Its value by differences.
    pub estimated: f64,
    /// How far the two differ beyond the error of the differences, over the larger of them. It is
    /// infinite if either is not finite.
    pub error: f64,
}

impl JacobianCheck {
    /// Whether the error is at most 1e-4.
    pub fn passes(&self) -> bool {
        self.error <= MISTAKE
    }
}

impl fmt::Display for JacobianCheck {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.passes() {
            return out.write_str("The Jacobian agrees with differences.");
        }
        write!(
            out,
            "The Jacobian has {:.6e} in row {}, column {}, but differences give {:.6e}.",
            self.given,
            self.row + 1,
            self.column + 1,
            self.estimated
        )
    }
}

impl<F: Function> NonlinearProblem<F> {
    /// Finds the worst entry of the function's Jacobian at `x`, moved within the bounds. On a
    /// sparse one that takes about a hundred evaluations. The columns of fixed variables are not
    /// checked.
    pub fn check_jacobian(&mut self, x: &[f64]) -> Result<JacobianCheck, ProblemError> {
        check_vector("x", x, self.variables())?;
        let mut x = x.to_vec();
        self.shape.domain.clamp(&mut x);
        let evaluator = Evaluator::new(&self.shape, &mut self.function, &x, Stop::default());
        // The function takes the time, and a process that was forked has lost the global pool.
        let found = parallel::sequential(|| worst_entry(&evaluator, x));
        evaluator.end()?;
        let missing = || ProblemError::Function("it has no Jacobian to check".into());
        found.ok().flatten().ok_or_else(missing)
    }
}

fn worst_entry(evaluator: &Evaluator<'_>, x: Vec<f64>) -> Result<Option<JacobianCheck>, Stopped> {
    let Some(jacobian) = evaluator.given_jacobian(&x)? else {
        return Ok(None);
    };
    let at = Linearisation {
        slack: evaluator.slack(&x)?,
        jacobian: jacobian.into(),
        x,
    };
    let comparison = Comparison {
        evaluator,
        terms: at.terms(f64::abs),
        at: &at,
    };
    let mut worst = JacobianCheck::default();
    let mut suspects = Vec::new();
    for group in colour_columns(at.rows()) {
        for found in comparison.along(&group)? {
            if found.error > worst.error {
                worst = found;
                suspects.clone_from(&group);
            }
        }
    }
    while suspects.len() > 1 {
        let halves = suspects.split_at(suspects.len() / 2);
        let first = comparison.along(halves.0)?[worst.row];
        let second = comparison.along(halves.1)?[worst.row];
        (worst, suspects) = if first.error >= second.error {
            (first, halves.0.to_vec())
        } else {
            (second, halves.1.to_vec())
        };
    }
    Ok(Some(worst))
}

struct Comparison<'a, 'f> {
    evaluator: &'a Evaluator<'f>,
    at: &'a Linearisation,
    terms: Vec<f64>,
}

impl Comparison<'_, '_> {
    /// Compares `F′ h` with `2 F(x + h) − ½ F(x + 2h) − 3/2 F(x)` in each row, for a step h in the
    /// `group`. The values are those of an entry if the group is one column.
    fn along(&self, group: &[usize]) -> Result<Vec<JacobianCheck>, Stopped> {
        let Linearisation { x, slack, .. } = self.at;
        let (mut near, mut far) = (x.clone(), x.clone());
        for &c in group {
            let step = 2.0 * STEP * x[c].abs().max(typical_size(x[c]));
            far[c] = self.evaluator.shape.step_within(c, x[c], step);
            near[c] = f64::midpoint(x[c], far[c]);
        }
        let (at_near, at_far) = (self.evaluator.probe(&near)?, self.evaluator.probe(&far)?);
        let column = group[0];
        let step = near[column] - x[column];
        let compare = |row: usize| {
            let moved = self.at.rows().row(row).filter(|&(c, _)| near[c] != x[c]);
            let given: f64 = moved.map(|(c, v)| v * (near[c] - x[c])).sum();
            let (first, second) = (at_near[row] - slack[row], at_far[row] - at_near[row]);
            let estimated = 1.5 * first - 0.5 * second;
            let doubt = (second - first).abs() + ROUNDING * (self.terms[row] + slack[row].abs());
            let excess = (given - estimated).abs() - doubt;
            let error = match excess {
                ..=0.0 => 0.0,
                _ if excess.is_finite() => excess / given.abs().max(estimated.abs()),
                _ => f64::INFINITY,
            };
            JacobianCheck {
                row,
                column,
                given: self.at.rows().entry(row, column),
                estimated: estimated / step,
                error,
            }
        };
        Ok((0..slack.len()).map(compare).collect())
    }
}
