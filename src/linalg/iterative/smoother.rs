//! Products and Gauss–Seidel sweeps, threaded by parts.

use std::ops::Range;

use super::slices::{SLICE, Slice, Slices, multiply, relax};
use crate::linalg::interface::LinalgError;
use crate::parallel::{PerPart, Split, part_size, reduce_by, sum_parts};
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;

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
