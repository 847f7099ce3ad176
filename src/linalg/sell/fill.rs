//! Converts rows from CSR to SELL.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::simd::{GATHER_COST, Steps};
use crate::linalg::lanes::{LANES, Lanes};
use crate::linalg::selection::Selection;
use crate::parallel::vectorised;
use crate::sparse::{FIXED, Rows};

/// After the diagonal layout has failed repeatedly, up to this many slices gather without a try.
const LONGEST_BACKOFF: usize = 31;

/// Entries on lagged values, those of nearby rows and of other parts, act as in Jacobi's method.
/// With `s = Σ |a_ic / a_ii|` over them, a row
/// is damped by `min(1, MOST_CORRECTION / (1 + s))`, which halves the highest mode.
const MOST_CORRECTION: f32 = 1.5;

/// The product takes differences if `|Σ_c a_ic| < SMALL_ROW_SUM · |a_ii|`, where terms cancel.
const SMALL_ROW_SUM: f32 = 0.5;

/// The columns that these `unknowns` may read, in whole slices and with one to spare on each side.
pub(super) fn window(system: Selection<'_>, unknowns: &Range<usize>) -> Range<usize> {
    let matrix = system.matrix;
    let rows = system.blocks(unknowns.start..unknowns.end.min(system.size()));
    let columns = vectorised(
        #[inline(always)]
        || matrix.column_range(rows, unknowns),
    );
    let start = (columns.start / LANES).saturating_sub(1);
    let end = (columns.end.div_ceil(LANES) + 1).min(matrix.width.div_ceil(LANES));
    start * LANES..end * LANES
}

/// The rows of one slice.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub matrix: Rows<'a>,
    /// The unknown of the first lane.
    pub first: usize,
    /// The row of each lane. [`FIXED`] stands for a row of the identity.
    pub rows: [u32; LANES],
}

impl Source<'_> {
    /// The lanes that have a row of the matrix, with that row.
    #[inline(always)]
    fn lanes(self) -> impl Iterator<Item = (usize, usize)> {
        (0..LANES)
            .filter_map(move |l| (self.rows[l] != FIXED).then_some((l, self.rows[l] as usize)))
    }
}

/// The diagonal entry, the row sum and the damping of each row of a slice.
pub(super) struct RowData {
    pub diagonal: [f64; LANES],
    pub sums: Lanes,
    pub damping: Lanes,
}

/// The buffers of one part. Columns count from the start of its window.
#[derive(Default)]
pub(super) struct Converter {
    window: Range<usize>,
    /// The columns that a sweep reads as in Gauss–Seidel, apart from those of nearby rows.
    fresh: Range<u32>,
    /// The steps of the slice at hand, the diagonal first. All 0 between slices.
    entries: Vec<[f64; LANES]>,
    scaled: Vec<Lanes>,
    /// The first column of each step, or all of them.
    starts: Vec<u32>,
    columns: Vec<[u32; LANES]>,
    /// For each column plus [`LANES`], 1 + the step that starts there. All 0 between slices.
    step_at: Vec<u32>,
    /// The slices to skip before the diagonal layout is tried again, and how many that was last.
    backoff: usize,
    last_backoff: usize,
}

impl Converter {
    /// Without `fresh` columns the rows are scattered, and the diagonal layout is not tried.
    pub fn begin(&mut self, window: Range<usize>, fresh: Range<usize>) {
        self.fresh = fresh.start as u32..fresh.end as u32;
        self.backoff = if fresh.is_empty() { usize::MAX } else { 0 };
        self.last_backoff = 0;
        if self.backoff == 0 && self.step_at.len() < window.len() + LANES {
            self.step_at = vec![0; 2 * window.len() + LANES];
        }
        self.window = window;
    }

