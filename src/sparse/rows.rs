//! Plain CSR arrays for the inner loops.

use std::ops::Range;

use crate::parallel;

const UNROLLED: usize = 8;

/// The entries in one parallel task: enough to outweigh the cost of scheduling it.
const CHUNK_ENTRIES: usize = 1 << 15;

/// A vector of up to this many values, 4 MiB, stays in the cache and needs no prefetch.
const CACHED: usize = 1 << 19;
/// Columns further apart than this, 128 KiB of x, count as random access.
const FAR: u32 = 1 << 14;

/// The blocks whose values of x are prefetched together.
pub(crate) const PREFETCHED: usize = 16;

/// A borrowed CSR matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rows<'a> {
    /// Row j holds the entries `offsets[j]..offsets[j + 1]`.
    pub offsets: &'a [u32],
    pub columns: &'a [u32],
    pub values: &'a [f64],
    /// The number of columns.
    pub width: usize,
}

impl<'a> Rows<'a> {
    /// The number of rows.
    pub fn height(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Where the entries of row `j` are stored.
    #[inline(always)]
    pub fn span(&self, j: usize) -> Range<usize> {
        self.offsets[j] as usize..self.offsets[j + 1] as usize
    }

    /// Where the entries of these `rows` are stored.
    #[inline(always)]
    pub fn span_of(&self, rows: Range<usize>) -> Range<usize> {
        self.offsets[rows.start] as usize..self.offsets[rows.end] as usize
    }

    /// The least range that holds the columns of these `rows`, and those in `own`, which is not
    /// empty.
    #[inline(always)]
    pub fn column_range(&self, rows: Range<usize>, own: &Range<usize>) -> Range<usize> {
        let widen = |(low, high): (u32, u32), &c| (low.min(c), high.max(c));
        let first = (own.start as u32, own.end as u32 - 1);
        let (low, high) = self.columns[self.span_of(rows)].iter().fold(first, widen);
        low as usize..high as usize + 1
    }

    /// The columns and values of row `j`.
    #[inline(always)]
    pub fn row(&self, j: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> + Clone + use<'a> {
        let span = self.span(j);
        self.columns[span.clone()]
            .iter()
            .zip(&self.values[span])
            .map(|(&c, &v)| (c as usize, v))
    }

    /// The entries of the sorted row `j` in these `columns`.
    pub fn row_within(
        &self,
        j: usize,
        columns: Range<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let place =
            |c: usize| self.columns[self.span(j)].partition_point(|&stored| (stored as usize) < c);
        self.row(j)
            .take(place(columns.end))
            .skip(place(columns.start))
    }

    /// Folds the entries of row `j` in storage order. The first few are unrolled, because a loop
    /// over a short row spends much of its time on its own control.
    #[inline(always)]
    pub fn fold<T>(&self, j: usize, start: T, mut step: impl FnMut(T, usize, f64) -> T) -> T {
        let span = self.span(j);
        let columns = &self.columns[span.clone()];
        let values = &self.values[span];
        let mut state = start;
        for k in 0..UNROLLED {
            let (Some(&c), Some(&v)) = (columns.get(k), values.get(k)) else {
                return state;
            };
            state = step(state, c as usize, v);
        }
        columns[UNROLLED..]
            .iter()
            .zip(&values[UNROLLED..])
            .fold(state, |state, (&c, &v)| step(state, c as usize, v))
    }

    /// Row `j` times `x`, and the row's 1-norm.
    #[inline(always)]
    pub fn dot_and_norm(&self, j: usize, x: &[f64]) -> (f64, f64) {
        self.fold(j, (0.0, 0.0), |(sum, norm), c, v| {
            (sum + v * x[c], norm + v.abs())
        })
    }

    /// Row `j` times `x`, summed in storage order.
    #[inline(always)]
    pub fn dot(&self, j: usize, x: &[f64]) -> f64 {
        self.fold(j, 0.0, |sum, c, v| sum + v * x[c])
    }

    /// Prefetches the values of `x` that these `rows` read, if they lie far apart in a long vector.
    /// A loop of loads alone overlaps more cache misses than a product does.
    #[inline(always)]
    pub fn fetch<T: Copy + Into<f64>>(&self, rows: Range<usize>, x: &[T]) {
        if x.len() <= CACHED {
            return;
        }
        let columns = &self.columns[self.span_of(rows)];
        let is_far = |pair: &[u32]| pair[0].abs_diff(pair[1]) > FAR;
        if columns.windows(2).take(UNROLLED).any(is_far) {
            let bits = |&c: &u32| x[c as usize].into().to_bits();
            std::hint::black_box(columns.iter().map(bits).fold(0, |all, bits| all ^ bits));
        }
    }

    /// Prefetches the start of row `j`. The processor foresees the rest of a long one.
    #[inline(always)]
    pub fn prefetch(&self, j: usize) {
        let Range { start, end } = self.span(j);
        for entry in [start, start + 8, start + 16] {
            parallel::prefetch(self.values, entry.min(end));
        }
        parallel::prefetch(self.columns, start);
        parallel::prefetch(self.columns, end.min(start + 16));
    }

    /// How many of `items`, which share the entries between them, make one task of a pass.
    pub fn chunk(&self, items: usize) -> usize {
        let most = CHUNK_ENTRIES * items / self.values.len().max(1);
        parallel::even_chunk(items, most.clamp(1, parallel::CHUNK))
    }

    /// The 1-norm of row `j`.
    #[inline(always)]
    pub fn norm(&self, j: usize) -> f64 {
        self.fold(j, 0.0, |norm, _, v| norm + v.abs())
    }

    /// The entry in row `j` and column `c`, or 0. The row must be sorted.
    #[inline]
    pub fn entry(&self, j: usize, c: usize) -> f64 {
        let columns = &self.columns[self.span(j)];
        if columns.len() == self.width {
            return self.values[self.span(j).start + c];
        }
        let before = |&k: &u32| (k as usize) < c;
        let place = if columns.len() <= 16 {
            columns.iter().filter(|k| before(k)).count()
        } else {
            columns.partition_point(before)
        };
        if columns.get(place) == Some(&(c as u32)) {
            self.values[self.span(j).start + place]
        } else {
            0.0
        }
    }

    /// `out = A x`.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        self.fill(
            out,
            #[inline(always)]
            |j| self.dot(j, x),
        );
    }

    /// A copy that owns its arrays.
    pub fn to_csr(self) -> Csr {
        Csr {
            offsets: self.offsets.to_vec(),
            columns: self.columns.to_vec(),
            values: self.values.to_vec(),
            width: self.width,
        }
    }
}

