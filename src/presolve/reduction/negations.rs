//! Free variables whose rows are all negative on the diagonal. The methods need a positive one.
//!
//! Such rows state a minimum, as `min over b of (Q_b − y) = 0` does, which is a maximum in −y. An
//! equation is negated itself, which keeps the signs of the other rows.

use std::ops::Range;

use super::draft::Draft;
use crate::parallel;
use crate::problem::Problem;

pub(super) fn find(problem: &Problem) -> Option<Draft<'_>> {
    let is_negative = |&i: &usize| {
        let diagonal = || problem.block(i).map(|j| problem.rows().entry(j, i));
        problem.is_free(i) && diagonal().all(|v| v <= 0.0) && diagonal().any(|v| v < 0.0)
    };
    let n = problem.variables();
    let any_among = |mut items: Range<usize>, ()| items.any(|i| is_negative(&i));
    parallel::reduce(n, (), any_among, |a, b| a || b).then_some(())?;
    let mut draft = Draft::new(problem);
    for i in (0..n).filter(is_negative) {
        match problem.block(i) {
            rows if rows.len() == 1 => draft.rows[rows.start] = Some((rows.start as u32, -1.0)),
            _ => draft.is_negated[i] = true,
        }
    }
    Some(draft)
}
