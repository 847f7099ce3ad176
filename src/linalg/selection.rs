//! A square system that is read from the rows of a larger matrix, without a copy.

use std::ops::Range;

use crate::sparse::{FIXED, Rows};

/// What the rows are multiplied by. Only inner products and coarse levels depend on it.
#[derive(Clone, Copy)]
pub(crate) enum RowScale<'a> {
    None,
    /// A multiplier for each unknown, such as the one that makes the system symmetric.
    Weights(&'a [f64]),
    /// 1 over the diagonal entry.
    Diagonal,
}

impl RowScale<'_> {
    /// The multiplier for unknown `i`, whose row has this `diagonal` entry.
    #[inline(always)]
    pub(super) fn of(self, i: usize, diagonal: f64) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Weights(weights) => weights[i],
            Self::Diagonal => diagonal.recip(),
        }
    }
}

/// Each column of the matrix is an unknown, which has one row of its block or else is fixed.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub matrix: Rows<'a>,
    /// The first row of each block, and the row of each unknown. Both are empty if the matrix is
    /// the system.
    pub starts: &'a [u32],
    pub chosen: &'a [u32],
    pub scale: RowScale<'a>,
}

impl<'a> Selection<'a> {
    /// A square matrix as it is.
    pub(super) fn whole(matrix: Rows<'a>) -> Self {
        Self {
            matrix,
            starts: &[],
            chosen: &[],
            scale: RowScale::None,
        }
    }

    /// The same system with its rows multiplied by `weights`, if there are any.
    pub(super) fn weighted(self, weights: Option<&'a [f64]>) -> Self {
        Self {
            scale: weights.map_or(self.scale, RowScale::Weights),
            ..self
        }
    }

    /// The number of unknowns, with the fixed ones.
    pub(super) fn size(self) -> usize {
        self.matrix.width
    }

    /// The row of unknown `i`, or [`FIXED`].
    #[inline(always)]
    pub(super) fn chosen(self, i: usize) -> u32 {
        self.chosen.get(i).copied().unwrap_or(i as u32)
    }

    #[inline(always)]
    pub(super) fn is_free(self, i: usize) -> bool {
        self.chosen(i) != FIXED
    }

    /// The rows of unknown `i`: one or none.
    #[inline(always)]
    pub(super) fn rows_of(self, i: usize) -> Range<usize> {
        match self.chosen(i) {
            FIXED => 0..0,
            j => j as usize..j as usize + 1,
        }
    }

    /// All rows that these `unknowns` may choose from.
    #[inline(always)]
    pub(super) fn blocks(self, unknowns: Range<usize>) -> Range<usize> {
        let start = |i: usize| self.starts.get(i).map_or(i, |&start| start as usize);
        start(unknowns.start)..start(unknowns.end)
    }

    /// The row of unknown `i` times `x`, or 0 if it is fixed.
    #[inline(always)]
    pub(super) fn dot(self, i: usize, x: &[f64]) -> f64 {
        match self.chosen(i) {
            FIXED => 0.0,
            j => self.matrix.dot(j as usize, x),
        }
    }

    /// About how many entries the chosen rows have.
    pub(super) fn entries(self) -> usize {
        self.matrix.values.len() * self.size() / self.matrix.height().max(1)
    }
}