/// An owned CSR matrix whose buffers can be refilled without allocating.
#[derive(Clone, Debug)]
pub(crate) struct Csr {
    pub offsets: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    pub width: usize,
}

impl Default for Csr {
    fn default() -> Self {
        Self::with_width(0)
    }
}

impl Csr {
    /// A matrix with no rows yet.
    pub fn with_width(width: usize) -> Self {
        Self {
            offsets: vec![0],
            columns: Vec::new(),
            values: Vec::new(),
            width,
        }
    }

    /// Removes all rows and keeps the buffers.
    pub fn clear(&mut self, width: usize) {
        self.truncate(0);
        self.width = width;
    }

    /// Removes all but the first so many `rows`.
    pub fn truncate(&mut self, rows: usize) {
        self.offsets.truncate(rows + 1);
        self.columns.truncate(self.offsets[rows] as usize);
        self.values.truncate(self.offsets[rows] as usize);
    }

    /// Adds an entry to the row being built.
    #[inline(always)]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// The same for several `entries`.
    pub fn extend(&mut self, entries: impl Iterator<Item = (usize, f64)> + Clone) {
        self.columns
            .extend(entries.clone().map(|entry| entry.0 as u32));
        self.values.extend(entries.map(|entry| entry.1));
    }

    /// Ends the row being built.
    #[inline(always)]
    pub fn end_row(&mut self) {
        self.offsets.push(self.columns.len() as u32);
    }

    /// Adds a row from `entries` in any order, summing duplicates, and empties them.
    pub fn push_summed(&mut self, entries: &mut Vec<(usize, f64)>) {
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            self.push(same[0].0, same.iter().map(|entry| entry.1).sum());
        }
        entries.clear();
        self.end_row();
    }

    /// The finished rows.
    pub fn rows(&self) -> Rows<'_> {
        let used = self.offsets.last().map_or(0, |&end| end as usize);
        Rows {
            offsets: &self.offsets,
            columns: &self.columns[..used],
            values: &self.values[..used],
            width: self.width,
        }
    }
}
