//! The attempts that a plan may hold, each with its scaling, its budget and its reason.
//!
//! Projection may take about as long as the method after it would. Each other budget is at
//! least twice the most that its attempt has needed to succeed, over some 600 problems from Netlib,
//! Maros and Mészáros, and collections of contact problems, games and decision processes.

use crate::driver::attempt::Intent;
use crate::driver::budget::Budget;
use crate::presolve::{Scaling, Variant};
use crate::status::Strategy;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Algorithm {
    /// Only tests the first point.
    Start,
    Tridiagonal,
    Sweeps,
    PolicyIteration,
    /// If no signs give N a Z-pattern, it goes on only if it may double the variables.
    StrategyIteration {
        doubles: bool,
    },
    ActiveSet(Steps),
    Entropy,
    InteriorPoint(InteriorStart),
    Certificate,
    ProjectedCg,
    PrincipalPivoting,
    /// The same where most bases are singular, so that it rests on Lemke's path.
    PivotingPath,
    CoordinateDescent,
    Lemke {
        restarts: bool,
    },
}

/// What active-set steps start from, and expect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Steps {
    /// The user's start or a cold one. A cold one needs a matrix on which the steps converge.
    Plain,
    /// A cold start on any matrix. The steps end soon unless they converge.
    Trial,
    /// The same on a saddle-point matrix.
    SaddlePoint,
    /// The best point so far.
    Polish,
}

/// See the functions of these names in [`interior_point::Options`](crate::methods::interior_point).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum InteriorStart {
    Near,
    Anchored,
    IllConditioned,
}

impl Algorithm {
    /// The name in reports.
    pub fn strategy(self) -> Strategy {
        match self {
            Self::Start => Strategy::Start,
            Self::Tridiagonal => Strategy::Tridiagonal,
            Self::Sweeps => Strategy::Sweeps,
            Self::PolicyIteration => Strategy::Marching,
            Self::StrategyIteration { .. } => Strategy::StrategyIteration,
            Self::ActiveSet(_) => Strategy::ActiveSet,
            Self::Entropy => Strategy::Entropy,
            Self::InteriorPoint(_) => Strategy::Barrier,
            Self::Certificate => Strategy::Certificate,
            Self::ProjectedCg => Strategy::Projection,
            Self::PrincipalPivoting | Self::PivotingPath => Strategy::PrincipalPivoting,
            Self::CoordinateDescent => Strategy::Descent,
            Self::Lemke { .. } => Strategy::Pivoting,
        }
    }
}

/// One attempt of a plan. It is passed over if the problem has no such variant.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub algorithm: Algorithm,
    pub variant: Variant,
    pub scaling: Scaling,
    pub budget: Budget,
    pub reason: &'static str,
    /// Whether the method is given the user's start.
    pub takes_start: bool,
    /// See [`Square::avoids_pivoting`](crate::linalg::Square::avoids_pivoting).
    pub avoids_pivoting: bool,
    /// Whether the user has named the method. It then goes on where it would give way to another.
    pub is_named: bool,
    /// Whether the attempt only saves time from a start. If it fails, the next solves pass it over.
    pub is_trial: bool,
    /// Whether it is passed over once N has been found to be nonsingular.
    pub is_for_singular: bool,
    /// What the steps give way to if their iterations are slower than that.
    pub rival: Option<Rival>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rival {
    /// One factorisation, and a dense problem.
    Condensation,
    /// A factorisation in each step of a path.
    Path,
}

/// Up to this many rows, Lemke's method is quicker than an interior-point one.
pub(super) const TINY_TABLEAU: usize = 128;

pub(crate) const MARCHING: Entry = Entry::new(
    Algorithm::PolicyIteration,
    Scaling::None,
    200,
    "N has a Z-pattern, and the transitions of its decision process have a direction",
);

pub(super) const TRIDIAGONAL: Entry = Entry::new(
    Algorithm::Tridiagonal,
    Scaling::None,
    1,
    "N is tridiagonal with a Z-pattern, and has bounds on one side",
)
.with_start();

pub(super) const WARM_MARCHING: Entry = Entry {
    takes_start: true,
    reason: WARM.reason,
    ..MARCHING
};

pub(super) const LATE_MARCHING: Entry = Entry {
    reason: "N has a Z-pattern, so the problem may be a Bellman equation",
    ..MARCHING
};

/// Its budget is large, since on a contraction it converges, and on other problems it soon stalls.
pub(super) const GAME: Entry = Entry::new(
    Algorithm::StrategyIteration { doubles: false },
    Scaling::None,
    2000,
    "other signs of some variables give N a Z-pattern, so the problem may be a game",
)
.with_start();

