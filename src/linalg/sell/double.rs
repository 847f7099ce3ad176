//! Rows of any matrix in the SELL format in double precision, for many exact products.

use std::array::from_fn;
use std::ops::Range;

use crate::parallel::{self, Ragged, set_length, vectorised};
use crate::sparse::Rows;

/// The values in a vector register of AVX2.
pub(crate) const DOUBLE_LANES: usize = 4;

/// The steps in one parallel task: enough to outweigh the cost of scheduling it.
const STEPS_PER_TASK: usize = 4096;

type Slice<T> = [T; DOUBLE_LANES];

/// Each slice has as many steps as its second longest row has entries. The rest of the longest is
/// its *tail*, which is stored apart so that one long row does not pad the others.
#[derive(Default)]
pub(crate) struct DoubleSell {
    /// Slice k has the steps `starts[k]..starts[k + 1]`.
    starts: Vec<u32>,
    /// Padding lies in the column after the last.
    columns: Vec<Slice<u32>>,
    values: Vec<Slice<f64>>,
    /// The tail of each slice, and the lane that it belongs to.
    tail_starts: Vec<u32>,
    tails: Vec<(u32, f64)>,
    tail_lanes: Vec<u8>,
}

/// The columns, values, tails and their lanes for a chunk of slices.
type Outputs<'a> = (
    Ragged<'a, Slice<u32>>,
    Ragged<'a, Slice<f64>>,
    Ragged<'a, (u32, f64)>,
    &'a mut [u8],
);

impl DoubleSell {
    /// Stores the rows `row(0)` to `row(count − 1)` of `matrix`, in place of any before. `None`
    /// is an empty row.
    pub fn store(
        &mut self,
        matrix: Rows<'_>,
        count: usize,
        row: impl Fn(usize) -> Option<usize> + Sync,
    ) {
        let slices = count.div_ceil(DOUBLE_LANES);
        let spans = |k: usize| -> Slice<Range<usize>> {
            from_fn(|l| match k * DOUBLE_LANES + l {
                place if place < count => row(place).map_or(0..0, |j| matrix.span(j)),
                _ => 0..0,
            })
        };
        self.allocate(slices, |k| spans(k).map(|span| span.len() as u32));
        let starts = &self.starts;
        let copy = |chunk: Range<usize>, (columns, values, tails, tail_lanes): Outputs<'_>| {
            let first = starts[chunk.start];
            let mut tails = tails.data.iter_mut();
            for (k, tail_lane) in chunk.zip(tail_lanes) {
                let steps = (starts[k] - first) as usize..(starts[k + 1] - first) as usize;
                for (l, span) in spans(k).into_iter().enumerate() {
                    let mut entries =
                        span.map(|entry| (matrix.columns[entry], matrix.values[entry]));
                    for step in steps.clone() {
                        let padding = (matrix.width as u32, 0.0);
                        (columns.data[step][l], values.data[step][l]) =
                            entries.next().unwrap_or(padding);
                    }
                    for (entry, slot) in entries.zip(&mut tails) {
                        *slot = entry;
                        *tail_lane = l as u8;
                    }
                }
            }
        };
        let outputs = (
            Ragged::new(&mut self.columns, starts),
            Ragged::new(&mut self.values, starts),
            Ragged::new(&mut self.tails, &self.tail_starts),
            &mut self.tail_lanes[..],
        );
        parallel::each_by(matrix.chunk(slices), slices, outputs, copy);
    }

    /// Makes room for so many `slices`, whose rows have these `lengths`.
    fn allocate(&mut self, slices: usize, lengths: impl Fn(usize) -> Slice<u32>) {
        set_length(&mut self.starts, slices + 1);
        set_length(&mut self.tail_starts, slices + 1);
        for k in 0..slices {
            let mut lengths = lengths(k);
            lengths.sort_unstable();
            let [.., second, longest] = lengths;
            self.starts[k + 1] = self.starts[k] + second;
            self.tail_starts[k + 1] = self.tail_starts[k] + longest - second;
        }
        set_length(&mut self.columns, self.starts[slices] as usize);
        set_length(&mut self.values, self.starts[slices] as usize);
        set_length(&mut self.tails, self.tail_starts[slices] as usize);
        set_length(&mut self.tail_lanes, slices);
    }

    /// The length of a product: the number of rows, rounded up to whole slices.
    pub fn padded_height(&self) -> usize {
        self.tail_lanes.len() * DOUBLE_LANES
    }

    /// How many of `items`, which share the slices between them, make one parallel task.
    pub fn chunk(&self, items: usize) -> usize {
        let steps = self.columns.len() + self.tails.len() + self.tail_lanes.len();
        (STEPS_PER_TASK * items / steps.max(1)).max(1)
    }

    /// `out = A x`. `x` has a 0 after its last value, which
    /// the padding reads, so its other values may be infinite.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        debug_assert!(x.last() == Some(&0.0) && out.len() == self.padded_height());
        let slices = self.tail_lanes.len();
        parallel::each_by(
            self.chunk(slices),
            slices,
            out.as_chunks_mut().0,
            |chunk, out| {
                vectorised(
                    #[inline(always)]
                    || {
                        for (k, out) in chunk.zip(out) {
                            *out = self.product(k, x);
                        }
                    },
                )
            },
        );
    }

    /// Slice `k` of that product.
    #[inline(always)]
    pub fn product(&self, k: usize, x: &[f64]) -> Slice<f64> {
        let steps = self.starts[k] as usize..self.starts[k + 1] as usize;
        let mut sums = [0.0; DOUBLE_LANES];
        for (columns, values) in self.columns[steps.clone()].iter().zip(&self.values[steps]) {
            let gathered: Slice<f64> = from_fn(|l| x[columns[l] as usize]);
            sums = from_fn(|l| sums[l] + values[l] * gathered[l]);
        }
        let tail = &self.tails[self.tail_starts[k] as usize..self.tail_starts[k + 1] as usize];
        if tail.is_empty() {
            return sums;
        }
        let rest: f64 = tail
            .iter()
            .map(|&(column, value)| value * x[column as usize])
            .sum();
        let lane = usize::from(self.tail_lanes[k]);
        from_fn(|l| if l == lane { sums[l] + rest } else { sums[l] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn a_long_row_is_not_padded_for_and_padding_spares_infinite_values() {
        let mut matrix = Csr::with_width(50);
        for columns in [1..2, 1..50, 2..2, 3..6, 0..2, 4..5] {
            matrix.push_summed(&mut columns.map(|c| (c, 2.0)).collect());
        }
        let mut sell = DoubleSell::default();
        sell.store(matrix.rows(), 6, Some);
        let mut x: Vec<f64> = (0..50).map(f64::from).chain([0.0]).collect();
        x[0] = f64::NEG_INFINITY;
        let mut out = vec![1.0; sell.padded_height()];
        sell.multiply(&x, &mut out);
        assert_eq!(out[..6], [2.0, 2450.0, 0.0, 24.0, f64::NEG_INFINITY, 8.0]);
        assert_eq!(sell.starts, [0, 3, 4]);
    }
}
