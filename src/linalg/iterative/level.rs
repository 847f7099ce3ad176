//! Gauss–Seidel sweeps on one level, within parts that threads can take independently.

use std::ops::Range;

use crate::parallel::{self, Ragged, Split};
use crate::problem::Rows;

/// Marks a row that no aggregate holds.
pub(super) const LEFT_OUT: u32 = u32::MAX;

/// Rows in a part. More parts weaken the sweeps, so their number grows slowly, and never with the
/// number of threads: results must not depend on that.
pub(super) fn part_size(n: usize) -> usize {
    let parts = if n < 4000 { 1 } else { 2 << ((n / 40_000).max(1).ilog2() / 2) };
    n.div_ceil(parts).max(1)
}

/// Runs `work` on each part of `0..n` and adds up what it returns.
pub(super) fn sum_parts<D: Split, const K: usize>(
    n: usize,
    data: D,
    work: impl Fn(Range<usize>, D) -> [f64; K] + Sync,
) -> [f64; K] {
    parallel::reduce_by(part_size(n), n, data, work, |a, b| std::array::from_fn(|k| a[k] + b[k]))
}

pub(super) fn each_part<D: Split>(n: usize, data: D, work: impl Fn(Range<usize>, D) + Sync) {
    parallel::reduce_by(part_size(n), n, data, work, |(), ()| ());
}

/// Where a row's entries enter its part, meet the diagonal and leave the part.
#[derive(Clone, Copy, Default)]
struct Cuts {
    enter: u32,
    diagonal: u32,
    leave: u32,
}

#[derive(Default)]
pub(super) struct Smoother {
    cuts: Vec<Cuts>,
    /// One over the diagonal.
    pub reciprocal: Vec<f64>,
}

/// `Σ values[k] · x[columns[k] − shift]` over the entries `from..to`.
#[inline(always)]
fn product(matrix: Rows<'_>, from: u32, to: u32, x: &[f64], shift: usize) -> f64 {
    let span = from as usize..to as usize;
    matrix.columns[span.clone()].iter().zip(&matrix.values[span]).fold(0.0, |sum, (&c, v)| sum + v * x[c as usize - shift])
}

impl Smoother {
    /// Prepares for `matrix`; false if a diagonal entry is missing or zero.
    pub fn prepare(&mut self, matrix: Rows<'_>) -> bool {
        let n = matrix.width;
        self.cuts.resize(n, Cuts::default());
        self.reciprocal.resize(n, 0.0);
        let [faults] = sum_parts(n, (&mut self.cuts[..], &mut self.reciprocal[..]), |part, (cuts, reciprocal)| {
            let mut faults = 0.0;
            for ((i, cuts), reciprocal) in part.clone().zip(cuts).zip(reciprocal) {
                let first = matrix.offsets[i];
                *cuts = Cuts { enter: first, diagonal: first, leave: first };
                for &c in &matrix.columns[matrix.span(i)] {
                    cuts.enter += u32::from((c as usize) < part.start);
                    cuts.diagonal += u32::from((c as usize) < i);
                    cuts.leave += u32::from((c as usize) < part.end);
                }
                let present = cuts.diagonal < cuts.leave && matrix.columns[cuts.diagonal as usize] as usize == i;
                *reciprocal = if present { matrix.values[cuts.diagonal as usize].recip() } else { f64::NAN };
                faults += f64::from(!reciprocal.is_finite());
            }
            [faults]
        });
        faults == 0.0
    }

    /// One forward sweep from x = 0.
    pub fn forward(&self, matrix: Rows<'_>, rhs: &[f64], x: &mut [f64]) {
        each_part(rhs.len(), x, |part, x| {
            for i in part.clone() {
                let cuts = self.cuts[i];
                x[i - part.start] = (rhs[i] - product(matrix, cuts.enter, cuts.diagonal, x, part.start)) * self.reciprocal[i];
            }
        });
    }

    /// `(A x − rhs)_i` after [`Smoother::forward`]: the entries that the sweep did not use.
    #[inline(always)]
    pub fn excess(&self, matrix: Rows<'_>, i: usize, x: &[f64]) -> f64 {
        let cuts = self.cuts[i];
        product(matrix, matrix.offsets[i], cuts.enter, x, 0) + product(matrix, cuts.diagonal + 1, matrix.offsets[i + 1], x, 0)
    }

    /// Adds up the residual after [`Smoother::forward`] over the aggregates of each part.
    pub fn restrict(&self, matrix: Rows<'_>, x: &[f64], aggregate: &[u32], coarse: Ragged<'_, f64>) {
        let (size, starts) = (part_size(x.len()), coarse.offsets);
        let work = |parts: Range<usize>, coarse: Ragged<'_, f64>| {
            coarse.data.fill(0.0);
            for i in (parts.start * size..x.len().min(parts.end * size)).filter(|&i| aggregate[i] != LEFT_OUT) {
                coarse.data[(aggregate[i] - starts[parts.start]) as usize] -= self.excess(matrix, i, x);
            }
        };
        parallel::reduce_by(1, starts.len() - 1, coarse, work, |(), ()| ());
    }

    /// One backward sweep from `old` into `new`.
    pub fn backward(&self, matrix: Rows<'_>, rhs: &[f64], old: &[f64], new: &mut [f64]) {
        each_part(rhs.len(), new, |part, new| {
            for i in part.clone().rev() {
                let cuts = self.cuts[i];
                let before = product(matrix, matrix.offsets[i], cuts.diagonal, old, 0);
                let known = rhs[i] - before - product(matrix, cuts.leave, matrix.offsets[i + 1], old, 0);
                new[i - part.start] = (known - product(matrix, cuts.diagonal + 1, cuts.leave, new, part.start)) * self.reciprocal[i];
            }
        });
    }
}
