//! The way between two levels: piecewise constant on aggregates, or smoothed.

use std::ops::Range;

use super::coarsen::Coarsening;
use super::smoothed::Prolongation;

#[derive(Default)]
pub(crate) struct Transfer {
    pub aggregates: Coarsening,
    /// If set, it takes their place.
    pub(super) smoothed: Option<Prolongation>,
}

impl Transfer {
    /// `Pᵀ fine`, divided by the `weights`.
    pub fn restrict(&self, fine: &[f32], weights: &[f32], coarse: &mut [f32]) {
        match &self.smoothed {
            Some(smoothed) => smoothed.restrict(fine, weights, coarse),
            None => self.aggregates.restrict(fine, weights, coarse),
        }
    }

    /// Adds `P coarse` to `fine`, which holds these `rows`.
    pub fn prolong(&self, coarse: &[f32], rows: Range<usize>, fine: &mut [f32]) {
        match &self.smoothed {
            Some(smoothed) => smoothed.prolong(coarse, rows, fine),
            None => self.aggregates.prolong(coarse, rows, fine),
        }
    }

    /// Makes the correction of unknown `i` 0.
    pub fn remove(&mut self, i: usize) {
        match &mut self.smoothed {
            Some(smoothed) => smoothed.remove(i),
            None => self.aggregates.remove(i),
        }
    }
}
