//! `D⁻¹A` in single precision in the SELL format (sliced ELLPACK), where D is the diagonal of A.
//!
//! A *slice* is eight consecutive rows, padded to equal length. A *step* of its product takes one
//! entry of each: on a grid a single vector load of x, and elsewhere a gather. The product is
//! `s_i x_i + Σ a_ic (x_c − x_i)`, with the row sum s_i from double precision. Rounding then spares
//! the row sums, on which the smooth modes of an ill-conditioned matrix depend.

mod double;
mod fill;
#[allow(unsafe_code)]
mod simd;
mod slices;

use std::array::from_fn;
use std::ops::Range;

use super::lanes::{LANES, Lanes};
use super::selection::Selection;
use crate::parallel::{set_length, vectorised};
use crate::sparse::{Coupling, FIXED};
pub(crate) use double::{DOUBLE_LANES, DoubleSell};
use fill::{Converter, Source};
use simd::Steps;
pub(crate) use slices::Slices;

/// For each byte, 1 in the lanes of its bits.
static MASKS: [Lanes; 256] = {
    let mut masks = [[0.0; LANES]; 256];
    let mut place = 0;
    while place < 256 * LANES {
        masks[place / LANES][place % LANES] = ((place / LANES) >> (place % LANES) & 1) as f32;
        place += 1;
    }
    masks
};

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sweep {
    /// Pre-smoothing: forward and damped.
    Pre,
    /// Post-smoothing: backward and damped.
    Post,
    /// Forward and undamped, as a preconditioner without coarse levels.
    Undamped,
}

/// The rows of one part of a matrix.
#[derive(Default)]
pub(crate) struct Sell {
    /// The columns that the part reads. Vectors are passed cut to them.
    pub window: Range<usize>,
    pub coupling: Coupling,
    /// Where the part's own rows begin in such a vector, in slices.
    first: usize,
    steps: Steps,
    /// The sum of each row, or 1 where it is far from 0 and the direct product is more accurate.
    sums: Vec<Lanes>,
    /// The relaxation factor of each row.
    damping: Vec<Lanes>,
    /// The rows that each slice holds, and a bit for each of its unknowns that is free.
    rows: Vec<[u32; LANES]>,
    free: Vec<u8>,
    /// The slices that are out of date, and how many were stored again since all were in order.
    stale: Vec<u32>,
    displaced: usize,
    converter: Converter,
}

impl Sell {
    /// Starts on a new matrix, for these `unknowns`, which are padded to whole slices.
    pub fn begin(&mut self, system: Selection<'_>, unknowns: &Range<usize>, coupling: Coupling) {
        let count = unknowns.len() / LANES;
        self.coupling = coupling;
        self.window = fill::window(system, unknowns);
        self.first = (unknowns.start - self.window.start) / LANES;
        set_length(&mut self.sums, count);
        set_length(&mut self.damping, count);
        set_length(&mut self.rows, count);
        set_length(&mut self.free, count);
        self.displaced = count;
    }

    /// Stores the rows that `system` chooses, and writes their diagonal. Returns whether any is
    /// new.
    pub fn select(&mut self, system: Selection<'_>, diagonal: &mut [f64]) -> bool {
        let count = self.rows.len();
        self.find_stale(system);
        self.displaced += self.stale.len();
        // Slices that are stored again go to the end, so too many would scatter the reads.
        if 2 * self.displaced > count {
            self.displaced = 0;
            self.stale.clear();
            self.stale.extend(0..count as u32);
            let entries = system.entries() * count * LANES / system.size();
            self.steps.clear(count, entries, self.window.len());
        }
        let fresh = match self.coupling {
            Coupling::Hybrid => self.first * LANES..(self.first + count) * LANES,
            Coupling::RedBlack => 0..self.window.len(),
            Coupling::Scattered => 0..0,
        };
        self.converter.begin(self.window.clone(), fresh);
        let diagonals = diagonal.as_chunks_mut().0;
        vectorised(
            #[inline(always)]
            || {
                for k in self.stale.iter().map(|&k| k as usize) {
                    let first = self.window.start + (self.first + k) * LANES;
                    let rows = from_fn(|l| row_to_store(system, first + l));
                    let source = Source {
                        matrix: system.matrix,
                        first,
                        rows,
                    };
                    let data = self.converter.add_slice(source, k, &mut self.steps);
                    self.rows[k] = rows;
                    diagonals[k] = data.diagonal;
                    self.sums[k] = data.sums;
                    self.damping[k] = data.damping;
                }
            },
        );
        !self.stale.is_empty()
    }

    /// The time of a product, counted in entries that are gathered.
    pub fn work(&self) -> usize {
        (0..self.sums.len()).map(|k| self.steps.work(k)).sum()
    }

