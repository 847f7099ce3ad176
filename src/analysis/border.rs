//! The *border* of a sparse matrix: the few variables whose row or column is dense.

use crate::problem::Problem;
use crate::sparse::{sample, spread};

/// A row is dense if it has `DENSE_ROW · √n` entries, as in the minimum degree ordering, and also
/// so many times those of a mean row.
const DENSE_ROW: f64 = 10.0;
/// A column is dense if one in so many sampled variables has an entry in it.
const DENSE_COLUMN: usize = 8;
/// With more variables, solving for their values takes more rounds than setting them aside saves.
const LARGEST_BORDER: usize = 8;

/// The variables of the border, ascending. There are none if they would be too many.
pub(crate) fn border(problem: &Problem) -> Vec<usize> {
    let (rows, n) = (problem.rows(), problem.variables());
    let mean = rows.values.len() as f64 / problem.row_count().max(1) as f64;
    let longest = (DENSE_ROW * mean.max((n as f64).sqrt())) as usize;
    if longest >= n {
        return Vec::new();
    }
    let has_dense_row = |&i: &usize| {
        rows.span_of(problem.block(i)).len() > longest
            && problem.block(i).any(|j| rows.span(j).len() > longest)
    };
    let mut border: Vec<usize> = (0..n)
        .filter(has_dense_row)
        .take(LARGEST_BORDER + 1)
        .collect();

    let sampled = sample(n).step_by(4).filter(|i| !border.contains(i));
    let mut columns = Vec::new();
    for i in sampled.clone() {
        let mut own: Vec<u32> = spread(problem.block(i))
            .flat_map(|j| &rows.columns[rows.span(j)])
            .copied()
            .collect();
        own.sort_unstable();
        own.dedup();
        columns.append(&mut own);
    }
    columns.sort_unstable();
    let count = sampled.count();
    let dense = columns
        .chunk_by(|a, b| a == b)
        .filter(|same| same.len() * DENSE_COLUMN > count);
    border.extend(dense.map(|same| same[0] as usize));
    border.sort_unstable();
    border.dedup();
    if border.len() > LARGEST_BORDER {
        border.clear();
    }
    border
}
