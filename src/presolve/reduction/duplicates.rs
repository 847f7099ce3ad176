//! Rows of one block that are positive multiples of each other but for their constants. Only the
//! one with the least constant can be active.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::draft::{Draft, Premise};
use crate::problem::Problem;
use crate::sparse::sample;

/// Rows count as multiples if they agree to this share of each entry, a few units of rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The blocks that are looked at first.
const SAMPLED_BLOCKS: usize = 16;
/// Only if over this share of their rows are duplicates does the search save the time that it
/// takes.
const LEAST_SHARE: f64 = 0.3;

/// In a matrix that `is_dominant` they only cost time, and go if that leaves one row in each sampled
/// block. Elsewhere even one does harm: it turns an equation into two inequalities, whose central
/// path need not exist.
pub(super) fn find(problem: &Problem, is_dominant: bool) -> Option<Draft<'_>> {
    let n = problem.variables();
    if n == problem.row_count() || is_dominant && !hide_square_matrix(problem) {
        return None;
    }
    let mut dominated = (0..n).flat_map(|i| dominated_rows(problem, i)).peekable();
    dominated.peek()?;
    let mut draft = Draft::new(problem);
    for rows @ [(j, _), _] in dominated {
        draft.rows[j] = None;
        draft.premises.push(Premise::Dominated(rows));
    }
    Some(draft)
}

/// Whether a sample of the blocks has many duplicates, and nothing else beside one row in each.
fn hide_square_matrix(problem: &Problem) -> bool {
    let n = problem.variables();
    let sampled = sample(n).step_by(sample(n).count().div_ceil(SAMPLED_BLOCKS).max(1));
    let rows: usize = sampled.clone().map(|i| problem.block(i).len()).sum();
    let blocks = sampled.clone().count();
    let duplicates: usize = sampled.map(|i| dominated_rows(problem, i).len()).sum();
    duplicates as f64 > LEAST_SHARE * rows as f64 && rows - duplicates == blocks
}

/// The rows of block `i` that have a multiple with no greater constant: each with that multiple,
/// and with the 1-norms of both.
fn dominated_rows(problem: &Problem, i: usize) -> Vec<[(usize, f64); 2]> {
    if problem.block(i).len() == 1 {
        return Vec::new();
    }
    let rows = problem.rows();
    // The pattern and a weighted sum in single precision bring equal rows together.
    let describe = |j: usize| {
        // Rows without entries are multiples of each other.
        let norm = if rows.span(j).is_empty() {
            1.0
        } else {
            rows.norm(j)
        };
        let weighted: f64 = rows
            .row(j)
            .zip(1..)
            .map(|((_, v), k)| v * f64::from(k))
            .sum();
        let features = (
            &rows.columns[rows.span(j)],
            ((weighted / norm) as f32).to_bits(),
        );
        let hash = FxBuildHasher.hash_one(features);
        norm.is_normal()
            .then_some((hash, problem.q()[j] / norm, j, norm))
    };
    let mut described: Vec<_> = problem.block(i).filter_map(describe).collect();
    described.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut dominated = Vec::new();
    for alike in described.chunk_by(|a, b| a.0 == b.0) {
        let (_, _, first, first_norm) = alike[0];
        for &(_, _, j, norm) in &alike[1..] {
            let agree = |((c, v), (k, w)): ((usize, f64), (usize, f64))| {
                c == k && (v / norm - w / first_norm).abs() <= ROUNDING * (v / norm).abs()
            };
            if rows.span(j).len() == rows.span(first).len()
                && rows.row(j).zip(rows.row(first)).all(agree)
            {
                dominated.push([(j, norm), (first, first_norm)]);
            }
        }
    }
    dominated
}
