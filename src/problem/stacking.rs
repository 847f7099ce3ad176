//! Notices square matrices that were put one on another, where their rows should alternate.

use super::definition::Problem;
use crate::sparse::sample;

/// The share of rows that must suit that layout better. By chance it would be a half at most.
const MOST_ROWS: f64 = 0.9;

impl Problem {
    /// A warning if the blocks have one size, and nearly each row j has a larger entry in column
    /// j mod n than in that of its own variable. It names the `cure`, a way to give the matrices.
    pub(crate) fn warn_of_stacking(&self, cure: &str) -> Option<String> {
        let (m, n) = (self.row_count(), self.variables());
        let size = m.checked_div(n).filter(|&size| size > 1)?;
        if (0..n).any(|i| self.block(i).len() != size) {
            return None;
        }
        let magnitude = |j: usize, c: usize| self.rows().entry(j, c).abs();
        let telling = sample(m).filter(|j| j % n != j / size);
        let suits = |&j: &usize| magnitude(j, j % n) > magnitude(j, j / size);
        let (suiting, all) = (telling.clone().filter(suits).count(), telling.count());
        (suiting as f64 > MOST_ROWS * all as f64).then(|| {
            format!(
                "By its diagonals, N looks like {size} square matrices, one on another. But a block \
                 is {size} consecutive rows, so that is another problem. To take row i of each for \
                 block i, give the matrices apart, with {cure}."
            )
        })
    }
}
