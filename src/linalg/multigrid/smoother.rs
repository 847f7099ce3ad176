//! Products and hybrid Gauss–Seidel sweeps (Jacobi between parts) with `D⁻¹A` in single precision,
//! where D is the diagonal of A. Vectors are padded to whole SELL slices.

use std::ops::Range;

use crate::linalg::interface::LinalgError;
use crate::linalg::lanes::{Lanes, padded};
use crate::linalg::selection::Selection;
use crate::linalg::sell::{Sell, Sweep};
use crate::parallel::{self, PerPart, Split, each_by, reduce_by, set_length, sum_by};
use crate::sparse::{part_size, sample};
use crate::stop::Stop;

/// Weights are kept within this factor of 1, so that weighted sums fit in single precision.
const WIDEST_WEIGHT: f64 = 1e18;

/// The share of the entries that may lie between parts. So few cost no further iteration.
const MOST_CUT: f64 = 0.1;

#[derive(Default)]
struct Part {
    sell: Sell,
    /// The part sweeps its own copy of x, so it sees old values of the other parts.
    copy: Vec<f32>,
}

#[derive(Default)]
pub(crate) struct Smoother {
    parts: Vec<Part>,
    /// The unknowns in each part.
    pub part_size: usize,
    pub diagonal: Vec<f64>,
    /// The scaled diagonal over a typical entry: the inner product that keeps `D⁻¹A` symmetric.
    pub weights: Vec<f32>,
}

impl Smoother {
    /// Converts `system` to SELL: only its changed rows if it is of the `same` matrix as the last.
    /// `typical` is the size of its scaled diagonal. A zero on the diagonal makes it `Singular`.
    pub fn prepare(
        &mut self,
        system: Selection<'_>,
        (same, typical): (bool, f64),
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let n = padded(system.size());
        if !same {
            let rows_of = |i| system.blocks(i..i + 1);
            self.part_size = part_size(system.matrix, rows_of, system.entries(), MOST_CUT);
        }
        self.parts
            .resize_with(n.div_ceil(self.part_size), Part::default);
        set_length(&mut self.diagonal, n);
        set_length(&mut self.weights, n);
        let data = (
            PerPart(&mut self.parts),
            &mut self.diagonal[..],
            &mut self.weights[..],
        );
        let fill =
            |rows: Range<usize>,
             (part, diagonal, weights): (PerPart<'_, Part>, &mut [f64], &mut [f32])| {
                stop.check()?;
                let Part { sell, copy } = &mut part.0[0];
                if !same {
                    sell.begin(system, &rows);
                    set_length(copy, sell.window.len());
                }
                if !sell.select(system, diagonal) {
                    return Ok(());
                }
                let real = rows.end.min(system.size()) - rows.start;
                weights[real..].fill(1.0);
                let scaled = rows
                    .zip(&diagonal[..real])
                    .map(|(i, &entry)| entry * system.scale.of(i, entry));
                weigh(scaled, typical, weights)
            };
        reduce_by(self.part_size, n, data, fill, Result::and)
    }

    /// Sets the weights to those of rows that are multiplied by `scales`.
    pub fn reweigh(&mut self, scales: &[f64], typical: f64) {
        let weights = &mut self.weights[..scales.len()];
        parallel::fill(weights, |i| {
            weight(self.diagonal[i] * scales[i], typical.recip())
        });
    }

    /// The time of a product, counted in entries that are gathered.
    pub fn work(&self) -> f64 {
        self.parts
            .iter()
            .map(|part| part.sell.work())
            .sum::<usize>() as f64
    }

    /// Whether a sweep is too short to be shared among threads.
    pub fn is_one_task(&self) -> bool {
        self.parts.len() == 1
    }

    /// The length of a vector.
    pub fn length(&self) -> usize {
        self.diagonal.len()
    }

    /// The columns that the part with these `rows` reads, in whole slices.
    pub fn window(&self, rows: &Range<usize>) -> Range<usize> {
        self.sell(rows).window.clone()
    }

