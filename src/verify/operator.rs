//! The test behind `solved`, where N is known by its products.
//!
//! Each sum of magnitudes that a slack is measured against is replaced by a lower bound from a
//! product, so each error is at least the one that the entries would give.

use super::below_rounding::RESOLUTION;
use super::evaluator::{RowErrors, TINY};
use super::residual::{Criterion, Errors, LOCAL_LIMIT, Residual};
use crate::problem::{Problem, Products};
use crate::sparse::max_abs;

/// What the test knows of a problem.
#[derive(Clone, Copy)]
pub(crate) struct OperatorTest<'a> {
    /// q and the bounds.
    pub shape: &'a Problem,
    /// Lower bounds on the 1-norms of the rows.
    pub row_norms: &'a [f64],
    pub tolerance: f64,
    pub absolute_tolerance: f64,
}

impl OperatorTest<'_> {
    /// The residual of `x`, and its slacks.
    pub fn measure(&self, products: &Products<'_>, x: &[f64]) -> (Residual, Vec<f64>) {
        let product = products.at(x);
        let mut on_bounds = vec![0.0; x.len()];
        let mut residual = self.residual(x, &product, &on_bounds);
        // What the bounds add to the right-hand side costs a product, and matters only here.
        if residual.first_failure(self.tolerance) == Some(Criterion::Plain) {
            let rests = |i: usize| x[i] == self.shape.lower()[i] || x[i] == self.shape.upper()[i];
            let resting: Vec<f64> = (0..x.len())
                .map(|i| if rests(i) { x[i] } else { 0.0 })
                .collect();
            products.multiply(&resting, &mut on_bounds);
            if max_abs(&on_bounds).is_finite() {
                residual = self.residual(x, &product, &on_bounds);
            }
        }
        let slack = product.iter().zip(self.shape.q()).map(|(sum, q)| sum + q);
        (residual, slack.collect())
    }

    /// Whether most rows of free variables have their q below the rounding error of N x, which
    /// could then hide a contradiction.
    pub fn may_hide_contradiction(&self, x: &[f64]) -> bool {
        let (q, norms) = (self.shape.q(), self.row_norms);
        let is_free = |&j: &usize| self.shape.lower()[j] < x[j] && x[j] < self.shape.upper()[j];
        let has_constant = |&j: &usize| q[j].abs() > LOCAL_LIMIT * norms[j];
        let is_below = |&j: &usize| RESOLUTION * q[j].abs() <= f64::EPSILON * norms[j] * x[j].abs();
        let rows = (0..x.len()).filter(is_free).filter(has_constant);
        let below = rows.clone().filter(is_below).count();
        below > 0 && 2 * below >= rows.count()
    }

    /// `on_bounds` is the product with the variables that lie on a bound, or 0.
    fn residual(&self, x: &[f64], product: &[f64], on_bounds: &[f64]) -> Residual {
        let (shape, norm) = (self.shape, max_abs(x).max(TINY));
        let of_block = |j: usize| {
            let size = product[j].abs();
            let row_norm = self.row_norms[j].max(size / norm);
            let terms = size.max(row_norm * norm.min(1.0));
            let sums = [product[j], row_norm, terms, on_bounds[j].abs()];
            let row = RowErrors::new(sums, shape.q()[j], norm, self.absolute_tolerance);
            row.of_block(x[j], (shape.lower()[j], shape.upper()[j]), norm)
        };
        let errors = (0..x.len())
            .map(of_block)
            .fold(Errors::default(), Errors::merge);
        errors
            .unless_overflowed(norm, max_abs(product).is_finite())
            .residual()
    }
}
