//! The steps of slices, and the loop over them. It leaves out the checks of its indices, which
//! would cost as much as its arithmetic; they are made once, when a step is stored.

use std::array::from_fn;

use crate::linalg::lanes::{LANES, Lanes};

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
    values: Vec<Lanes>,
}

impl Steps {
    /// Starts anew with so many empty `slices`, for about so many `entries` and vectors of this
    /// `width`.
    pub fn clear(&mut self, slices: usize, entries: usize, width: usize) {
        self.width = width;
        self.spans.clear();
        self.spans.resize(slices, Span::default());
        self.columns.clear();
        self.values.clear();
        self.values.reserve(2 * entries / LANES);
    }

    /// Gives slice `k` steps that each lie in adjacent columns, from one of the `starts`.
    #[inline(always)]
    pub fn set_adjacent(&mut self, k: usize, starts: &[u32], values: &[Lanes]) {
        let last = starts.iter().fold(0, |last, &start| last.max(start));
        assert!(starts.len() == values.len() && last as usize + LANES <= self.width);
        self.set(k, starts, values, false);
    }

    /// Gives slice `k` steps that lie in any `columns`.
    #[inline(always)]
    pub fn set_scattered(&mut self, k: usize, columns: &[[u32; LANES]], values: &[Lanes]) {
        let flat = columns.as_flattened();
        let last = flat.iter().fold(0, |last, &column| last.max(column));
        assert!(columns.len() == values.len() && (last as usize) < self.width);
        self.set(k, flat, values, true);
    }

    #[inline(always)]
    fn set(&mut self, k: usize, columns: &[u32], values: &[Lanes], gathers: bool) {
        assert!(self.columns.len() + columns.len() <= u32::MAX as usize);
        self.spans[k] = Span {
            first_step: self.values.len() as u32,
            first_column: self.columns.len() as u32,
            steps: values.len() as u32,
            gathers,
        };
        self.columns.extend_from_slice(columns);
        self.values.extend_from_slice(values);
    }

    /// `sum + Σ a_c (x_c − centre)` over the steps of slice `k`.
    #[inline(always)]
    pub fn add_differences(&self, k: usize, x: &[f32], centre: Lanes, mut sum: Lanes) -> Lanes {
        assert!(x.len() == self.width);
        let span = self.spans[k];
        let first = span.first_step as usize;
        // SAFETY: `set` made the span together with the values and columns that it points to.
        let (values, columns) = unsafe {
            (
                self.values
                    .get_unchecked(first..first + span.steps as usize),
                self.columns.get_unchecked(span.first_column as usize..),
            )
        };
        if span.gathers {
            for (values, columns) in values.iter().zip(columns.as_chunks::<LANES>().0) {
                // SAFETY: `set_scattered` checked each column against the width, which x has.
                let other: Lanes = from_fn(|l| unsafe { *x.get_unchecked(columns[l] as usize) });
                sum = from_fn(|l| sum[l] + values[l] * (other[l] - centre[l]));
            }
        } else {
            for (values, &start) in values.iter().zip(columns) {
                // SAFETY: `set_adjacent` checked all lanes against the width, which x has.
                let other: Lanes = from_fn(|l| unsafe { *x.get_unchecked(start as usize + l) });
                sum = from_fn(|l| sum[l] + values[l] * (other[l] - centre[l]));
            }
        }
        sum
    }
}
