//! Proves that a solution of a monotone problem is the least one, or the greatest.
//!
//! Two solutions differ most in a set of variables whose tight rows lead only to one another. There
//! is no such set if the tight rows make a regular M-matrix.

use super::active_system::{ActiveSystem, Side};
use crate::graph::staying_actions;
use crate::linalg::{Backend, Usage};
use crate::problem::{Extreme, Problem, sum_rounding};

/// The relative residual of the solve that proves an M-matrix. Only its signs matter.
const FORCING: f64 = 1e-6;

/// Whether the solution `x` may not be the `extreme` one. The cheapest proof is tried first.
pub(super) fn may_miss(
    problem: &Problem,
    extreme: Extreme,
    (x, slack): (&[f64], &[f64]),
    backend: Backend,
    usage: &mut Usage,
) -> bool {
    let mut tight = problem.tight_rows(extreme, x, slack);
    if !tight.is_monotone {
        return false;
    }
    if tight.is_dominant {
        let weak = &mut tight.weak;
        return weak.contains(&true)
            && staying_actions(problem.starts(), problem.rows(), weak).contains(&true);
    }
    let rows = |i| {
        problem
            .holding_rows(extreme, i, x, slack)
            .map(move |j| (i, j))
    };
    let free: Vec<_> = (0..x.len()).flat_map(rows).collect();
    let has_ties = free.windows(2).any(|pair| pair[0].0 == pair[1].0);
    has_ties
        || !(has_dominant_columns(problem, &free) || is_m_matrix(problem, free, backend, usage))
}

/// Whether the column of each `free` variable is strictly dominant in their rows.
fn has_dominant_columns(problem: &Problem, free: &[(usize, usize)]) -> bool {
    let rows = problem.rows();
    let mut sums = vec![0.0; problem.variables()];
    for &(_, j) in free {
        rows.fold(j, (), |(), c, v| sums[c] += v);
    }
    let is_strict = |&(i, j): &(usize, usize)| sums[i] > sum_rounding(rows.entry(j, i), free.len());
    free.iter().all(is_strict)
}

/// Whether the system of the `free` variables takes a positive vector to a positive one.
fn is_m_matrix(
    problem: &Problem,
    free: Vec<(usize, usize)>,
    backend: Backend,
    usage: &mut Usage,
) -> bool {
    let ones = vec![1.0; free.len()];
    let solved =
        ActiveSystem::new(problem, free, backend).solve(Side::Plain, &ones, FORCING, usage);
    solved.is_ok_and(|vector| vector.iter().all(|&entry| entry > 0.0))
}
