//! Cuts the unknowns into consecutive *parts*, each of which one thread sweeps.
//!
//! Parts that are swept at the same time are coupled as in Jacobi's method, which is weaker than
//! Gauss–Seidel. So there are as many as the matrix allows without many entries between them, or else
//! they take turns. Their number does not depend on that of the threads.

use std::ops::Range;

use super::pattern::{sample, spread};
use super::rows::Rows;

/// A part has at least so many entries, some ten microseconds of a sweep.
const FEWEST_ENTRIES: usize = 12_000;
/// Enough to keep 16 threads busy while one of them is held up.
const MOST_PARTS: usize = 64;
/// Each part copies the range of x that it reads, which a few distant entries make all of x. A sweep
/// has at least so many entries for each value that it copies.
const ENTRIES_PER_COPY: usize = 2;

/// A sample takes about so many entries of a longer row, with its first and its last.
const MOST_LINKS: usize = 128;

/// What a part sees of the others in a sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coupling {
    /// All parts are swept at once, each by Gauss–Seidel with the old values of the others.
    #[default]
    Hybrid,
    /// A part touches only the two beside it, so the even and the odd ones take turns. That is
    /// Gauss–Seidel in another order.
    RedBlack,
    /// Hardly any entry lies within a part, so each takes a step of Jacobi's method, in one of four
    /// turns. On a random graph 3/8 of the values read are then new, against 1/4 in two hybrid parts.
    Scattered,
}

impl Coupling {
    /// Part p is swept in the turn `p % turns`.
    pub fn turns(self) -> usize {
        match self {
            Self::Hybrid => 1,
            Self::RedBlack => 2,
            Self::Scattered => 4,
        }
    }
}

/// Sizes are multiples of 8.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Partition {
    /// The unknowns in a part.
    pub size: usize,
    pub coupling: Coupling,
    /// Their number if all parts have to be swept at once. With more than two such parts, few entries
    /// lie between them.
    pub hybrid_size: usize,
}

impl Partition {
    /// For a sweep that reads about so many `entries`, of which the share `most_cut` may lie between
    /// hybrid parts.
    pub fn new(
        matrix: Rows<'_>,
        rows_of: impl Fn(usize) -> Range<usize>,
        entries: usize,
        most_cut: f64,
    ) -> Self {
        let n = matrix.width;
        let size = |parts: usize| n.div_ceil(parts).max(1).next_multiple_of(8);
        let most = 1 << (entries / FEWEST_ENTRIES).clamp(1, MOST_PARTS).ilog2();
        let links = if most > 2 {
            links(matrix, rows_of)
        } else {
            Vec::new()
        };
        let distances = || links.iter().map(|(i, c)| i.abs_diff(*c));
        // The entries that close a periodic mesh widen only its first and last part.
        let reach = distances().map(|d| d.min(n - d)).max().unwrap_or(0);
        // An entry at a distance d lies between two parts with probability `d / size`.
        let cut = |parts: usize| {
            let cut: usize = distances().map(|d| d.min(size(parts))).sum();
            cut as f64 / (links.len().max(1) * size(parts)) as f64
        };
        let copies_little = |parts: usize| parts * (2 * reach).min(n) * ENTRIES_PER_COPY <= entries;
        let most_with = |holds: &dyn Fn(usize) -> bool| {
            let mut counts = std::iter::successors(Some(most), |parts| Some(parts / 2));
            counts
                .find(|&parts| parts <= 2 || holds(parts))
                .unwrap_or(1)
        };
        let hybrid = most_with(&|parts| cut(parts) <= most_cut && copies_little(parts));
        let red_black = most_with(&|parts| reach <= size(parts));
        let reads_more_new_values = || {
            let (half, turns) = (size(hybrid), Coupling::Scattered.turns());
            let turn = |i: usize| i / size(most) % turns;
            let within = links
                .iter()
                .filter(|&&(i, c)| c < i && c / half == i / half);
            links.iter().filter(|&&(i, c)| turn(c) < turn(i)).count() > within.count()
        };
        let is_wider = |parts: usize, coupling: Coupling| parts / coupling.turns() > hybrid;
        let (parts, coupling) = if is_wider(red_black, Coupling::RedBlack) {
            (red_black, Coupling::RedBlack)
        } else if is_wider(most, Coupling::Scattered) && reads_more_new_values() {
            (most, Coupling::Scattered)
        } else {
            (hybrid, Coupling::Hybrid)
        };
        Self {
            size: size(parts),
            coupling,
            hybrid_size: size(hybrid),
        }
    }
}

/// The [`Partition::hybrid_size`], for a method whose parts cannot take turns.
pub(crate) fn part_size(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    entries: usize,
    most_cut: f64,
) -> usize {
    Partition::new(matrix, rows_of, entries, most_cut).hybrid_size
}

/// The variable and the column of the entries in some rows.
fn links(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> Vec<(usize, usize)> {
    let of_variable = |i: usize| {
        let columns = spread(rows_of(i)).flat_map(|j| {
            let columns = &matrix.columns[matrix.span(j)];
            let inner = columns
                .iter()
                .step_by(columns.len().div_ceil(MOST_LINKS).max(1));
            inner.chain(columns.last().filter(|_| columns.len() > MOST_LINKS))
        });
        columns.map(move |&c| (i, c as usize))
    };
    let variables = sample(matrix.width).step_by(4);
    variables.flat_map(of_variable).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;
    use crate::sparse::Csr;

    #[test]
    fn parts_take_turns_where_few_could_be_swept_at_once() {
        let parts = |family: Family, size| {
            let problem = family.build(size).unwrap();
            let (n, entries) = (problem.variables(), problem.matrix().nnz());
            let found = Partition::new(problem.rows(), |i| problem.block(i), entries, 0.1);
            let [parts, hybrid] = [found.size, found.hybrid_size].map(|size| n.div_ceil(size));
            (parts, found.coupling, hybrid)
        };
        assert_eq!(parts(Family::Obstacle2d, 316), (32, Coupling::Hybrid, 32));
        assert_eq!(parts(Family::Obstacle2d, 30), (1, Coupling::Hybrid, 1));
        assert_eq!(parts(Family::Elastic, 18), (16, Coupling::RedBlack, 2));
        assert_eq!(parts(Family::Mdp, 50_000), (64, Coupling::Scattered, 2));
    }

    #[test]
    fn a_few_distant_entries_leave_few_parts() {
        let n = 100_000;
        let parts = |reach: usize| {
            let mut matrix = Csr::with_width(n);
            for i in 0..n {
                let last = if i % 7 == 0 { i + reach } else { i };
                let columns = (i..i + 9).chain([last]).map(|c| (c.min(n - 1), 1.0));
                matrix.push_summed(&mut columns.collect());
            }
            n.div_ceil(part_size(matrix.rows(), |i| i..i + 1, 10 * n, 0.1))
        };
        assert_eq!([100, n / 2].map(parts), [64, 4]);
    }
}