pub(super) const CONTRACTION: Entry = Entry {
    algorithm: Algorithm::StrategyIteration { doubles: true },
    reason: "the rows may be dominant in absolute value, which makes a contraction",
    ..GAME
};

pub(super) const WARM: Entry = Entry::new(
    Algorithm::ActiveSet(Steps::Plain),
    Scaling::None,
    200,
    "a start is given",
)
.with_start();

pub(super) const SWEEPS: Entry = Entry {
    budget: Budget::UNLIMITED,
    ..Entry::new(
        Algorithm::Sweeps,
        Scaling::None,
        0,
        "a start is given, and sweeps may converge fast",
    )
}
.as_trial();

pub(super) const WARM_PIVOTING: Entry = Entry {
    reason: "a start is given, so few variables may have to be exchanged",
    ..PRINCIPAL_PIVOTING.as_trial()
};

pub(super) const SCALED_WARM: Entry = Entry {
    scaling: Scaling::Dominant,
    ..WARM
};

pub(super) const DOMINANT: Entry = Entry::new(
    Algorithm::ActiveSet(Steps::Plain),
    Scaling::None,
    200,
    "N is nearly diagonally dominant, where active-set steps mostly converge",
);

pub(super) const ELASTIC: Entry = Entry {
    reason: "each node has several unknowns, as in an elastic body, which multigrid suits",
    ..DOMINANT
};

pub(super) const ITERATIVE: Entry = Entry::new(
    Algorithm::ActiveSet(Steps::Trial),
    Scaling::None,
    200,
    "factors would be costly, and a Krylov method may converge fast",
);
pub(super) const SADDLE_POINT: Entry = Entry {
    avoids_pivoting: true,
    ..Entry::new(
        Algorithm::ActiveSet(Steps::SaddlePoint),
        Scaling::Fitted,
        30,
        "N is a saddle-point matrix whose leading block has a positive diagonal",
    )
};
pub(super) const POLISH: Entry = Entry::new(
    Algorithm::ActiveSet(Steps::Polish),
    Scaling::None,
    20,
    "the answer of another form of the problem nearly passes the test",
);
pub(super) const SCALED_DOMINANT: Entry = Entry::new(
    Algorithm::ActiveSet(Steps::Plain),
    Scaling::Dominant,
    200,
    "scaling the columns may make N diagonally dominant",
);

pub(super) const PROJECTION: Entry = Entry {
    budget: Budget::Eliminations(16),
    ..Entry::new(
        Algorithm::ProjectedCg,
        Scaling::None,
        0,
        "factors would be costly, and a symmetric matrix needs only products",
    )
};
pub(super) const WARM_PROJECTION: Entry = Entry {
    budget: Budget::UNLIMITED,
    reason: "a start is given, and conjugate gradients may converge fast",
    ..PROJECTION.as_trial()
};
/// Projection finds nearly the right face long before it has converged on it. So it first gets the
/// time that a few active-set steps take, and those are then tried from its point.
pub(super) const FIRST_PROJECTION: Entry = Entry {
    budget: Budget::Eliminations(3),
    ..PROJECTION
};
pub(super) const AFTER_PROJECTION: Entry = Entry {
    reason: "projection converges slowly, but may have found nearly the right face",
    avoids_pivoting: true,
    ..POLISH
};
pub(super) const SEMIDEFINITE_PROJECTION: Entry = Entry {
    reason: "conjugate gradients also suit a symmetric matrix that is singular",
    is_for_singular: true,
    ..PROJECTION
};

pub(crate) const PRINCIPAL_PIVOTING: Entry = Entry::new(
    Algorithm::PrincipalPivoting,
    Scaling::None,
    20,
    "the matrix is dense, so only the free variables are factored",
);

pub(super) const PIVOTING_PATH: Entry = Entry {
    algorithm: Algorithm::PivotingPath,
    reason: "the matrix is dense and like that of friction, where a path of pivots costs less than factors",
    ..PRINCIPAL_PIVOTING
};

pub(super) const START: Entry = Entry::new(
    Algorithm::Start,
    Scaling::None,
    1,
    "the first point may be the answer",
);

pub(crate) const ENTROPY: Entry = Entry::new(
    Algorithm::Entropy,
    Scaling::Fitted,
    100,
    "the diagonal is positive, so the matrix may be regular (nonsingular)",
);

