//! The values and derivatives of a model's rows, and which of them are linear.

use std::borrow::Cow;

use super::model::{Kind, MixedModel, Role};
use crate::driver::Solution;
use crate::problem::Active;
use crate::sparse::Csr;

impl MixedModel {
    /// The number of constraints that are not linear.
    pub fn nonlinear_rows(&self) -> usize {
        (0..self.row_count())
            .filter(|&j| !self.is_linear_row(j))
            .count()
    }

    /// Whether the rows that are solved for are linear. Side constraints need not be.
    pub(super) fn is_linear(&self) -> bool {
        let is_linear = |j: usize| self.is_linear_row(j) || !self.stated.roles[j].is_solved_for();
        self.stated.nonlinear.is_none() || (0..self.row_count()).all(is_linear)
    }

    pub(super) fn is_linear_row(&self, j: usize) -> bool {
        !self
            .stated
            .nonlinear
            .as_ref()
            .is_some_and(|parts| parts.has_row(j))
    }

    /// The variables in the nonlinear part of row `j`.
    pub(super) fn nonlinear_variables(&self, j: usize) -> impl Iterator<Item = usize> {
        self.stated
            .nonlinear
            .iter()
            .flat_map(move |parts| parts.variables_in(j))
    }

    /// The value of each row at `x`.
    pub(super) fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.row_count()];
        self.rows().multiply(x, &mut values);
        if let Some(parts) = &self.stated.nonlinear {
            parts.add_values(x, &mut values);
        }
        // The constant comes last, so that huge terms which cancel do not absorb it.
        for (value, constant) in values.iter_mut().zip(&self.stated.constants) {
            *value += constant;
        }
        values
    }

    /// The derivative of the rows at `x`.
    pub(super) fn jacobian(&self, x: &[f64]) -> Cow<'_, Csr> {
        let mut matrix = Cow::Borrowed(&self.stated.matrix);
        if let Some(parts) = &self.stated.nonlinear {
            parts.add_gradients(x, matrix.to_mut());
        }
        matrix
    }

    /// The model without its nonlinear rows, which is not square. Any solution meets it.
    pub(super) fn linear_rows(&self) -> Self {
        let mut relaxed = self.clone();
        for j in (0..self.row_count()).filter(|&j| !self.is_linear_row(j)) {
            if let Role::Pair(i, _) = std::mem::replace(&mut relaxed.stated.roles[j], Role::Free) {
                relaxed.kinds[i] = Kind::Unpaired;
            }
        }
        relaxed
    }

    /// Fills in the slacks and what is active, for the x of a `solution`.
    pub(super) fn describe_point(&self, solution: &mut Solution) {
        let x = &solution.x;
        let active = |i: usize| match self.bounds(i) {
            (lower, _) if x[i] <= lower => Active::Lower,
            (_, upper) if x[i] >= upper => Active::Upper,
            _ => Active::Row(0),
        };
        solution.active = (0..x.len()).map(active).collect();
        solution.slack = self.values(x);
    }
}