    fn sell(&self, rows: &Range<usize>) -> &Sell {
        &self.parts[rows.start / self.part_size].sell
    }

    /// Writes `A x` to `out`, and sums the results of `finish` over the parts.
    pub fn multiply<const K: usize>(
        &self,
        x: &[f32],
        out: &mut [f32],
        finish: impl Fn(Range<usize>, &[f32]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        sum_by(self.part_size, self.length(), out, |rows, out| {
            let sell = self.sell(&rows);
            sell.multiply(&x[sell.window.clone()], out, |_, product| product);
            finish(rows, out)
        })
    }

    /// Writes `rhs − A x`, times the weights, to `out`.
    pub fn weighted_residual(&self, rhs: &[f32], x: &[f32], out: &mut [f32]) {
        each_by(self.part_size, self.length(), out, |rows, out| {
            let sell = self.sell(&rows);
            let rhs: &[Lanes] = rhs[rows.clone()].as_chunks().0;
            let weights: &[Lanes] = self.weights[rows].as_chunks().0;
            sell.multiply(
                &x[sell.window.clone()],
                out,
                #[inline(always)]
                |k, product| std::array::from_fn(|l| weights[k][l] * (rhs[k][l] - product[l])),
            );
        });
    }

    /// Runs one sweep from the values that `start` writes. Sums the results of `finish`, which gets
    /// each part's new values and its share of `data`.
    pub fn sweep<D: Split, const K: usize>(
        &mut self,
        (rhs, sweep): (Option<&[f32]>, Sweep),
        start: impl Fn(Range<usize>, &mut [f32]) + Sync,
        data: D,
        finish: impl Fn(Range<usize>, &[f32], D) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let n = self.length();
        sum_by(
            self.part_size,
            n,
            (PerPart(&mut self.parts), data),
            |rows, (part, data)| {
                let Part { sell, copy } = &mut part.0[0];
                start(sell.window.clone(), copy);
                sell.relax(rhs.map(|rhs| &rhs[rows.clone()]), sweep, copy);
                let new = &copy[rows.start - sell.window.start..][..rows.len()];
                finish(rows, new, data)
            },
        )
    }

    /// Runs one sweep for `rhs` into `out`.
    pub fn sweep_into(
        &mut self,
        (rhs, sweep): (&[f32], Sweep),
        start: impl Fn(Range<usize>, &mut [f32]) + Sync,
        out: &mut [f32],
    ) {
        self.sweep((Some(rhs), sweep), start, out, |_, new, out| {
            out.copy_from_slice(new);
            []
        });
    }

    /// Runs one sweep from x = 0 into `out`.
    pub fn sweep_from_zero(&mut self, (rhs, sweep): (&[f32], Sweep), out: &mut [f32]) {
        self.sweep_into((rhs, sweep), |_, x| x.fill(0.0), out);
    }
}

#[inline(always)]
fn weight(entry: f64, scale: f64) -> f32 {
    let size = (entry.abs() * scale).clamp(WIDEST_WEIGHT.recip(), WIDEST_WEIGHT);
    size.copysign(entry) as f32
}

fn weigh(
    diagonal: impl Iterator<Item = f64>,
    typical: f64,
    weights: &mut [f32],
) -> Result<(), LinalgError> {
    let scale = typical.recip();
    let mut is_nonsingular = true;
    for (out, entry) in weights.iter_mut().zip(diagonal) {
        *out = weight(entry, scale);
        is_nonsingular &= entry.abs() >= f64::MIN_POSITIVE;
    }
    is_nonsingular.then_some(()).ok_or(LinalgError::Singular)
}

/// The geometric mean of the magnitudes of some scaled diagonal entries.
pub(crate) fn typical_diagonal(system: Selection<'_>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0f64;
    for i in sample(system.size()) {
        for j in system.rows_of(i) {
            let entry = system.matrix.entry(j, i);
            sum += (entry * system.scale.of(i, entry))
                .abs()
                .max(f64::MIN_POSITIVE)
                .ln();
            count += 1.0;
        }
    }
    (sum / count.max(1.0)).exp()
}
