//! A copy of the matrix that is laid out for speed, and the loops over one slice of it.
//!
//! A loop over a short row of unknown length spends most of its time on its own control. So rows
//! are padded to a common length within slices of a few rows, and each length has unrolled code.

use std::{iter::Zip, ops::Range, slice::ChunksExact};

use crate::problem::Rows;

/// The rows in a slice.
pub(super) const SLICE: usize = 16;

/// The entries off the diagonal, over the diagonal, of the rows of one part.
#[derive(Default)]
pub(super) struct Slices {
    /// The start and the row length of each slice.
    slices: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// The columns that the part reads.
    pub reach: Range<usize>,
}

/// The rows of one slice.
#[derive(Clone, Copy)]
pub(super) struct Slice<'a> {
    columns: &'a [u32],
    values: &'a [f64],
    pub length: usize,
}

impl<'a> Slice<'a> {
    /// The first `count` rows. `FIXED` is the row length, or 0 if that is not a constant.
    #[inline(always)]
    fn rows<const FIXED: usize>(
        self,
        count: usize,
    ) -> Zip<ChunksExact<'a, u32>, ChunksExact<'a, f64>> {
        let length = if FIXED == 0 { self.length } else { FIXED };
        self.columns[..count * length]
            .chunks_exact(length)
            .zip(self.values[..count * length].chunks_exact(length))
    }
}

/// `start` minus the row times x.
#[inline(always)]
fn subtract(mut start: f64, (columns, values): (&[u32], &[f64]), x: &[f64]) -> f64 {
    for (&c, v) in columns.iter().zip(values) {
        start -= v * x[c as usize];
    }
    start
}

pub(super) fn multiply<const FIXED: usize>(
    slice: Slice<'_>,
    x: &[f64],
    own: &[f64],
    diagonal: &[f64],
    out: &mut [f64],
) {
    for (((out, own), diagonal), row) in out
        .iter_mut()
        .zip(own)
        .zip(diagonal)
        .zip(slice.rows::<FIXED>(own.len()))
    {
        *out = -subtract(-own, row, x) * diagonal;
    }
}

pub(super) fn relax<const FIXED: usize>(
    slice: Slice<'_>,
    first: usize,
    rhs: &[f64],
    reciprocal: &[f64],
    backward: bool,
    x: &mut [f64],
) {
    let rows = rhs
        .iter()
        .zip(reciprocal)
        .zip(slice.rows::<FIXED>(rhs.len()))
        .enumerate();
    if backward {
        for (k, ((rhs, reciprocal), row)) in rows.rev() {
            x[first + k] = subtract(rhs * reciprocal, row, x);
        }
    } else {
        for (k, ((rhs, reciprocal), row)) in rows {
            x[first + k] = subtract(rhs * reciprocal, row, x);
        }
    }
}

impl Slices {
    pub fn fill(
        &mut self,
        matrix: Rows<'_>,
        rows: Range<usize>,
        diagonal: &mut [f64],
        reciprocal: &mut [f64],
    ) {
        self.slices.clear();
        let mut total = 0;
        for first in rows.clone().step_by(SLICE) {
            let longest = (first..rows.end.min(first + SLICE))
                .map(|i| matrix.span(i).len())
                .max()
                .unwrap_or(0);
            self.slices.push((total as u32, longest.max(2) as u32 - 1));
            total += (longest.max(2) - 1) * SLICE;
        }
        if self.values.len() < total {
            self.columns = vec![0; 2 * total];
            self.values = vec![0.0; 2 * total];
        }
        for (k, i) in rows.clone().enumerate() {
            let start = self.slices[k / SLICE].0 as usize;
            let length = self.slices[k / SLICE].1 as usize;
            let span = start + k % SLICE * length..start + (k % SLICE + 1) * length;
            let columns = &mut self.columns[span.clone()];
            let values = &mut self.values[span];
            let from_columns = &matrix.columns[matrix.span(i)];
            let from_values = &matrix.values[matrix.span(i)];
            let own =
                from_columns.iter().zip(0..).fold(
                    0,
                    |own, (&c, place)| if c as usize == i { place } else { own },
                );
            diagonal[k] = if from_columns.get(own) == Some(&(i as u32)) {
                from_values[own]
            } else {
                0.0
            };
            reciprocal[k] = diagonal[k].recip();
            // A step of a sweep waits for the value just written, so the entries go from far to
            // near.
            let mut low = 0;
            let mut high = from_columns.len().max(1) - 1;
            let padding = length + 1 - from_columns.len().max(1);
            for (place, (column, value)) in columns.iter_mut().zip(values).enumerate() {
                if place < padding {
                    *column = i as u32;
                    *value = 0.0;
                    continue;
                }
                let from_low = own - low > high - own;
                let source = if from_low { low } else { high };
                *column = from_columns[source];
                *value = from_values[source] * reciprocal[k];
                low += usize::from(from_low);
                high -= usize::from(!from_low);
            }
        }
        let used = total
            - (SLICE - 1 - (rows.len() - 1) % SLICE)
                * self.slices.last().map_or(0, |slice| slice.1 as usize);
        let (low, high) = self.columns[..used].iter().fold(
            (rows.start as u32, rows.end as u32 - 1),
            |(low, high), &c| (low.min(c), high.max(c)),
        );
        self.reach = low as usize..high as usize + 1;
    }

    /// The slices of the part with `rows`, each with its own rows.
    pub fn each(
        &self,
        rows: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (Range<usize>, Slice<'_>)> {
        self.slices
            .iter()
            .enumerate()
            .map(move |(k, &(start, length))| {
                let first = rows.start + k * SLICE;
                let start = start as usize;
                (
                    first..rows.end.min(first + SLICE),
                    Slice {
                        columns: &self.columns[start..],
                        values: &self.values[start..],
                        length: length as usize,
                    },
                )
            })
    }
}
