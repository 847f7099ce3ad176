//! The smoother's quick products, for an iteration that needs nothing else.

use super::smoother::{Smoother, typical_diagonal};
use crate::linalg::interface::LinalgError;
use crate::linalg::selection::{HELD, Selection};
use crate::problem::Rows;
use crate::stop::Stop;

/// A square matrix in single precision, with each row that is not empty over its diagonal entry.
pub(crate) struct SingleProducts(Smoother);

impl SingleProducts {
    pub fn new(matrix: Rows<'_>, stop: &Stop) -> Result<Self, LinalgError> {
        let row = |i: usize| {
            if matrix.span(i).is_empty() {
                HELD
            } else {
                i as u32
            }
        };
        let chosen: Vec<u32> = (0..matrix.width).map(row).collect();
        let system = Selection {
            chosen: &chosen,
            ..Selection::whole(matrix)
        };
        let mut smoother = Smoother::default();
        smoother.prepare(system, (false, typical_diagonal(system)), stop)?;
        Ok(Self(smoother))
    }

    /// Multiplies `x`. Both vectors are [padded](crate::linalg::lanes::padded).
    pub fn multiply(&self, x: &[f32], out: &mut [f32]) {
        self.0.multiply(x, out, |_, _| []);
    }
}