    /// Makes `source` slice `k` of `steps`.
    #[inline(always)]
    pub fn add_slice(&mut self, source: Source<'_>, k: usize, steps: &mut Steps) -> RowData {
        let lengths = source.lanes().map(|(_, j)| source.matrix.span(j).len());
        let longest = lengths.fold(1, usize::max);
        self.make_room(longest);
        let adjacent = self.try_adjacent(source, longest);
        let count = adjacent.unwrap_or_else(|| self.scatter(source, longest));

        let a_ii = std::mem::take(&mut self.entries[0]);
        let diagonal = from_fn(|l| {
            if source.rows[l] == FIXED {
                1.0
            } else {
                a_ii[l]
            }
        });
        let reciprocal = diagonal.map(f64::recip);
        let lagged_from = ((source.first - self.window.start) as u32).wrapping_sub(LANES as u32);
        let mut sums = diagonal;
        let mut lagged = [1.0f32; LANES];
        for step in 1..count {
            let entries = std::mem::take(&mut self.entries[step]);
            let scaled: Lanes = from_fn(|l| (entries[l] * reciprocal[l]) as f32);
            let columns = match adjacent {
                Some(_) => from_fn(|l| self.starts[step] + l as u32),
                None => self.columns[step],
            };
            let is_lagged = |l: usize| {
                (columns[l].wrapping_sub(lagged_from) < 3 * LANES as u32)
                    | (columns[l].wrapping_sub(self.fresh.start)
                        >= self.fresh.end - self.fresh.start)
            };
            sums = from_fn(|l| sums[l] + entries[l]);
            lagged = from_fn(|l| lagged[l] + if is_lagged(l) { scaled[l].abs() } else { 0.0 });
            self.scaled[step] = scaled;
        }
        match adjacent {
            Some(_) => steps.set_adjacent(k, &self.starts[1..count], &self.scaled[1..count]),
            None => steps.set_scattered(k, &self.columns[1..count], &self.scaled[1..count]),
        }
        RowData {
            diagonal,
            sums: from_fn(|l| (sums[l] * reciprocal[l]) as f32)
                .map(|sum| if sum.abs() < SMALL_ROW_SUM { sum } else { 1.0 }),
            damping: lagged.map(|weight| (MOST_CORRECTION / weight).min(1.0)),
        }
    }

    #[inline(always)]
    fn make_room(&mut self, longest: usize) {
        let steps = (GATHER_COST + 1) * longest + 2;
        if self.entries.len() < steps {
            self.entries.resize(steps, [0.0; LANES]);
            self.scaled.resize(steps, [0.0; LANES]);
            self.starts.resize(steps, 0);
            self.columns.resize(steps, [0; LANES]);
        }
    }

    /// [`Converter::align`], with a back-off after failures.
    #[inline(always)]
    fn try_adjacent(&mut self, source: Source<'_>, longest: usize) -> Option<usize> {
        if self.backoff > 0 {
            self.backoff -= 1;
            return None;
        }
        let count = self.align(source, GATHER_COST * longest);
        if count.is_some() {
            self.last_backoff = 0;
        } else {
            self.backoff = self.last_backoff / 2;
            self.last_backoff = (self.last_backoff + 1).min(2 * LONGEST_BACKOFF);
        }
        count
    }

    /// The diagonal layout: one step for each offset from the diagonal. Returns their number,
    /// unless it is above `most` or one would read outside the window.
    #[inline(always)]
    fn align(&mut self, source: Source<'_>, most: usize) -> Option<usize> {
        let step_at = &mut self.step_at[..];
        let starts = &mut self.starts[..];
        let entries = &mut self.entries[..];
        let diagonal_at = source.first - self.window.start + LANES;
        step_at[diagonal_at] = 1;
        starts[0] = diagonal_at as u32;
        let mut count = 1;
        for (lane, j) in source.lanes() {
            let shift = (LANES - lane).wrapping_sub(self.window.start);
            for (c, v) in source.matrix.row(j) {
                let start = c.wrapping_add(shift);
                let known = step_at[start];
                starts[count] = start as u32;
                count += usize::from(known == 0);
                let step = select_unpredictable(known == 0, count as u32, known);
                step_at[start] = step;
                entries[step as usize - 1][lane] = v;
            }
            if count > most {
                break;
            }
        }
        let mut fits = count <= most;
        for start in &mut starts[..count] {
            step_at[*start as usize] = 0;
            *start = start.wrapping_sub(LANES as u32);
            fits &= *start as usize + LANES <= self.window.len();
        }
        if !fits {
            entries[..count].fill([0.0; LANES]);
        }
        fits.then_some(count)
    }

    /// The general layout: step k holds the k-th entry of each row. Returns the number of steps.
    #[inline(always)]
    fn scatter(&mut self, source: Source<'_>, longest: usize) -> usize {
        let diagonal_at = (source.first - self.window.start) as u32;
        let columns = &mut self.columns[..=longest];
        let entries = &mut self.entries[..=longest];
        columns.fill([diagonal_at; LANES]);
        let mut count = 1;
        for (lane, j) in source.lanes() {
            let i = source.first + lane;
            let mut next = 1;
            for (c, v) in source.matrix.row(j) {
                let step = select_unpredictable(c == i, 0, next);
                columns[step][lane] = (c - self.window.start) as u32;
                entries[step][lane] = v;
                next += usize::from(c != i);
            }
            count = count.max(next);
        }
        count
    }
}
