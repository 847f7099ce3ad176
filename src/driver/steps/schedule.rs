//! Which steps to take, and which to keep.

use crate::driver::error::SolveError;
use crate::linalg::fits_in_memory;
use crate::problem::{Batch, Matrix, ProblemError, narrow, rows_of};

/// The time steps of [`solve_steps`](crate::solve_steps). Start from [`Steps::new`] and change
/// fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Steps {
    /// The number of steps.
    pub count: usize,
    /// B, as CSR or CSC. It has a row for each row of N, or one for each block. `None` is the
    /// identity, which makes implicit Euler steps.
    pub previous: Option<Matrix>,
    /// The steps whose x is wanted besides the last. Step 0 is x0.
    pub keep: Vec<usize>,
}

impl Steps {
    /// So many implicit Euler steps.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            previous: None,
            keep: Vec::new(),
        }
    }

    /// B in CSR form, once these steps are known to suit the `batch`.
    pub(super) fn checked_matrix(&self, batch: &Batch<'_>) -> Result<Option<Matrix>, SolveError> {
        let (m, n) = batch.shared.matrix().shape();
        if let Some(step) = self.keep.iter().find(|&&step| step > self.count) {
            return Err(SolveError::Setting(format!(
                "keep names step {step}, but the steps are from 0 to {}",
                self.count
            )));
        }
        // The bindings copy the results once.
        let bytes = 2.0 * batch.count as f64 * (self.keep.len() + 1) as f64 * (8 * n) as f64;
        if !fits_in_memory(bytes as u64) {
            return Err(SolveError::Setting(format!(
                "the results would take {:.1} GB, which do not fit in memory; keep fewer steps",
                bytes / 1e9
            )));
        }
        let Some(given) = &self.previous else {
            return Ok(None);
        };
        if ![(m, n), (n, n)].contains(&given.shape()) {
            return Err(SolveError::Problem(ProblemError::Shape {
                what: "B",
                expected: (m, n),
                found: given.shape(),
            }));
        }
        let matrix = narrow(given.clone())?;
        for j in 0..matrix.rows() {
            if let Some((c, value)) = rows_of(&matrix).row(j).find(|(_, v)| !v.is_finite()) {
                return Err(SolveError::Setting(format!(
                    "B has {value} in row {}, column {}; entries must be finite",
                    j + 1,
                    c + 1
                )));
            }
        }
        Ok(Some(matrix))
    }
}
