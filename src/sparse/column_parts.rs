//! Cuts the columns of a matrix into consecutive parts, for a parallel pass that scatters.
//!
//! Each task writes only to its own columns, and reads the rows that may have an entry in them. So
//! there are as many parts as leave few rows to be read twice: many in a band, and one in a random
//! matrix.

use std::ops::Range;

use super::rows::{Csr, Rows};
use crate::parallel::{self, Ragged};

/// Rows are read or passed over in groups of about so many entries.
const GROUP_ENTRIES: usize = 2048;
/// A part has at least so many groups, some ten microseconds of a pass.
const FEWEST_GROUPS: usize = 16;
const MOST_PARTS: usize = 64;
/// The parts together read at most this times all rows, which one thread hardly notices.
const MOST_READ: f64 = 1.25;

pub(crate) struct ColumnParts {
    /// The columns in a part.
    pub size: usize,
    height: usize,
    /// The rows in a group, and the least and the greatest column of each group.
    group: usize,
    reaches: Vec<(u32, u32)>,
}

impl ColumnParts {
    pub fn new(matrix: Rows<'_>) -> Self {
        let (height, width) = (matrix.height(), matrix.width);
        let groups = (matrix.values.len() / GROUP_ENTRIES).min(height);
        let most = (groups / FEWEST_GROUPS).min(MOST_PARTS);
        let whole = Self {
            size: width.max(1),
            height,
            group: height,
            reaches: vec![(0, u32::MAX)],
        };
        if most < 2 {
            return whole;
        }
        let group = height.div_ceil(groups);
        let mut reaches = vec![(0, 0); height.div_ceil(group)];
        parallel::each_by(
            FEWEST_GROUPS,
            reaches.len(),
            &mut reaches[..],
            |groups, reaches| {
                for (k, reach) in groups.zip(reaches) {
                    let entries = matrix.span_of(k * group..height.min((k + 1) * group));
                    let widen = |(low, high): (u32, u32), &c| (low.min(c), high.max(c));
                    *reach = matrix.columns[entries].iter().fold((u32::MAX, 0), widen);
                }
            },
        );
        let reads_little = |&size: &usize| {
            let parts =
                |&(low, high): &(u32, u32)| (low as usize / size..high as usize / size + 1).len();
            reaches.iter().map(parts).sum::<usize>() as f64 <= MOST_READ * reaches.len() as f64
        };
        let mut sizes = (1..=most.ilog2()).rev().map(|k| width.div_ceil(1 << k));
        match sizes.find(reads_little) {
            Some(size) => Self {
                size,
                height,
                group,
                reaches,
            },
            None => whole,
        }
    }

    /// Visits, in order, the rows that may have an entry in these `columns`.
    #[inline(always)]
    pub fn for_each_row(&self, columns: &Range<usize>, mut visit: impl FnMut(usize)) {
        for (k, &(low, high)) in self.reaches.iter().enumerate() {
            if (low as usize) < columns.end && columns.start <= high as usize {
                (k * self.group..self.height.min((k + 1) * self.group)).for_each(&mut visit);
            }
        }
    }
}

impl Rows<'_> {
    /// The transpose, with sorted rows.
    pub fn transpose(&self) -> Csr {
        self.transpose_of(|_| true)
    }

    /// The transpose, with the rows that are not `kept` taken for empty.
    pub fn transpose_of(&self, kept: impl Fn(usize) -> bool + Sync) -> Csr {
        // Readers and models transpose too, outside of any solve.
        parallel::on_present_pool(|| self.transpose_by_parts(kept))
    }

    fn transpose_by_parts(&self, kept: impl Fn(usize) -> bool + Sync) -> Csr {
        let (parts, width) = (ColumnParts::new(*self), self.width);
        let mut offsets = vec![0u32; width + 1];
        parallel::each_by(parts.size, width, &mut offsets[1..], |own, counts| {
            parts.for_each_row(&own, |j| {
                for &c in self.columns[self.span(j)].iter().filter(|_| kept(j)) {
                    if let Some(count) = counts.get_mut((c as usize).wrapping_sub(own.start)) {
                        *count += 1;
                    }
                }
            });
        });
        parallel::lengths_to_offsets(&mut offsets);
        let mut columns = vec![0; offsets[width] as usize];
        let mut values = vec![0.0; columns.len()];
        let outputs = (
            Ragged::new(&mut columns, &offsets),
            Ragged::new(&mut values, &offsets),
        );
        parallel::each_by(parts.size, width, outputs, |own, (columns, values)| {
            let first = offsets[own.start];
            let mut ends: Vec<u32> = offsets[own.clone()].iter().map(|end| end - first).collect();
            parts.for_each_row(&own, |j| {
                for (c, v) in self.row(j).filter(|_| kept(j)) {
                    if let Some(end) = ends.get_mut(c.wrapping_sub(own.start)) {
                        columns.data[*end as usize] = j as u32;
                        values.data[*end as usize] = v;
                        *end += 1;
                    }
                }
            });
        });
        Csr {
            offsets,
            columns,
            values,
            width: self.height(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const N: usize = 100_000;

    /// A periodic band, whose rows have three entries at this `distance` from one another.
    fn band(distance: usize) -> Csr {
        let mut matrix = Csr::with_width(N);
        for i in 0..N {
            let entries = (0..3).map(|k| ((i + k * distance) % N, (3 * i + k) as f64));
            matrix.push_summed(&mut entries.collect());
        }
        matrix
    }

    #[test]
    fn a_narrow_band_has_more_parts() {
        let parts = |distance| N.div_ceil(ColumnParts::new(band(distance).rows()).size);
        assert_eq!([1, 1800, N / 3].map(parts), [8, 4, 1]);
    }

    #[test]
    fn a_transpose_by_parts_has_every_entry() {
        let matrix = band(300);
        let transpose = matrix.rows().transpose_of(|j| j % 5 != 0);
        assert_eq!(transpose.values.len(), 3 * (N - N / 5));
        for c in 0..N {
            let row = transpose.rows().row(c);
            assert!(row.clone().is_sorted_by_key(|(j, _)| j));
            assert!(
                row.into_iter()
                    .all(|(j, v)| j % 5 != 0 && matrix.rows().entry(j, c) == v)
            );
        }
    }
}