    /// Marks the free unknowns, and lists the slices that hold another row for one.
    fn find_stale(&mut self, system: Selection<'_>) {
        self.stale.clear();
        if system.chosen.is_empty() {
            return self.free.fill(u8::MAX);
        }
        let chosen = system.chosen[self.window.start + self.first * LANES..].chunks(LANES);
        for (k, ((chosen, rows), free)) in chosen.zip(&self.rows).zip(&mut self.free).enumerate() {
            let mut is_stale = false;
            *free = 0;
            for (l, (&chosen, &row)) in chosen.iter().zip(rows).enumerate() {
                *free |= u8::from(chosen != FIXED) << l;
                is_stale |= (chosen != FIXED) & (chosen != row);
            }
            if is_stale {
                self.stale.push(k as u32);
            }
        }
    }

    /// Slice `k` times `x`, whose values in the rows of the slice are `x_i`; 0 in fixed rows.
    #[inline(always)]
    fn product(&self, k: usize, x: &[f32], x_i: Lanes) -> Lanes {
        if self.free[k] == 0 {
            return [0.0; LANES];
        }
        let product = self.steps.product(k, x, x_i, self.sums[k]);
        let mask = MASKS[self.free[k] as usize];
        from_fn(|l| mask[l] * product[l])
    }

    /// Writes `finish(k, product)` to `out` for each slice k.
    #[inline(always)]
    pub fn multiply(&self, x: &[f32], out: &mut [f32], finish: impl Fn(usize, Lanes) -> Lanes) {
        let local = &x.as_chunks().0[self.first..];
        vectorised(
            #[inline(always)]
            || {
                for (k, (out, &x_i)) in out.as_chunks_mut().0.iter_mut().zip(local).enumerate() {
                    *out = finish(k, self.product(k, x, x_i));
                }
            },
        );
    }

    /// One Gauss–Seidel sweep over the slices, for a right-hand side of 0 if there is none.
    pub fn relax(&self, rhs: Option<&[f32]>, sweep: Sweep, x: &mut [f32]) {
        let count = self.sums.len();
        let rhs = rhs.map_or(&[][..], |rhs| rhs.as_chunks().0);
        vectorised(
            #[inline(always)]
            || match sweep {
                Sweep::Pre => self.smooth(0..count, rhs, x),
                Sweep::Post => self.smooth((0..count).rev(), rhs, x),
                Sweep::Undamped => {
                    for k in 0..count {
                        x.as_chunks_mut().0[self.first + k] = self.relaxed(k, rhs, [1.0; LANES], x);
                    }
                }
            },
        );
    }

    /// One step of Jacobi's method from `x`, whose new values in these rows go to `out`.
    pub fn relax_at_once(&self, rhs: Option<&[f32]>, sweep: Sweep, x: &[f32], out: &mut [f32]) {
        let rhs = rhs.map_or(&[][..], |rhs| rhs.as_chunks().0);
        vectorised(
            #[inline(always)]
            || {
                for (k, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
                    let share = match sweep {
                        Sweep::Undamped => [1.0; LANES],
                        _ => self.damping[k],
                    };
                    *out = self.relaxed(k, rhs, share, x);
                }
            },
        );
    }

    /// Relaxes the slices in this `order`. Each is stored after the next is computed, since a load
    /// across a fresh store stalls. So values lag in a row's slice and in the two beside it.
    #[inline(always)]
    fn smooth(&self, mut order: impl Iterator<Item = usize>, rhs: &[Lanes], x: &mut [f32]) {
        let Some(first) = order.next() else { return };
        let mut pending = (first, self.relaxed(first, rhs, self.damping[first], x));
        for k in order {
            let new = self.relaxed(k, rhs, self.damping[k], x);
            x.as_chunks_mut().0[self.first + pending.0] = pending.1;
            pending = (k, new);
        }
        x.as_chunks_mut().0[self.first + pending.0] = pending.1;
    }

    /// The values of slice `k` with this `share` of their residuals added.
    #[inline(always)]
    fn relaxed(&self, k: usize, rhs: &[Lanes], share: Lanes, x: &[f32]) -> Lanes {
        let x_i: Lanes = x.as_chunks().0[self.first + k];
        let product = self.product(k, x, x_i);
        let rhs = rhs.get(k).unwrap_or(&[0.0; LANES]);
        from_fn(|l| x_i[l] + share[l] * (rhs[l] - product[l]))
    }
}

/// The row of unknown `i`. A fixed one keeps the only row of its block, for when it is freed.
#[inline(always)]
fn row_to_store(system: Selection<'_>, i: usize) -> u32 {
    if i >= system.size() {
        return FIXED;
    }
    let block = system.blocks(i..i + 1);
    if block.len() == 1 && !system.matrix.span(block.start).is_empty() {
        block.start as u32
    } else {
        system.chosen(i)
    }
}
