//! Cuts the unknowns into consecutive *parts*, each of which one thread sweeps by Gauss–Seidel.
//!
//! The coupling between parts is Jacobi's, which is weaker. So there are as many as the matrix
//! allows without many entries between them. Their number does not depend on that of the threads.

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

/// The unknowns in a part, a multiple of 8. With more than two parts, at most the share `most_cut`
/// of the entries lies between them. A sweep reads about so many `entries`.
pub(crate) fn part_size(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    entries: usize,
    most_cut: f64,
) -> usize {
    let n = matrix.width;
    let size = |parts: usize| n.div_ceil(parts).max(1).next_multiple_of(8);
    let mut parts = 1 << (entries / FEWEST_ENTRIES).clamp(1, MOST_PARTS).ilog2();
    if parts <= 2 {
        return size(parts);
    }
    let distances = distances(matrix, rows_of);
    let reach = distances.iter().copied().max().unwrap_or(0);
    let suits = |parts: usize| {
        let size = size(parts);
        // An entry at a distance d lies between two parts with probability `d / size`.
        let cut: usize = distances.iter().map(|&distance| distance.min(size)).sum();
        let copied = parts * (2 * reach).min(n);
        cut as f64 <= most_cut * (distances.len() * size) as f64
            && copied * ENTRIES_PER_COPY <= entries
    };
    while parts > 2 && !suits(parts) {
        parts /= 2;
    }
    size(parts)
}

/// How far the entries of some rows are from the diagonal.
fn distances(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> Vec<usize> {
    let of_variable = |i: usize| {
        let entries = spread(rows_of(i)).flat_map(|j| matrix.row(j));
        entries.map(move |(c, _)| c.abs_diff(i))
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
    fn a_mesh_has_many_parts_and_a_random_graph_two() {
        let parts = |family: Family, size| {
            let problem = family.build(size).unwrap();
            let entries = problem.matrix().nnz();
            let size = part_size(problem.rows(), |i| problem.block(i), entries, 0.1);
            problem.variables().div_ceil(size)
        };
        assert_eq!(parts(Family::Obstacle2d, 316), 32);
        assert_eq!(parts(Family::Obstacle2d, 30), 1);
        assert_eq!(parts(Family::Mdp, 50_000), 2);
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
