//! Cheap measurements of a matrix, from which methods are chosen.
//!
//! The functions take the rows of each variable as a range, so that they serve square systems and
//! vertical block matrices alike.

use std::ops::Range;

use super::rows::Rows;

/// The variables in a sample, which makes the cost of a measurement independent of n.
const SAMPLE: usize = 512;
/// The most rows of a block that are read.
const SPREAD: usize = 8;

/// Up to this half-bandwidth, banded LU is the fastest method.
pub(crate) const NARROW: usize = 8;

/// A breadth-first search ends at so many variables or levels, which bounds its cost.
const BALL: usize = 600;
const MOST_LEVELS: usize = 12;
/// A level is cut off at this many times the last, which no mesh reaches.
const WIDEST_GROWTH: usize = 16;

/// Growth counts as exponential at this many times that of a ball in three dimensions.
const FASTER_THAN_A_MESH: f64 = 1.3;

/// About [`SAMPLE`] of `0..n`, spread evenly but out of step with any grid.
pub(crate) fn sample(n: usize) -> impl Iterator<Item = usize> + Clone {
    let stride = n.div_ceil(SAMPLE).max(1);
    (0..n)
        .step_by(stride)
        .enumerate()
        .map(move |(k, first)| (first + k * k * 31 % stride).min(n - 1))
}

/// Some rows of a block, spread over it.
pub(crate) fn spread(rows: Range<usize>) -> impl Iterator<Item = usize> + Clone {
    let stride = rows.len().div_ceil(SPREAD).max(1);
    rows.step_by(stride)
}

/// The half-bandwidth `max |i − c|` over the entries. The search ends once past `enough`.
pub(crate) fn bandwidth(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    enough: usize,
) -> usize {
    let mut widest = 0;
    for i in 0..matrix.width {
        for j in rows_of(i) {
            widest = widest.max(match matrix.columns[matrix.span(j)] {
                [first, .., last] => i.abs_diff(first as usize).max(i.abs_diff(last as usize)),
                [only] => i.abs_diff(only as usize),
                [] => 0,
            });
        }
        if widest > enough {
            break;
        }
    }
    widest
}

/// Whether the band is so narrow that banded LU is the fastest method.
pub(crate) fn is_narrow(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    bandwidth(matrix, rows_of, NARROW) <= NARROW
}

/// The share of some entries of a square matrix with sorted rows whose transposed entry is 0.
pub(crate) fn one_way_share(matrix: Rows<'_>) -> f64 {
    let (mut one_way, mut entries) = (0, 0);
    for i in sample(matrix.width).step_by(SPREAD) {
        for (c, _) in matrix.row(i).filter(|&(c, _)| c != i).take(SPREAD) {
            one_way += u32::from(matrix.entry(c, i) == 0.0);
            entries += 1;
        }
    }
    f64::from(one_way) / f64::from(entries.max(1))
}

/// Whether neighbourhoods grow exponentially, as in a random graph, and not like a ball in a mesh.
/// Factors of such a matrix fill in, and relaxation needs no coarse levels.
pub(crate) fn is_expander(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    let grows_fast = |root: usize| {
        let mut is_seen = vec![false; matrix.width];
        is_seen[root] = true;
        let mut level = vec![root];
        let mut sizes = vec![1];
        while !level.is_empty() && sizes.iter().sum::<usize>() < BALL && sizes.len() < MOST_LEVELS {
            let entries = level
                .iter()
                .flat_map(|&i| spread(rows_of(i)))
                .flat_map(|j| matrix.row(j));
            level = entries
                .map(|entry| entry.0)
                .filter(|&c| !std::mem::replace(&mut is_seen[c], true))
                .take(WIDEST_GROWTH * level.len().max(BALL / 4))
                .collect();
            sizes.push(level.len());
        }
        // In three dimensions level k is a shell with a radius of k − ½ elements or more.
        let k = sizes.len() as f64 - 2.0;
        matches!(sizes[..], [_, .., before, last] if last as f64 > FASTER_THAN_A_MESH * (1.0 + 1.0 / (k - 0.5)).powi(2) * before as f64)
    };
    let n = matrix.width;
    n > 0 && [n / 2, n / 3, n / 5].into_iter().any(grows_fast)
}
