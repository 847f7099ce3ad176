//! The smoother's SELL product, for an iteration that needs no preconditioner.

use crate::linalg::interface::LinalgError;
use crate::linalg::multigrid::{Smoother, typical_diagonal};
use crate::linalg::selection::Selection;
use crate::sparse::{FIXED, Rows};
use crate::stop::Stop;

/// `D⁻¹A` in single precision, where D is the diagonal of the square A. Rows may be empty.
pub(crate) struct SingleProducts(Smoother);

impl SingleProducts {
    pub fn new(matrix: Rows<'_>, stop: &Stop) -> Result<Self, LinalgError> {
        let row = |i: usize| {
            if matrix.span(i).is_empty() {
                FIXED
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

    /// The time of a product, counted in entries that are gathered.
    pub fn work(&self) -> f64 {
        self.0.work()
    }

    /// Multiplies `x`. Both vectors are [padded](crate::linalg::lanes::padded).
    pub fn multiply(&self, x: &[f32], out: &mut [f32]) {
        self.0.multiply(x, out, |_, _| []);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::lanes::padded;
    use crate::models::Family;

    #[test]
    fn both_layouts_multiply_as_the_matrix_does() {
        let cases = [
            (Family::Obstacle1d, 3),
            (Family::Plate, 67),
            (Family::Elastic, 5),
            (Family::Heap, 7),
        ];
        for (family, size) in cases {
            let problem = family.build(size).unwrap();
            let matrix = problem.rows();
            let x: Vec<f64> = (0..matrix.width).map(|i| (i as f64).cos()).collect();
            let mut single: Vec<f32> = x.iter().map(|&x| x as f32).collect();
            single.resize(padded(x.len()), 0.0);
            let mut out = vec![f32::NAN; single.len()];
            SingleProducts::new(matrix, &Stop::default())
                .unwrap()
                .multiply(&single, &mut out);
            for (i, &found) in out[..x.len()].iter().enumerate() {
                let error = f64::from(found) * matrix.entry(i, i) - matrix.dot(i, &x);
                assert!(error.abs() < 1e-5 * matrix.norm(i), "{family}, row {i}");
            }
        }
    }
}
