//! Helper variables, by which a vertical problem states a maximum of minima.
//!
//! A *helper* is a free variable that occurs in just one row outside its block. That row has no
//! other entry beside its diagonal, and the two variables belong to different players.

use super::signs::{Signs, is_zero};
use crate::problem::definition::Problem;

/// The part that a variable has in the game.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Maximiser,
    Minimiser,
    /// A minimiser's variable whose rows are the replies to one row of a maximiser.
    Helper,
}

/// The role of each variable. Negating all `signs` of a linked set exchanges its players, and that
/// choice is made which gives it more helpers.
pub(super) fn roles(problem: &Problem, signs: &Signs) -> Vec<Role> {
    let n = problem.variables();
    let candidates = candidates(problem, signs);
    let mut votes = vec![0i32; n];
    for &helper in &candidates {
        votes[signs.root(helper)] += if signs.differs(helper) { 1 } else { -1 };
    }
    let role = |i: usize| match signs.differs(i) == (votes[signs.root(i)] >= 0) {
        true => Role::Minimiser,
        false => Role::Maximiser,
    };
    let mut roles: Vec<Role> = (0..n).map(role).collect();
    for helper in candidates {
        if roles[helper] == Role::Minimiser {
            roles[helper] = Role::Helper;
        }
    }
    roles
}

/// The only entry of row `j` in block `i` beside the diagonal, if it has just one.
#[inline(always)]
pub(super) fn only_other(problem: &Problem, i: usize, j: usize) -> Option<(usize, f64)> {
    let mut others = problem.rows().row(j).filter(|&(c, v)| c != i && v != 0.0);
    others.next().filter(|_| others.next().is_none())
}

/// The variables that are helpers if they are the minimiser's.
fn candidates(problem: &Problem, signs: &Signs) -> Vec<usize> {
    let n = problem.variables();
    let rows = || (0..n).flat_map(|i| problem.block(i).map(move |j| (i, j)));
    let mut candidates = Vec::new();
    for (i, j) in rows() {
        if let Some((c, _)) = only_other(problem, i, j)
            && signs.differs(c) != signs.differs(i)
            && problem.is_free(c)
            && !problem.block(c).any(|k| is_zero(problem, k))
        {
            candidates.push(c);
        }
    }
    if candidates.is_empty() {
        return candidates;
    }
    let mut uses = vec![0u32; n];
    for (i, j) in rows() {
        for (c, v) in problem.rows().row(j) {
            uses[c] += u32::from(c != i && v != 0.0);
        }
    }
    candidates.retain(|&c| uses[c] == 1);
    candidates
}
