//! Tells whether a matrix is still near the one that a multigrid hierarchy was built for.

use super::selection::{RowScale, Selection};
use crate::sparse::sample;

/// A row is near while its entries have moved by at most this share of its 1-norm in all. The old
/// coarse levels are then about as good a preconditioner, since the K-cycle scales their
/// correction.
const MOST_DRIFT: f64 = 0.05;

/// The scaled values of a sample of the rows. A change that it misses makes one solve slow, after
/// which the hierarchy is rebuilt.
#[derive(Default)]
pub(super) struct Snapshot(Vec<Vec<f64>>);

impl Snapshot {
    pub fn of(system: Selection<'_>) -> Self {
        let row = |i: usize| {
            let j = system.blocks(i..i + 1).start;
            let scale = match system.scale {
                RowScale::Weights(weights) => weights[i],
                RowScale::None | RowScale::Diagonal => 1.0,
            };
            system.matrix.row(j).map(|(_, v)| scale * v).collect()
        };
        Self(sample(system.size()).map(row).collect())
    }

    pub fn is_near(&self, other: &Self) -> bool {
        let is_near = |(old, new): (&Vec<f64>, &Vec<f64>)| {
            let change: f64 = old.iter().zip(new).map(|(a, b)| (a - b).abs()).sum();
            change <= MOST_DRIFT * old.iter().map(|a| a.abs()).sum::<f64>()
        };
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(is_near)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Rows;

    #[test]
    fn a_row_may_move_by_a_twentieth() {
        let of = |diagonal: f64| {
            Snapshot::of(Selection::whole(Rows {
                offsets: &[0, 2, 3],
                columns: &[0, 1, 1],
                values: &[diagonal, -1.0, 1.0],
                width: 2,
            }))
        };
        assert!(of(3.0).is_near(&of(3.19)) && !of(3.0).is_near(&of(3.21)));
        assert!(!Snapshot::default().is_near(&of(3.0)));
    }
}
