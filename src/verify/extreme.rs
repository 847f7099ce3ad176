//! Proves that a solution of a problem with a Z-pattern is the least one, or the greatest.
//!
//! Two solutions differ most on a set of variables that is closed in the graph of the tight rows.
//! There is no such set if the tight rows form a nonsingular M-matrix.

use std::ops::Range;

use super::active_system::ActiveSystem;
use super::residual::LOCAL_LIMIT;
use crate::graph::closed_actions;
use crate::linalg::{Backend, Usage};
use crate::parallel::{self, Ragged};
use crate::problem::{Extreme, Problem, sum_rounding};
use crate::sparse::argmin;

/// The 2-norm of the residual of `A d = 1`. Any below 1 leaves `A d > 0`.
const RESIDUAL: f64 = 0.3;
/// `A d > 0` must hold by this share of its terms, which is clear of their rounding.
const MARGIN: f64 = 1e-14;

/// Whether the solution `x` may not be the `extreme` one. The cheapest proof is tried first.
pub(crate) fn may_not_be_extreme(
    problem: &Problem,
    extreme: Extreme,
    (x, slack): (&[f64], &[f64]),
    backend: Backend,
    usage: &mut Usage,
) -> bool {
    let mut tight = problem.tight_rows(extreme, x, slack);
    if !tight.has_z_pattern {
        return false;
    }
    if tight.is_dominant {
        let weak = &mut tight.weak;
        return weak.contains(&true)
            && closed_actions(problem.starts(), problem.rows(), weak).contains(&true);
    }
    let rows = |i| {
        problem
            .active_rows(extreme, i, x, slack)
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

/// Whether there is a d > 0 with `A d > 0` for the Z-matrix A of the `free` variables, which makes
/// it an M-matrix.
fn is_m_matrix(
    problem: &Problem,
    free: Vec<(usize, usize)>,
    backend: Backend,
    usage: &mut Usage,
) -> bool {
    let ones = vec![1.0; free.len()];
    let forcing = RESIDUAL / (free.len() as f64).sqrt();
    let solved =
        ActiveSystem::new(problem, free.clone(), backend).solve_unchecked(&ones, forcing, usage);
    let Ok(values) = solved else { return false };
    let mut d = vec![0.0; problem.variables()];
    for (&(i, _), &value) in free.iter().zip(&values) {
        d[i] = value;
    }
    let margin = |j: usize| {
        problem
            .rows()
            .fold(j, 0.0, |sum, c, v| sum + (v - MARGIN * v.abs()) * d[c])
    };
    free.iter().all(|&(i, j)| d[i] > 0.0 && margin(j) > 0.0)
}

/// The rows along which a solution could move towards the one wanted.
struct TightRows {
    /// Marks those that are not strictly dominant. Only a closed set of them can move.
    weak: Vec<bool>,
    /// Whether all have a Z-pattern, and whether all are diagonally dominant.
    has_z_pattern: bool,
    is_dominant: bool,
}

impl Problem {
    /// The rows of block `i` that could be active as its variable moves from the solution `x` to
    /// the `extreme` one. It falls only with its least row, and rises with any that is tight.
    #[inline]
    fn active_rows(
        &self,
        extreme: Extreme,
        i: usize,
        x: &[f64],
        slack: &[f64],
    ) -> impl Iterator<Item = usize> {
        let size = move |j: usize| self.q()[j].abs() + self.rows().norm(j) * x[i].abs().max(1.0);
        let (rows, is_on_bound) = match extreme {
            Extreme::Least if x[i] == self.lower()[i] => (0..0, true),
            Extreme::Greatest if x[i] == self.upper()[i] => (0..0, true),
            Extreme::Least => {
                let (least, _) = argmin(self.block(i), |j| slack[j]);
                (least..least + 1, x[i] == self.upper()[i])
            }
            Extreme::Greatest => (self.block(i), true),
        };
        rows.filter(move |&j| !is_on_bound || slack[j].abs() <= LOCAL_LIMIT * size(j))
    }

    /// Classifies the [active rows](Self::active_rows) of the solution `x`.
    fn tight_rows(&self, extreme: Extreme, x: &[f64], slack: &[f64]) -> TightRows {
        let rows = self.rows();
        let bounds = match extreme {
            Extreme::Least => self.lower(),
            Extreme::Greatest => self.upper(),
        };
        let sort = |blocks: Range<usize>, weak: Ragged<'_, bool>| {
            let first = self.block(blocks.start).start;
            let mut has_z_pattern = true;
            let mut is_dominant = true;
            for i in blocks.filter(|&i| x[i] != bounds[i]) {
                for j in self.active_rows(extreme, i, x, slack) {
                    let (sum, positive, a_ii) =
                        rows.fold(j, (0.0, 0.0, 0.0), |(sum, positive, a_ii), c, v| {
                            (
                                sum + v,
                                positive + v.max(0.0),
                                if c == i { v } else { a_ii },
                            )
                        });
                    let rounding = sum_rounding(a_ii, rows.span(j).len());
                    weak.data[j - first] = sum <= rounding;
                    has_z_pattern &= positive == a_ii;
                    is_dominant &= sum >= -rounding;
                }
            }
            (has_z_pattern, is_dominant)
        };
        let mut weak = vec![false; self.row_count()];
        let both = |a: (bool, bool), b: (bool, bool)| (a.0 & b.0, a.1 & b.1);
        let marks = Ragged::new(&mut weak, self.starts());
        let (has_z_pattern, is_dominant) =
            parallel::reduce_by(rows.chunk(x.len()), x.len(), marks, sort, both);
        TightRows {
            weak,
            has_z_pattern,
            is_dominant,
        }
    }
}
