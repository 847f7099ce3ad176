//! Copies rows of N into the reduced system.

use std::hint::select_unpredictable;

use crate::sparse::{FIXED, Rows};

/// Appends rows of N to the system.
pub(super) struct Writer<'a> {
    pub columns: &'a mut [u32],
    pub values: &'a mut [f64],
    pub unknown: &'a [u32],
    /// Whether each variable is its own unknown, which spares looking that up.
    pub are_all_free: bool,
    pub end: usize,
}

impl Writer<'_> {
    /// Appends row `j`, whose variables are all free, unless it lacks its diagonal entry, in column
    /// `i`.
    #[inline(always)]
    pub fn copy_row(&mut self, source: Rows<'_>, i: usize, j: usize, scale: f64) -> bool {
        let (end, has_diagonal) =
            source.fold(j, (self.end, false), |(place, has_diagonal), c, v| {
                self.columns[place] = if self.are_all_free {
                    c as u32
                } else {
                    self.unknown[c]
                };
                self.values[place] = v * scale;
                (place + 1, has_diagonal | (c == i))
            });
        if has_diagonal {
            self.end = end;
        }
        has_diagonal
    }

    /// Appends row `j` without its fixed variables and with `shift` added to the entry of `i`.
    #[inline(always)]
    pub fn cut_row(&mut self, source: Rows<'_>, i: usize, j: usize, scale: f64, shift: f64) {
        // Every entry is written and only the kept ones advance, which avoids branches.
        let (entry, end, diagonal) = source.fold(
            j,
            (0, self.end, self.end),
            |(entry, place, diagonal), c, v| {
                let target = place + usize::from(c > i);
                if target < self.columns.len() {
                    self.columns[target] = self.unknown[c];
                    self.values[target] = v * scale;
                }
                let kept = (self.unknown[c] != FIXED) & (c != i);
                (
                    select_unpredictable(c == i, v.to_bits(), entry),
                    place + usize::from(kept),
                    diagonal + usize::from(kept & (c < i)),
                )
            },
        );
        self.columns[diagonal] = self.unknown[i];
        self.values[diagonal] = (f64::from_bits(entry) + shift) * scale;
        self.end = end + 1;
    }
}
