//! Products and Gauss–Seidel sweeps on a copy of the matrix that is laid out for speed.
//!
//! A loop over a short row of unknown length spends most of its time on its own control. So rows
//! are padded to a common length within slices of a few rows, and each length has unrolled code.

use std::{iter::Zip, ops::Range, slice::ChunksExact};

use crate::linalg::interface::LinalgError;
use crate::parallel::{PerPart, Split, part_size, reduce_by, sum_parts};
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;

const SLICE: usize = 16;

/// The entries off the diagonal, over the diagonal, of the rows of one part.
#[derive(Default)]
struct Slices {
    /// The start and the row length of each slice.
    slices: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// The columns that the part reads.
    reach: Range<usize>,
}

#[derive(Default)]
pub(super) struct Smoother {
    parts: Vec<Slices>,
    /// Each part sweeps its own copy of x, so it sees old values of the other parts.
    copies: Vec<Vec<f64>>,
    pub diagonal: Vec<f64>,
    pub reciprocal: Vec<f64>,
}

/// Calls `$run` with the row length as a constant if it is short, else with 0.
macro_rules! with_length {
    ($length:expr, $run:ident $arguments:tt) => {
        with_length!($length, $run $arguments, 1 2 3 4 5 6 7 8 9 10 11 12 13 14)
    };
    ($length:expr, $run:ident $arguments:tt, $($short:literal)*) => {
        match $length {
            $($short => $run::<$short> $arguments,)*
            _ => $run::<0> $arguments,
        }
    };
}

/// The rows of one slice.
#[derive(Clone, Copy)]
struct Slice<'a> {
    columns: &'a [u32],
    values: &'a [f64],
    length: usize,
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

fn multiply<const FIXED: usize>(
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

fn relax<const FIXED: usize>(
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
    fn fill(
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
    fn each(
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

/// Where a sweep starts and which way it runs.
#[derive(Clone, Copy)]
pub(super) enum Sweep<'a> {
    /// Forward from x = 0, for this right-hand side.
    FromZero(&'a [f64]),
    /// Backward from the second vector, for the first as right-hand side.
    Back(&'a [f64], &'a [f64]),
    /// Forward from this vector, for a right-hand side of 0.
    Free(&'a [f64]),
}

impl Smoother {
    /// Copies `matrix`; it is `Singular` if a diagonal entry is missing or zero.
    pub fn prepare(&mut self, matrix: Rows<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let n = matrix.width;
        self.parts
            .resize_with(n.div_ceil(part_size(n)), Slices::default);
        self.copies.resize_with(self.parts.len(), Vec::new);
        self.diagonal.resize(n, 0.0);
        self.reciprocal.resize(n, 0.0);
        // Zeroed memory costs nothing until it is touched, and a part touches only its reach.
        for copy in self.copies.iter_mut().filter(|copy| copy.len() < n) {
            *copy = vec![0.0; 2 * n];
        }
        let data = (
            PerPart(&mut self.parts),
            &mut self.diagonal[..],
            &mut self.reciprocal[..],
        );
        let fill = |rows, (part, diagonal, reciprocal): (PerPart<'_, Slices>, _, _)| {
            stop.check()
                .map(|()| part.0[0].fill(matrix, rows, diagonal, reciprocal))
        };
        reduce_by(part_size(n), n, data, fill, Result::and)?;
        if max_abs(&self.reciprocal).is_finite() {
            Ok(())
        } else {
            Err(LinalgError::Singular)
        }
    }

    /// Writes `A x` to `out`, and adds up what `finish` makes of each part's rows of it.
    pub fn multiply<const K: usize>(
        &self,
        x: &[f64],
        out: &mut [f64],
        finish: impl Fn(Range<usize>, &mut [f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        sum_parts(x.len(), out, |part, out| {
            for ((rows, slice), out) in self.parts[part.start / part_size(x.len())]
                .each(part.clone())
                .zip(out.chunks_mut(SLICE))
            {
                with_length!(
                    slice.length,
                    multiply(slice, x, &x[rows.clone()], &self.diagonal[rows], out)
                );
            }
            finish(part, out)
        })
    }

    /// Runs one sweep, and adds up what `finish` makes of each part's new values and its share of
    /// `data`.
    pub fn sweep<D: Split, const K: usize>(
        &mut self,
        sweep: Sweep<'_>,
        data: D,
        finish: impl Fn(Range<usize>, &[f64], D) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let n = self.diagonal.len();
        sum_parts(
            n,
            (PerPart(&mut self.copies), data),
            |part, (copy, data)| {
                let slices = &self.parts[part.start / part_size(n)];
                let x = &mut copy.0[0][..n];
                let reach = slices.reach.clone();
                match sweep {
                    Sweep::FromZero(_) => x[reach].fill(0.0),
                    Sweep::Back(_, start) | Sweep::Free(start) => {
                        x[reach.clone()].copy_from_slice(&start[reach])
                    }
                }
                let backward = matches!(sweep, Sweep::Back(..));
                let run = |(rows, slice): (Range<usize>, Slice<'_>)| {
                    let rhs = match sweep {
                        Sweep::FromZero(rhs) | Sweep::Back(rhs, _) => &rhs[rows.clone()],
                        Sweep::Free(_) => &[0.0; SLICE][..rows.len()],
                    };
                    with_length!(
                        slice.length,
                        relax(slice, rows.start, rhs, &self.reciprocal[rows], backward, x)
                    );
                };
                if backward {
                    slices.each(part.clone()).rev().for_each(run)
                } else {
                    slices.each(part.clone()).for_each(run)
                }
                finish(part.clone(), &x[part], data)
            },
        )
    }

    /// Runs one sweep into `out`.
    pub fn sweep_into(&mut self, sweep: Sweep<'_>, out: &mut [f64]) {
        self.sweep(sweep, out, |_, new, out| {
            out.copy_from_slice(new);
            []
        });
    }
}
