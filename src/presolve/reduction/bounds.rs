//! Rows that are bounds, and variables that are fixed.
//!
//! A row `a x_i + q` of block i with a > 0 has the sign of `x_i + q / a`, so it acts as a lower
//! bound. A variable with no other row is on the greatest of those bounds.

use super::draft::{BoundRow, Draft, single_entry};
use crate::problem::Problem;

pub(super) fn find(problem: &Problem) -> Option<Draft<'_>> {
    let rows = problem.rows();
    let bound_of = |i: usize, j: usize| {
        let entry = single_entry(rows, j).filter(|&(c, v)| c == i && v > 0.0)?;
        BoundRow::new((j, 1.0), entry, problem.q()[j])
    };
    let is_fixed = |i: usize| problem.lower()[i] == problem.upper()[i];
    let applies = |i: usize| is_fixed(i) || problem.block(i).any(|j| bound_of(i, j).is_some());
    let first = (0..problem.variables()).find(|&i| applies(i))?;

    let mut draft = Draft::new(problem);
    for i in first..problem.variables() {
        let mut tightest: Option<BoundRow> = None;
        for row in problem.block(i).filter_map(|j| bound_of(i, j)) {
            draft.rows[row.row] = None;
            if row.bound > draft.lower[i] {
                draft.lower[i] = row.bound.min(draft.upper[i]);
                tightest = Some(row);
            }
        }
        let (is_equation, may_be_positive) = problem.multiplier_signs(i);
        draft.bound_rows.extend(
            tightest
                .filter(|_| may_be_positive)
                .map(|row| BoundRow { is_equation, ..row }),
        );
        let has_rows = draft.rows[problem.block(i)].iter().any(Option::is_some);
        if !has_rows || draft.lower[i] == draft.upper[i] {
            draft.values[i] = Some(draft.lower[i]);
        }
    }
    Some(draft)
}
