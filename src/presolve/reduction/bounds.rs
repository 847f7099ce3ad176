//! Rows that are bounds, and variables that are fixed.
//!
//! A row `a x_i + q` of block i with a > 0 has the sign of `x_i + q / a`, so it acts as a lower
//! bound. A variable with no other row is on the greatest of those bounds. One that occurs in no
//! row, and whose own rows are constants, is a problem by itself.

use std::cell::LazyCell;

use super::draft::{BoundRow, Draft, Premise, lone_value, single_entry};
use crate::parallel;
use crate::problem::Problem;

/// `None` unless that concerns more than the `least_share` of the rows.
pub(super) fn find(problem: &Problem, least_share: f64) -> Option<Draft<'_>> {
    let rows = problem.rows();
    let bound_of = |i: usize, j: usize| {
        let entry = single_entry(rows, j).filter(|&(c, v)| c == i && v > 0.0)?;
        BoundRow::new((j, 1.0), entry, problem.q()[j])
    };
    let is_fixed = |i: usize| problem.lower()[i] == problem.upper()[i];
    let is_constant = |i: usize| problem.block(i).all(|j| rows.span(j).is_empty());
    let concerned = |i: usize| match problem.block(i) {
        block if is_fixed(i) || is_constant(i) => block.len(),
        block => block.filter(|&j| bound_of(i, j).is_some()).count(),
    };
    let count = parallel::total(problem.variables(), |i| concerned(i) as f64);
    if count <= least_share * problem.row_count() as f64 {
        return None;
    }

    let mut draft = Draft::new(problem);
    let is_used = LazyCell::new(|| {
        let mut is_used = vec![false; problem.variables()];
        rows.columns
            .iter()
            .for_each(|&c| is_used[c as usize] = true);
        is_used
    });
    let extreme = LazyCell::new(|| problem.extreme());
    for i in 0..problem.variables() {
        if is_constant(i) && !is_fixed(i) && !is_used[i] {
            draft.values[i] = lone_value(problem, i, *extreme);
            draft.premises.push(Premise::Lone(i));
            continue;
        }
        let (may_be_negative, has_multiplier) = problem.multiplier_signs(i);
        for row in problem.block(i).filter_map(|j| bound_of(i, j)) {
            draft.rows[row.row] = None;
            draft.add_bound(BoundRow {
                is_equation: may_be_negative && has_multiplier,
                has_multiplier,
                ..row
            });
        }
        draft.lower[i] = draft.lower[i].min(draft.upper[i]);
        let has_rows = draft.rows[problem.block(i)].iter().any(Option::is_some);
        if !has_rows || draft.lower[i] == draft.upper[i] {
            draft.values[i] = Some(draft.lower[i]);
            draft.premises.push(if has_rows {
                Premise::Fixed(i)
            } else {
                Premise::OnLowerBound(i)
            });
        }
    }
    Some(draft).filter(|draft| draft.removed_share() > 0.0)
}
