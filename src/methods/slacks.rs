//! All that a path needs of a problem: the slacks at x, and their Jacobian.

use crate::problem::{Blocks, Problem};
use crate::sparse::{Csr, Rows};

/// A function `s = F(x)` with one value for each row of its blocks.
pub(crate) trait Slacks {
    /// Whether `F(x + d) = F(x) + F′ d`, so that a line search need not evaluate F.
    const IS_AFFINE: bool = false;

    fn blocks(&self) -> Blocks<'_>;

    /// Writes F(x).
    fn evaluate(&self, x: &[f64], slack: &mut [f64]);

    /// F′(x) in sorted rows. It may be written to `storage`.
    fn jacobian<'a>(&'a self, x: &[f64], storage: &'a mut Csr) -> Rows<'a>;

    /// Moves the end of a step from one point to another back to where F may be evaluated.
    fn confine(&self, _from: &[f64], _to: &mut [f64]) {}

    /// Whether F′(x) is finite, so that a step may end at x.
    fn is_differentiable(&self, _x: &[f64]) -> bool {
        true
    }
}

/// `F(x) = N x + q`.
impl Slacks for Problem {
    const IS_AFFINE: bool = true;

    fn blocks(&self) -> Blocks<'_> {
        self.blocks()
    }

    fn evaluate(&self, x: &[f64], slack: &mut [f64]) {
        self.slack_into(x, slack);
    }

    fn jacobian<'a>(&'a self, _: &[f64], _: &'a mut Csr) -> Rows<'a> {
        self.rows()
    }
}
