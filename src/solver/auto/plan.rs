//! The plan: which strategies to try on a matrix, in what order, why, and for how long.
//!
//! Projection may spend about half of what the smoothing after it would. Each other budget is at
//! least twice the most that its attempt has needed to succeed, over some 600 problems from Netlib,
//! Maros and Mészáros, and collections of contact problems, games and decision processes.

use super::budget::Budget;
use super::diagnosis::{Diagnosis, positive_share};
use super::strategies::{
    ActiveSet, Algorithm, Barrier, Certificate, ColdStart, Descent, Entropy, Marching, Pivoting,
    PrincipalPivoting, Projection, Tridiagonal,
};
use crate::problem::Problem;
use crate::solver::attempt::{Scaling, Variant};
use crate::solver::monitor::Intent;

/// One attempt of a plan. It is passed over if the problem has no such variant.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub algorithm: &'static dyn Algorithm,
    pub variant: Variant,
    pub scaling: Scaling,
    pub budget: Budget,
    pub reason: &'static str,
    /// See [`Usage::spares_pivoting`](crate::linalg::Usage::spares_pivoting).
    pub spares_pivoting: bool,
}

/// With fewer variables, a dense factorisation costs no more than some dozen products.
const LARGE_DENSE: usize = 600;

/// Up to this many rows, Lemke's method is quicker than an interior-point one.
const TINY_TABLEAU: usize = 128;

/// Contacts with friction have a positive diagonal in at least this share of their rows. Linear
/// programs and games have none, and its first path suits them less.
const MOSTLY_POSITIVE: f64 = 0.6;

/// What the plan depends on, beside the matrix.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub has_start: bool,
    /// Whether the back end is left to the solver. If not, every step is a solve by that back end.
    pub is_free: bool,
}

/// The attempts on a dense matrix that come before the [`plan`]. They need next to no diagnosis,
/// which would cost a tiny problem more than they do.
pub(super) fn opening(problem: &Problem, diagnosis: &Diagnosis, request: Request) -> Vec<Entry> {
    let suits = request.is_free
        && diagnosis.is_dense()
        && !diagnosis.is_monotone(problem)
        && !problem.has_long_blocks();
    if !suits {
        return Vec::new();
    }
    let n = problem.variables();
    let positive = positive_share(problem);
    let may_be_regular = positive == 1.0;
    let is_tiny = problem.row_count() <= TINY_TABLEAU
        && problem.lower().iter().all(|bound| bound.is_finite());
    let projection = Entry {
        // A product is bound by memory, so this takes about as long as a factorisation.
        budget: Budget::Work((n as f64).powi(3) / 12.0),
        ..PROJECTION
    };
    applying([
        (
            may_be_regular && n >= LARGE_DENSE && problem.row_count() == n,
            projection,
        ),
        (may_be_regular, PRINCIPAL_PIVOTING),
        (
            is_tiny && positive >= MOSTLY_POSITIVE && !request.has_start,
            LEMKE,
        ),
    ])
}

/// The attempts for a problem, cheapest first. Those from a start come before all that a cold solve
/// does, so a start cannot make the outcome worse.
pub(super) fn plan(problem: &Problem, diagnosis: &Diagnosis, request: Request) -> Vec<Entry> {
    let has_start = request.has_start;
    let is_dominant = diagnosis.dominance(problem).is_dominant();
    let is_scalable = !is_dominant && diagnosis.may_be_dominant(problem);
    let may_be_regular = diagnosis.dominance(problem).has_positive_diagonal();
    let is_square = problem.row_count() == problem.variables();
    let travels = diagnosis.travels(problem);
    let is_bulky =
        request.is_free && !is_dominant && !diagnosis.is_dense() && diagnosis.is_bulky(problem);
    applying([
        (
            !has_start
                && request.is_free
                && is_dominant
                && diagnosis.is_monotone(problem)
                && Tridiagonal::fits(problem),
            TRIDIAGONAL,
        ),
        (has_start && travels, WARM_MARCHING),
        (travels, MARCHING),
        (has_start, WARM),
        (has_start && is_scalable, SCALED_WARM),
        (is_dominant, DOMINANT),
        (diagnosis.fields(problem).is_some(), ELASTIC),
        (!is_dominant, COLD_START),
        (is_scalable, SCALED_DOMINANT),
        (
            !travels && diagnosis.dominance(problem).is_monotone(),
            LATE_MARCHING,
        ),
        (is_bulky, PROJECTION),
        (has_start, WARM.without_idle()),
        (true, DOMINANT.without_idle()),
        (true, ENTROPY.without_idle()),
        (true, BARRIER.without_idle()),
        (true, CERTIFICATE.without_idle()),
        (may_be_regular, ENTROPY),
        (true, BARRIER.sparing()),
        (true, CERTIFICATE.sparing()),
        (is_square, DESCENT),
        (true, SHARP_BARRIER.sparing()),
        (true, RUIZ_BARRIER),
        (may_be_regular, ENTROPY.correcting()),
        (true, BARRIER.correcting()),
        (true, SLIGHT_CERTIFICATE),
        (true, REGULARISED_ENTROPY),
        (true, FAR_BARRIER),
        (true, TETHERED_BARRIER),
        (true, LIFTED_BARRIER),
        (true, RUIZ_CERTIFICATE),
        (Pivoting::fits(problem), PIVOTING),
        (may_be_regular, ENTROPY.correcting()),
        (true, BARRIER.correcting()),
    ])
}

