//! The smoother's quick products, for an iteration that needs nothing else.

use super::smoother::{Smoother, typical_diagonal};
use crate::linalg::interface::LinalgError;
use crate::linalg::selection::Selection;
use crate::problem::Rows;
use crate::stop::Stop;

/// A square matrix in single precision, with each row over its diagonal entry.
pub(crate) struct SingleProducts(Smoother);

impl SingleProducts {
    pub fn new(matrix: Rows<'_>, stop: &Stop) -> Result<Self, LinalgError> {
        let system = Selection::whole(matrix);
        let mut smoother = Smoother::default();
        smoother.prepare(system, (false, typical_diagonal(system)), stop)?;
        Ok(Self(smoother))
    }

    /// Multiplies `x`. Both vectors are [padded](crate::linalg::lanes::padded).
    pub fn multiply(&self, x: &[f32], out: &mut [f32]) {
        self.0.multiply(x, out, |_, _| []);
    }
}