pub(crate) const BARRIER: Entry = Entry::new(
    Algorithm::InteriorPoint(InteriorStart::Near),
    Scaling::Fitted,
    200,
    "barrier weights also suit a singular matrix",
);

pub(super) const CERTIFICATE: Entry = Entry::new(
    Algorithm::Certificate,
    Scaling::Fitted,
    200,
    "no solution was found, so there may be none",
);

pub(super) const SLIGHT_CERTIFICATE: Entry = Entry {
    variant: Variant::SlightRows,
    reason: "large constants may hide a small contradiction",
    ..CERTIFICATE
};

pub(super) const DESCENT: Entry = Entry::new(
    Algorithm::CoordinateDescent,
    Scaling::None,
    100,
    "a symmetric matrix need not be definite for a descent",
);

pub(super) const ILL_CONDITIONED_BARRIER: Entry = Entry::new(
    Algorithm::InteriorPoint(InteriorStart::IllConditioned),
    Scaling::Fitted,
    200,
    "the proximal term may hold back a solution that is far out",
);

pub(super) const RUIZ_BARRIER: Entry = Entry {
    scaling: Scaling::Ruiz,
    reason: "the fitted scaling may mislead",
    ..BARRIER
};

pub(super) const RUIZ_CERTIFICATE: Entry = Entry {
    scaling: Scaling::Ruiz,
    reason: RUIZ_BARRIER.reason,
    ..CERTIFICATE
};

pub(super) const ANCHORED_BARRIER: Entry = Entry::new(
    Algorithm::InteriorPoint(InteriorStart::Anchored),
    Scaling::Ruiz,
    200,
    "the path may be unbounded",
);

pub(super) const PIVOTING: Entry = Entry {
    budget: Budget::Work(1e11),
    ..Entry::new(
        Algorithm::Lemke { restarts: true },
        Scaling::Ruiz,
        0,
        "the problem is small, and may lie outside P0",
    )
};

pub(super) const LEMKE: Entry = Entry {
    algorithm: Algorithm::Lemke { restarts: false },
    reason: "the problem is tiny and dense, so a path of pivots costs little",
    ..PIVOTING
};

/// The attempt that follows a solution of any method.
pub(crate) const BELOW_ROUNDING: Entry = Entry {
    variant: Variant::DoubtfulRows,
    reason: "the rounding of the solution could hide a contradiction",
    ..CERTIFICATE
};

/// The attempt that follows a solution which may not be the least or the greatest.
pub(crate) const EXTREME_SOLUTION: Entry = Entry {
    reason: "there may be other solutions, nearer to the bounds",
    ..MARCHING
};

/// What replaces the rest of the plan once a value is known to be infinite.
pub(crate) const INFINITE: [Entry; 4] = [
    Entry {
        variant: Variant::LoopRows,
        reason: "the rows of a loop with an infinite value contradict each other",
        ..CERTIFICATE
    },
    CERTIFICATE,
    BARRIER.eased(),
    CERTIFICATE.eased(),
];

impl Entry {
    const fn new(algorithm: Algorithm, scaling: Scaling, steps: u32, reason: &'static str) -> Self {
        Self {
            algorithm,
            variant: Variant::Whole,
            scaling,
            budget: Budget::Steps(steps),
            reason,
            takes_start: false,
            avoids_pivoting: false,
            is_named: false,
            is_trial: false,
            is_for_singular: false,
            rival: None,
        }
    }

    pub(super) fn named(self) -> Self {
        Self {
            budget: Budget::UNLIMITED,
            reason: "the method is set",
            is_named: true,
            ..self
        }
    }

    pub(super) const fn with_start(self) -> Self {
        Self {
            takes_start: true,
            ..self
        }
    }

    const fn as_trial(self) -> Self {
        Self {
            is_trial: true,
            ..self.with_start()
        }
    }

    pub(super) fn in_units(self, scaling: Scaling) -> Self {
        Self { scaling, ..self }
    }

    pub(super) fn against(self, rival: Rival) -> Self {
        Self {
            rival: Some(rival),
            ..self
        }
    }

    pub(super) fn avoiding_pivoting(self) -> Self {
        Self {
            avoids_pivoting: true,
            ..self
        }
    }

    pub(super) fn without_idle(self) -> Self {
        Self {
            variant: Variant::WithoutIdle,
            reason: "some rows or bounds are too far away to matter",
            ..self
        }
    }

    pub const fn eased(self) -> Self {
        Self {
            variant: Variant::Eased,
            reason: "the rows may conflict by less than the absolute tolerance",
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
