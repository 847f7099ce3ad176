//! The rules by which a search accepts a point.

use std::cell::OnceCell;

use crate::problem::Linearisation;
use crate::sparse::{sample, spread};

/// Transposed entries that differ by less than this share of their diagonals count as equal. It
/// admits the error of a Jacobian by differences, which is large beside a flux that has saturated.
const SYMMETRY: f64 = 1e-3;

pub(super) enum Descent<'a> {
    /// The merit must fall from the `current` one, or else from a reference that costs more to
    /// find.
    Merit {
        current: f64,
        reference: (OnceCell<f64>, &'a dyn Fn() -> f64),
    },
    /// F is the gradient of an energy E, which must fall. Its `slope` `F(x) · d` is negative.
    ///
    /// A residual can be small on the wrong side of a solution, as where a flux saturates, but a
    /// convex energy cannot. E itself is not needed, since `E(x + θ d) − E(x)` is the integral of
    /// `F · d` along the step.
    Energy { slope: f64 },
    /// Any point will do at which F is finite.
    Any,
}

/// Whether F′ may be the Hessian of a convex energy, judged by a sample of its entries: they must
/// be symmetric, and not far above the `√(F′_ii F′_cc)` that bounds them in a semidefinite matrix.
pub(super) fn has_energy(point: &Linearisation) -> bool {
    let rows = point.rows();
    let is_symmetric = |i: usize| {
        let diagonal = rows.entry(i, i);
        let agrees = |entry: usize| {
            let c = rows.columns[entry] as usize;
            let size = (diagonal * rows.entry(c, c)).sqrt();
            let value = rows.values[entry];
            (value - rows.entry(c, i)).abs() <= SYMMETRY * size && value.abs() <= 2.0 * size
        };
        diagonal >= 0.0 && spread(rows.span(i)).all(agrees)
    };
    rows.height() == rows.width && sample(rows.width).all(is_symmetric)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::from_dense;

    #[test]
    fn an_energy_needs_symmetry_to_three_digits_and_no_saddle_point() {
        let of = |values: [f64; 4]| {
            has_energy(&Linearisation {
                x: vec![0.0; 2],
                slack: [0.0; 2].into(),
                jacobian: from_dense(&values, (2, 2)).unwrap().into(),
            })
        };
        assert!(of([2.0, -1.0, -1.0 + 1e-3, 2.0]));
        assert!(!of([2.0, -1.0, -1.0 + 3e-3, 2.0]));
        assert!(of([2.0, 0.0, 0.0, 0.0]) && !of([2.0, 1.0, 1.0, 0.0]));
    }
}
