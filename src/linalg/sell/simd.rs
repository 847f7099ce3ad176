//! SELL storage and its product kernel. Indices are checked once, when a step is stored, since
//! checks in the kernel would cost as much as its arithmetic.

use std::array::from_fn;

use crate::linalg::lanes::{LANES, Lanes};

/// The size of the hash table that finds slices with equal values. At 4 kB it stays in the cache.
const TABLE_SIZE: usize = 1024;
/// A step that gathers costs about as much as this many in adjacent columns.
pub(super) const GATHER_COST: usize = 3;

/// Up to this width a column fits in 16 bits.
const SHORT_WIDTH: usize = 1 << 16;

/// Where the steps of one slice are stored.
#[derive(Clone, Copy, Default)]
struct Span {
    first_step: u32,
    first_column: u32,
    steps: u32,
    /// Whether each step has a column for every lane, and not only for its first.
    gathers: bool,
}

#[derive(Default)]
pub(super) struct Steps {
    /// Every stored column, with the lanes that follow it, lies below this.
    width: usize,
    spans: Vec<Span>,
    columns: Vec<u32>,
    /// The columns of steps that gather, if the width allows 16 bits. That spares a quarter of the
    /// traffic to memory.
    short_columns: Vec<u16>,
    values: Vec<Lanes>,
    /// Where the values of some earlier slices begin. On a uniform grid most slices repeat one, and
    /// sharing its values spares most of the traffic to memory.
    earlier: Vec<u32>,
}

impl Steps {
    /// Starts anew with so many empty `slices`, for about so many `entries` and vectors of this
    /// `width`.
    pub fn clear(&mut self, slices: usize, entries: usize, width: usize) {
        self.width = width;
        self.spans.clear();
        self.spans.resize(slices, Span::default());
        self.columns.clear();
        self.short_columns.clear();
        self.values.clear();
        self.earlier.resize(TABLE_SIZE, 0);
        self.values.reserve(2 * entries / LANES);
    }

    /// Gives slice `k` steps that each lie in adjacent columns, from one of the `starts`.
    #[inline(always)]
    pub fn set_adjacent(&mut self, k: usize, starts: &[u32], values: &[Lanes]) {
        let last = starts.iter().fold(0, |last, &start| last.max(start));
        assert!(starts.len() == values.len() && last as usize + LANES <= self.width);
        let earlier = &mut self.earlier[hash(values) % TABLE_SIZE];
        let range = *earlier as usize..*earlier as usize + values.len();
        if !self
            .values
            .get(range)
            .is_some_and(|stored| are_equal(stored, values))
        {
            *earlier = self.values.len() as u32;
            self.values.extend_from_slice(values);
        }
        let first_step = *earlier;
        self.set(k, first_step, starts, false);
    }

    /// Gives slice `k` steps that lie in any `columns`.
    #[inline(always)]
    pub fn set_scattered(&mut self, k: usize, columns: &[[u32; LANES]], values: &[Lanes]) {
        let flat = columns.as_flattened();
        let last = flat.iter().fold(0, |last, &column| last.max(column));
        assert!(columns.len() == values.len() && (last as usize) < self.width);
        let first_step = self.values.len() as u32;
        self.values.extend_from_slice(values);
        self.set(k, first_step, flat, true);
    }

    #[inline(always)]
    fn set(&mut self, k: usize, first_step: u32, columns: &[u32], gathers: bool) {
        let is_short = gathers && self.width <= SHORT_WIDTH;
        let first_column = if is_short {
            self.short_columns.len()
        } else {
            self.columns.len()
        };
        assert!(first_column + columns.len() <= u32::MAX as usize);
        self.spans[k] = Span {
            first_step,
            first_column: first_column as u32,
            steps: (columns.len() / if gathers { LANES } else { 1 }) as u32,
            gathers,
        };
        if is_short {
            self.short_columns.extend(columns.iter().map(|&c| c as u16));
        } else {
            self.columns.extend_from_slice(columns);
        }
    }