fn applying(candidates: impl IntoIterator<Item = (bool, Entry)>) -> Vec<Entry> {
    candidates
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, entry)| entry)
        .collect()
}

pub(super) const MARCHING: Entry = Entry::new(
    &Marching::Cold,
    Scaling::None,
    200,
    "the rows are monotone, and information travels along them",
);

const TRIDIAGONAL: Entry = Entry::new(
    &Tridiagonal,
    Scaling::None,
    1,
    "a monotone chain with bounds on one side is solved in one pass",
);

const WARM_MARCHING: Entry = Entry {
    algorithm: &Marching::FromStart,
    reason: WARM.reason,
    ..MARCHING
};

const LATE_MARCHING: Entry = Entry {
    reason: "the rows are monotone, so their graph shows a way to the solution",
    ..MARCHING
};

const WARM: Entry = Entry::new(
    &ActiveSet::FromStart,
    Scaling::None,
    200,
    "a start is given",
);

const SCALED_WARM: Entry = Entry {
    scaling: Scaling::Dominant,
    ..WARM
};

const DOMINANT: Entry = Entry::new(
    &ActiveSet::Cold,
    Scaling::None,
    200,
    "the rows are dominant, so exact steps converge",
);

const ELASTIC: Entry = Entry {
    reason: "each node has several unknowns, as in an elastic body, which multigrid suits",
    ..DOMINANT
};

const SCALED_DOMINANT: Entry = Entry::new(
    &ActiveSet::Cold,
    Scaling::Dominant,
    200,
    "scaling the columns may make the rows dominant",
);

const PROJECTION: Entry = Entry::new(
    &Projection,
    Scaling::None,
    10,
    "factors would be costly, and a symmetric matrix needs only products",
);

const PRINCIPAL_PIVOTING: Entry = Entry::new(
    &PrincipalPivoting,
    Scaling::None,
    20,
    "the matrix is dense, so only the free variables are factored",
);

const COLD_START: Entry = Entry::new(
    &ColdStart,
    Scaling::None,
    1,
    "the point nearest to 0 may be the answer",
);

pub(super) const ENTROPY: Entry = Entry::new(
    &Entropy::Plain,
    Scaling::Fitted,
    100,
    "the diagonal is positive, so the matrix may be regular",
);

pub(super) const BARRIER: Entry = Entry::new(
    &Barrier::Near,
    Scaling::Fitted,
    200,
    "barrier weights also suit a singular matrix",
);

const CERTIFICATE: Entry = Entry::new(
    &Certificate,
    Scaling::Fitted,
    200,
    "no solution was found, so there may be none",
);

const SLIGHT_CERTIFICATE: Entry = Entry {
    variant: Variant::SlightRows,
    reason: "large constants may hide a small contradiction",
    ..CERTIFICATE
};

const REGULARISED_ENTROPY: Entry = Entry::new(
    &Entropy::Regularised,
    Scaling::Fitted,
    100,
    "a proximal term lets entropy weights work on a singular matrix",
);

const DESCENT: Entry = Entry::new(
    &Descent,
    Scaling::None,
    100,
    "a symmetric matrix need not be definite for a descent",
);

const SHARP_BARRIER: Entry = Entry::new(
    &Barrier::Sharp,
    Scaling::Fitted,
    200,
    "the proximal term may hold back a solution that is far out",
);

const RUIZ_BARRIER: Entry = Entry {
    scaling: Scaling::Ruiz,
    reason: "the fitted scaling may mislead",
    ..BARRIER
};

