//! Products and Gauss–Seidel sweeps by [parts](Partition) with `D⁻¹A` in single precision,
//! where D is the diagonal of A. Vectors are padded to whole SELL slices.

use std::ops::Range;

use crate::linalg::interface::LinalgError;
use crate::linalg::lanes::{Lanes, padded};
use crate::linalg::selection::Selection;
use crate::linalg::sell::{Sell, Sweep};
use crate::parallel::{self, PerPart, Split, each_by, reduce_by, set_length, sum_by};
use crate::sparse::{Coupling, Partition, sample};
use crate::stop::Stop;

/// Weights are kept within this factor of 1, so that weighted sums fit in single precision.
const WIDEST_WEIGHT: f64 = 1e18;

/// The share of the entries that may lie between parts. So few cost no further iteration.
const MOST_CUT: f64 = 0.1;

#[derive(Default)]
struct Part {
    sell: Sell,
    /// The part sweeps its own copy of x in its window. A scattered one only writes its own values.
    copy: Vec<f32>,
}

impl Part {
    /// The values of its own `rows` after a sweep.
    fn swept(&self, rows: &Range<usize>) -> &[f32] {
        match self.sell.coupling {
            Coupling::Scattered => &self.copy,
            _ => &self.copy[rows.start - self.sell.window.start..][..rows.len()],
        }
    }
}

#[derive(Default)]
pub(crate) struct Smoother {
    parts: Vec<Part>,
    pub partition: Partition,
    /// x between the turns of a sweep.
    shared: Vec<f32>,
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
            self.partition = Partition::new(system.matrix, rows_of, system.entries(), MOST_CUT);
        }
        let coupling = self.partition.coupling;
        self.parts
            .resize_with(n.div_ceil(self.partition.size), Part::default);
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
                    sell.begin(system, &rows, coupling);
                    let copied = if coupling == Coupling::Scattered {
                        &rows
                    } else {
                        &sell.window
                    };
                    set_length(copy, copied.len());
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
        reduce_by(self.partition.size, n, data, fill, Result::and)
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

    /// The columns that the parts with these `rows` read, in whole slices.
    pub fn window(&self, rows: &Range<usize>) -> Range<usize> {
        let size = self.partition.size;
        let parts = &self.parts[rows.start / size..rows.end.div_ceil(size)];
        parts.iter().fold(rows.clone(), |all, Part { sell, .. }| {
            all.start.min(sell.window.start)..all.end.max(sell.window.end)
        })
    }

    fn sell(&self, rows: &Range<usize>) -> &Sell {
        &self.parts[rows.start / self.partition.size].sell
    }

    /// Writes `A x` to `out`, and sums the results of `finish` over the parts.
    pub fn multiply<const K: usize>(
        &self,
        x: &[f32],
        out: &mut [f32],
        finish: impl Fn(Range<usize>, &[f32]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        sum_by(self.partition.size, self.length(), out, |rows, out| {
            let sell = self.sell(&rows);
            sell.multiply(&x[sell.window.clone()], out, |_, product| product);
            finish(rows, out)
        })
    }

    /// Writes `rhs − A x`, times the weights, to `out`.
    pub fn weighted_residual(&self, rhs: &[f32], x: &[f32], out: &mut [f32]) {
        each_by(self.partition.size, self.length(), out, |rows, out| {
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
        let (n, size) = (self.length(), self.partition.size);
        let is_hybrid = self.partition.coupling == Coupling::Hybrid;
        if !is_hybrid {
            self.take_turns((rhs, sweep), &start);
        }
        let data = (PerPart(&mut self.parts), data);
        sum_by(size, n, data, |rows, (part, data)| {
            let part = &mut part.0[0];
            if is_hybrid {
                start(part.sell.window.clone(), &mut part.copy);
                let rhs = rhs.map(|rhs| &rhs[rows.clone()]);
                part.sell.relax(rhs, sweep, &mut part.copy);
            }
            finish(rows.clone(), part.swept(&rows), data)
        })
    }

    /// Sweeps the parts of one turn after another. Post-smoothing takes them backwards, which keeps a
    /// cycle symmetric.
    fn take_turns(
        &mut self,
        (rhs, sweep): (Option<&[f32]>, Sweep),
        start: impl Fn(Range<usize>, &mut [f32]) + Sync,
    ) {
        let (n, Partition { size, coupling, .. }) = (self.length(), self.partition);
        let Self { parts, shared, .. } = self;
        set_length(shared, n);
        each_by(size, n, &mut shared[..], start);
        let turns = coupling.turns();
        for count in 1..=turns {
            let turn = if sweep == Sweep::Post {
                turns - count
            } else {
                count - 1
            };
            let mut own: Vec<_> = parts
                .iter_mut()
                .enumerate()
                .skip(turn)
                .step_by(turns)
                .collect();
            parallel::each_chunk(&mut own, 1, |_, own| {
                let (p, Part { sell, copy }) = &mut own[0];
                let rhs = rhs.map(|rhs| &rhs[*p * size..n.min((*p + 1) * size)]);
                let x = &shared[sell.window.clone()];
                if coupling == Coupling::Scattered {
                    return sell.relax_at_once(rhs, sweep, x, copy);
                }
                copy.copy_from_slice(x);
                sell.relax(rhs, sweep, copy);
            });
            if count < turns {
                each_by(size, n, &mut shared[..], |rows, x| {
                    if rows.start / size % turns == turn {
                        x.copy_from_slice(parts[rows.start / size].swept(&rows));
                    }
                });
            }
        }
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