    /// The time of a product with slice `k`, counted in entries that are gathered.
    pub fn work(&self, k: usize) -> usize {
        let span = self.spans[k];
        span.steps as usize * LANES / if span.gathers { 1 } else { GATHER_COST }
    }

    /// Slice `k` times `x`, whose values in the columns of the diagonal are `x_i`. The row `sums`
    /// are 1 where the product takes no differences.
    #[inline(always)]
    pub fn product(&self, k: usize, x: &[f32], x_i: Lanes, sums: Lanes) -> Lanes {
        let centre: Lanes = from_fn(|l| if sums[l] == 1.0 { 0.0 } else { x_i[l] });
        let mut sum: Lanes = from_fn(|l| sums[l] * x_i[l]);
        assert!(x.len() == self.width);
        let span = self.spans[k];
        let first = span.first_step as usize;
        // SAFETY: the span was made after the values that it points to.
        let values = unsafe {
            self.values
                .get_unchecked(first..first + span.steps as usize)
        };
        let first_column = span.first_column as usize;
        if span.gathers && self.width <= SHORT_WIDTH {
            // SAFETY: `set_scattered` checked each column against the width, which x has.
            sum = unsafe { gather(values, &self.short_columns[first_column..], x, centre, sum) };
        } else if span.gathers {
            // SAFETY: as above.
            sum = unsafe { gather(values, &self.columns[first_column..], x, centre, sum) };
        } else {
            // SAFETY: the span was made with the columns that it points to.
            let columns = unsafe { self.columns.get_unchecked(first_column..) };
            // SAFETY: `set_adjacent` checked all lanes against the width, which x has.
            let load = |start: u32| -> Lanes {
                from_fn(|l| unsafe { *x.get_unchecked(start as usize + l) })
            };
            let term = |values: &Lanes, start| -> Lanes {
                let other = load(start);
                from_fn(|l| values[l] * (other[l] - centre[l]))
            };
            // Steps go in pairs, so that the sum waits for half as many additions.
            let (pairs, last) = values.as_chunks::<2>();
            for (values, starts) in pairs.iter().zip(columns.as_chunks::<2>().0) {
                let terms = [term(&values[0], starts[0]), term(&values[1], starts[1])];
                sum = from_fn(|l| sum[l] + (terms[0][l] + terms[1][l]));
            }
            if let [last] = last {
                let term = term(last, columns[values.len() - 1]);
                sum = from_fn(|l| sum[l] + term[l]);
            }
        }
        sum
    }
}

/// `sum + Σ a_c (x_c − centre)` over steps that have a column for every lane.
///
/// # Safety
/// The columns of those steps must lie within `x`.
#[inline(always)]
unsafe fn gather<I: Copy + Into<u32>>(
    values: &[Lanes],
    columns: &[I],
    x: &[f32],
    centre: Lanes,
    mut sum: Lanes,
) -> Lanes {
    for (values, columns) in values.iter().zip(columns.as_chunks::<LANES>().0) {
        // SAFETY: the caller vouches for the columns.
        let other: Lanes = from_fn(|l| unsafe { *x.get_unchecked(columns[l].into() as usize) });
        sum = from_fn(|l| sum[l] + values[l] * (other[l] - centre[l]));
    }
    sum
}

#[inline(always)]
fn hash(values: &[Lanes]) -> usize {
    let mut lanes = [0u32; LANES];
    for step in values {
        lanes = from_fn(|l| lanes[l].rotate_left(5).wrapping_add(step[l].to_bits()));
    }
    let mix = |hash: u64, &lane: &u32| hash.rotate_left(7) ^ u64::from(lane);
    (lanes
        .iter()
        .fold(0, mix)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        >> 40) as usize
}

#[inline(always)]
fn are_equal(a: &[Lanes], b: &[Lanes]) -> bool {
    let pairs = a.as_flattened().iter().zip(b.as_flattened());
    pairs.fold(0, |bits, (a, b)| bits | (a.to_bits() ^ b.to_bits())) == 0
}