const RUIZ_CERTIFICATE: Entry = Entry {
    scaling: Scaling::Ruiz,
    reason: RUIZ_BARRIER.reason,
    ..CERTIFICATE
};

const LIFTED_BARRIER: Entry = Entry::new(
    &Barrier::Lifted,
    Scaling::Fitted,
    200,
    "the slacks may be far larger than the variables",
);

const FAR_BARRIER: Entry = Entry::new(
    &Barrier::Far,
    Scaling::Fitted,
    200,
    "a start from far out is slower and safer",
);

const TETHERED_BARRIER: Entry = Entry::new(
    &Barrier::Tethered,
    Scaling::Ruiz,
    200,
    "the path may be unbounded",
);

const PIVOTING: Entry = Entry {
    algorithm: &Pivoting::Restarted,
    variant: Variant::Whole,
    scaling: Scaling::Ruiz,
    budget: Budget::Work(1e11),
    reason: "the problem is small, and may lie outside P0",
    spares_pivoting: false,
};

const LEMKE: Entry = Entry {
    algorithm: &Pivoting::Usual,
    reason: "the problem is tiny and dense, so a path of pivots costs little",
    ..PIVOTING
};

/// The attempt that follows a solution of any method.
pub(super) const DOUBT: Entry = Entry {
    variant: Variant::DoubtfulRows,
    reason: "the rounding of the solution could hide a contradiction",
    ..CERTIFICATE
};

/// The attempt that follows a solution which may not be the least or the greatest.
pub(super) const WANTED: Entry = Entry {
    reason: "there may be other solutions, nearer to the bounds",
    ..MARCHING
};

/// What replaces the rest of the plan once a value is known to be infinite.
pub(super) const INFINITE: [Entry; 2] = [
    Entry {
        variant: Variant::LoopRows,
        reason: "the rows of a loop with an infinite value contradict each other",
        ..CERTIFICATE
    },
    CERTIFICATE,
];

impl Entry {
    const fn new(
        algorithm: &'static dyn Algorithm,
        scaling: Scaling,
        steps: u32,
        reason: &'static str,
    ) -> Self {
        Self {
            algorithm,
            variant: Variant::Whole,
            scaling,
            budget: Budget::Steps(steps),
            reason,
            spares_pivoting: false,
        }
    }

    fn sparing(self) -> Self {
        Self {
            spares_pivoting: true,
            ..self
        }
    }

    fn without_idle(self) -> Self {
        Self {
            variant: Variant::WithoutIdle,
            reason: "some rows or bounds are too far away to matter",
            ..self
        }
    }

    fn correcting(self) -> Self {
        Self {
            variant: Variant::Correction,
            reason: "the best point may be right only in its large variables",
            ..self
        }
    }

    pub fn intent(&self) -> Intent {
        Intent {
            strategy: self.algorithm.strategy(),
            variant: self.variant,
            scaling: self.scaling,
            reason: self.reason,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;
    use crate::solver::Strategy;

    /// The attempts on the whole problem.
    fn strategies(problem: &Problem, has_start: bool) -> Vec<Strategy> {
        let request = Request {
            has_start,
            is_free: true,
        };
        let entries = plan(problem, &Diagnosis::new(problem), request).into_iter();
        entries
            .filter(|entry| entry.variant == Variant::Whole)
            .map(|entry| entry.algorithm.strategy())
            .collect()
    }

    #[test]
    fn the_first_attempts_follow_from_the_matrix() {
        let skew = sprs::CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![-1.0, 1.0]);
        let program = Problem::lcp(skew, vec![1.0, -1.0]).unwrap();
        assert_eq!(
            strategies(&Family::Hjb.build(9).unwrap(), false)[0],
            Strategy::ActiveSet
        );
        assert_eq!(
            strategies(&Family::Plate.build(9).unwrap(), false)[..2],
            [Strategy::Start, Strategy::Entropy]
        );
        assert_eq!(
            strategies(&program, false)[..2],
            [Strategy::Start, Strategy::Barrier]
        );
    }

    #[test]
    fn a_start_only_adds_to_the_plan_and_pivoting_needs_a_small_problem() {
        let plate = Family::Plate.build(9).unwrap();
        assert_eq!(
            strategies(&plate, true),
            [&[Strategy::ActiveSet], &strategies(&plate, false)[..]].concat()
        );
        assert!(strategies(&plate, false).contains(&Strategy::Pivoting));
        assert!(
            !strategies(&Family::Plate.build(70).unwrap(), false).contains(&Strategy::Pivoting)
        );
    }
}
