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
    while parts > 2 && cut_share(matrix, &rows_of, size(parts)) > most_cut {
        parts /= 2;
    }
    size(parts)
}

/// An entry at a distance d from the diagonal lies between two parts with probability `d / size`.
fn cut_share(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>, size: usize) -> f64 {
    let (mut cut, mut entries) = (0, 0);
    for i in sample(matrix.width).step_by(4) {
        for (c, _) in spread(rows_of(i)).flat_map(|j| matrix.row(j)) {
            cut += c.abs_diff(i).min(size);
            entries += 1;
        }
    }
    cut as f64 / (entries.max(1) * size) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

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
}
