//! Slices of any rows, which are stored one at a time as they are needed.

use std::ops::Range;

use super::fill::{Converter, Source};
use super::simd::Steps;
use crate::linalg::lanes::{LANES, Lanes};
use crate::parallel::set_length;
use crate::sparse::Rows;

#[derive(Default)]
pub(crate) struct Slices {
    steps: Steps,
    sums: Vec<Lanes>,
    converter: Converter,
}

impl Slices {
    /// Starts anew with `count` empty slices, for vectors that hold the columns in this `window`.
    pub fn clear(&mut self, count: usize, window: Range<usize>) {
        self.steps.clear(count, 0, window.len());
        self.converter.begin(window.clone(), 0..window.len());
        set_length(&mut self.sums, count);
    }

    /// Makes slice `k` of these `rows`, whose diagonal entries lie in the columns from `first` on,
    /// and returns those entries. [`FIXED`](crate::sparse::FIXED) is a row of the identity.
    #[inline(always)]
    pub fn store(
        &mut self,
        k: usize,
        matrix: Rows<'_>,
        rows: [u32; LANES],
        first: usize,
    ) -> [f64; LANES] {
        let source = Source {
            matrix,
            first,
            rows,
        };
        let data = self.converter.add_slice(source, k, &mut self.steps);
        self.sums[k] = data.sums;
        data.diagonal
    }

    /// Slice `k` times `x`, whose values in the columns of the diagonal are `x_i`.
    #[inline(always)]
    pub fn product(&self, k: usize, x: &[f32], x_i: Lanes) -> Lanes {
        self.steps.product(k, x, x_i, self.sums[k])
    }

    /// The time of that product, counted in entries that are gathered.
    pub fn work(&self, k: usize) -> usize {
        self.steps.work(k)
    }
}
