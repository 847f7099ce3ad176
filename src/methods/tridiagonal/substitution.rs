//! Substitution with projection onto the bounds, in vector lanes.
//!
//! Each value waits for the one before it. The violations that the test needs are summed in that
//! time, which saves a third of a time step.

use crate::parallel::Pack;
use crate::problem::LaneProblems;
use crate::verify::SquaredViolations;

/// The end of the variables at which an elimination begins, and its substitution ends.
#[derive(Clone, Copy)]
pub(crate) enum End {
    First,
    Last,
}

impl End {
    /// The one of `n` variables that is `k` places from this end.
    #[inline(always)]
    pub(super) fn variable(self, k: usize, n: usize) -> usize {
        match self {
            Self::First => k,
            Self::Last => n - 1 - k,
        }
    }

    /// Puts three neighbours, of which the first is nearest to this end, in ascending order.
    #[inline(always)]
    pub(super) fn ascending<T>(self, [near, middle, far]: [T; 3]) -> [T; 3] {
        match self {
            Self::First => [near, middle, far],
            Self::Last => [far, middle, near],
        }
    }
}

/// Solves the rows `x_i = y_i + link(i) · x_next` of an elimination `from` one end, where `x` holds
/// y and is not empty.
#[inline(always)]
pub(super) fn substitute<P: Pack>(
    problems: LaneProblems<'_, P>,
    x: &mut [P],
    from: End,
    link: impl Fn(usize) -> P,
) -> SquaredViolations<P> {
    let n = x.len();
    let mut violations = SquaredViolations::new();
    let mut last = from.variable(n - 1, n);
    x[last] = problems.within_bounds(last, x[last]);
    let [mut next, mut beyond] = [x[last]; 2];
    for k in (0..n - 1).rev() {
        let i = from.variable(k, n);
        x[i] = problems.within_bounds(i, x[i].plus_product(link(i), next));
        violations.add(problems, last, from.ascending([x[i], next, beyond]));
        (last, next, beyond) = (i, x[i], next);
    }
    violations.add(problems, last, from.ascending([next, next, beyond]));
    violations
}
