//! Update matrices: what the pivots of a subtree subtract from the rows that are left.

use std::ops::Range;

use super::tree::Front;

/// The columns of a strip. Fewer would slow the matrix product that fills it, and more would store
/// more of the upper triangle.
pub(super) const STRIP: usize = 128;

/// A lower triangle for each side, in strips of columns. A strip holds one side after the other,
/// each column-major from the row of its first column on.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub order: usize,
    pub sides: usize,
}

impl Layout {
    pub fn of(front: &Front, sides: usize) -> Self {
        Self {
            order: front.below.len(),
            sides,
        }
    }

    pub fn strips(self) -> usize {
        self.order.div_ceil(STRIP)
    }

    pub fn columns(self, strip: usize) -> Range<usize> {
        strip * STRIP..self.order.min((strip + 1) * STRIP)
    }

    /// Where a `strip` begins, or for the one after the last, where the matrix ends.
    #[inline(always)]
    pub fn start(self, strip: usize) -> usize {
        let whole = strip.min(self.order / STRIP);
        let before = STRIP * (whole * self.order - STRIP * (whole * whole.saturating_sub(1) / 2));
        let rest = if strip > whole { self.order % STRIP } else { 0 };
        self.sides * (before + rest * rest)
    }

    pub fn len(self) -> usize {
        self.start(self.strips())
    }
}

/// The update of a child, with the position of each of its rows in the parent's front.
#[derive(Clone, Copy)]
pub(super) struct Update<'a> {
    pub rows: &'a [u32],
    pub values: &'a [f64],
    pub sides: usize,
}

impl Update<'_> {
    /// Adds what falls in these `columns` of one `side` of the parent's front to `target`, which is
    /// column-major and holds those columns in the parent's `rows`.
    #[inline(always)]
    pub fn add_to(
        self,
        side: usize,
        columns: Range<usize>,
        rows: Range<usize>,
        target: &mut [f64],
    ) {
        let layout = Layout {
            order: self.rows.len(),
            sides: self.sides,
        };
        let place = |column: usize| self.rows.partition_point(|&row| (row as usize) < column);
        for k in place(columns.start)..place(columns.end) {
            let strip = layout.columns(k / STRIP);
            let height = layout.order - strip.start;
            let column = side * strip.len() + k - strip.start;
            let source =
                &self.values[layout.start(k / STRIP) + column * height..][k - strip.start..];
            let target = &mut target[(self.rows[k] as usize - columns.start) * rows.len()..];
            for (&row, value) in self.rows[k..].iter().zip(source) {
                target[row as usize - rows.start] += value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strips_follow_one_another_without_gaps() {
        for order in [0, 1, STRIP, STRIP + 1, 3 * STRIP + 5] {
            let layout = Layout { order, sides: 2 };
            for strip in 0..layout.strips() {
                let columns = layout.columns(strip);
                let size = 2 * columns.len() * (order - columns.start);
                assert_eq!(layout.start(strip + 1), layout.start(strip) + size);
            }
            assert_eq!(layout.start(0), 0);
        }
    }
}
