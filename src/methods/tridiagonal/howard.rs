//! Howard's policy iteration with Thomas's elimination, in vector lanes.
//!
//! Each lane has its own policy, and so its own factors. An elimination waits for its divisions,
//! and the next rows are chosen in that time. The substitution projects onto the bounds. For
//! M-matrices with lower bounds the points then still rise to the solution, and reach it in a finite
//! number of steps.

use super::substitution::{End, substitute};
use crate::parallel::Pack;
use crate::problem::LaneProblems;
use crate::verify::SquaredViolations;

/// The equation `x_i + left · x_(i−1) + right · x_(i+1) = rhs` of a row or a bound.
#[derive(Clone, Copy)]
struct Equation<P: Pack> {
    left: P,
    right: P,
    rhs: P,
    /// The left side less the right, at the point where it was chosen.
    slack: P,
}

impl<P: Pack> Equation<P> {
    #[inline(always)]
    fn of_bound(bound: P, x: P) -> Self {
        Self {
            left: P::zero(),
            right: P::zero(),
            rhs: bound,
            slack: x - bound,
        }
    }

    #[inline(always)]
    fn of_row(problems: LaneProblems<'_, P>, i: usize, j: usize, x: [P; 3]) -> Self {
        let row = problems.bands[j];
        Self {
            left: P::from(row.left),
            right: P::from(row.right),
            rhs: problems.rhs(i, j) * P::from(row.scale),
            slack: problems.band_slack(i, j, x),
        }
    }

    /// The `other` equation in the lanes where `a < b`.
    #[inline(always)]
    fn replaced_by(self, other: Self, (a, b): (P, P)) -> Self {
        Self {
            left: a.if_below(b, other.left, self.left),
            right: a.if_below(b, other.right, self.right),
            rhs: a.if_below(b, other.rhs, self.rhs),
            slack: a.if_below(b, other.slack, self.slack),
        }
    }

    /// The one that gives `max(x_i − upper_i, min(x_i − lower_i, slacks))`, for these values of
    /// the variable and its neighbours.
    #[inline(always)]
    fn chosen(problems: LaneProblems<'_, P>, i: usize, x: [P; 3]) -> Self {
        let mut chosen = problems.fold_block(
            i,
            Self::of_bound(problems.lower[i], x[1]),
            #[inline(always)]
            |chosen, j| {
                let row = Self::of_row(problems, i, j, x);
                chosen.replaced_by(row, (row.slack, chosen.slack))
            },
        );
        if let Some(&upper) = problems.upper.get(i) {
            let bound = Self::of_bound(upper, x[1]);
            chosen = bound.replaced_by(chosen, (bound.slack, chosen.slack));
        }
        chosen
    }
}

/// Moves `x` to the values of the policy that is best at `x`, within the bounds. `links` is room
/// for a value of each variable.
pub(crate) fn policy_step<P: Pack>(
    problems: LaneProblems<'_, P>,
    x: &mut [P],
    links: &mut [P],
) -> SquaredViolations<P> {
    P::vectorised(
        #[inline(always)]
        move || {
            // An eliminated row is `x_i = value + link · x_(i+1)`, and its value takes x_i's place.
            let [mut before, mut value, mut link] = [P::zero(); 3];
            for i in 0..x.len() {
                let (own, after) = (x[i], x[(i + 1).min(x.len() - 1)]);
                let row = Equation::chosen(problems, i, [before, own, after]);
                let scale = P::from(1.0) / P::from(1.0).plus_product(row.left, link);
                value = row.rhs.plus_product(row.left.negated(), value) * scale;
                link = row.right.negated() * scale;
                (before, x[i], links[i]) = (own, value, link);
            }
            substitute(problems, x, End::First, |i| links[i])
        },
    )
}
