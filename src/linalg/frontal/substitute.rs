//! Forward and back substitution.

use super::tree::{Front, Storage, Tree};
use crate::problem::dot;

/// Solves in place in the elimination order. The diagonal of each panel holds the pivots'
/// reciprocals.
pub(super) struct Substitution<'a> {
    pub tree: &'a Tree,
    pub storage: &'a [Storage],
    pub x: &'a mut [f64],
    /// The values of one front's rows.
    pub local: &'a mut [f64],
}

impl<'a> Substitution<'a> {
    /// Copies the front's rows of x to `local`, and returns the columns of one side.
    #[inline(always)]
    fn open(&mut self, front: &Front, side: usize) -> std::slice::ChunksExact<'a, f64> {
        let (pivots, below) = self.local.split_at_mut(front.pivots.len());
        pivots.copy_from_slice(&self.x[front.pivots.clone()]);
        for (value, &row) in below.iter_mut().zip(&self.tree.below[front.below.clone()]) {
            *value = self.x[row as usize];
        }
        let size = front.height() * front.pivots.len();
        self.storage[front.segment].factors[front.panels + side * size..][..size]
            .chunks_exact(front.height())
    }
}

impl pulp::WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) {
        let tree = self.tree;
        for front in &tree.fronts {
            for (j, column) in self.open(front, tree.sides - 1).enumerate() {
                let factor = self.local[j] * column[j];
                for (value, entry) in self.local[j + 1..].iter_mut().zip(&column[j + 1..]) {
                    *value -= factor * entry;
                }
            }
            let (pivots, below) = self.local.split_at(front.pivots.len());
            self.x[front.pivots.clone()].copy_from_slice(pivots);
            for (&value, &row) in below.iter().zip(&tree.below[front.below.clone()]) {
                self.x[row as usize] = value;
            }
        }
        for front in tree.fronts.iter().rev() {
            for (j, column) in self.open(front, 0).enumerate().rev() {
                self.local[j] = (self.local[j]
                    - dot(&column[j + 1..], &self.local[j + 1..column.len()]))
                    * column[j];
            }
            self.x[front.pivots.clone()].copy_from_slice(&self.local[..front.pivots.len()]);
        }
    }
}
