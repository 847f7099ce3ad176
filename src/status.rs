//! How a run ends, and the strategies that get it there.

use crate::by_name::by_name;
use crate::stop::Stopped;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// x passed [`Residual::passes`](crate::Residual::passes) on the user's own data.
    Solved,
    /// No solution exists; the certificate was verified on the user's own data.
    Infeasible,
    /// No strategy made further progress. A solution may still exist.
    Stalled,
    /// The iteration limit was reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// The interrupt flag or the callback ended the run.
    Interrupted,
}

impl Status {
    /// The status of a run that was stopped from outside.
    pub(crate) fn after(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Interrupted => Self::Interrupted,
            Stopped::TimeLimit => Self::TimeLimit,
        }
    }

    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Infeasible => "infeasible",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
        }
    }
}

impl From<Stopped> for Status {
    fn from(stopped: Stopped) -> Self {
        Self::after(stopped)
    }
}

by_name!(Status);

/// What an attempt or an iteration runs: a method, or a step that belongs to none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The starting point itself.
    Start,
    /// Algorithm 3.1 of the paper.
    Paper,
    /// Semismooth Newton steps: the least entry of each block is made 0.
    ActiveSet,
    /// Continuation in μ with entropy weights.
    Entropy,
    /// The interior-point method.
    Barrier,
    /// The rank-revealing solve of Step 2 on a degenerate face.
    Face,
    /// Lemke's method.
    Pivoting,
    /// The search for a Farkas certificate.
    Certificate,
    /// Policy iteration by strongly connected components, from a policy found by marching.
    Marching,
    /// Block principal pivoting on a dense matrix, with factors of the free variables alone.
    PrincipalPivoting,
    /// Conjugate gradients with projection onto the bounds, for a symmetric matrix.
    Projection,
    /// Coordinate descent, for a symmetric matrix that is not positive semidefinite.
    Descent,
    /// One pass of elimination on a tridiagonal M-matrix.
    Tridiagonal,
    /// Josephy–Newton steps on a nonlinear problem, each of which solves a linear one.
    Newton,
    /// The Bellman operator, once for each period of a finite horizon.
    BackwardInduction,
    /// Projected successive over-relaxation, from a near start.
    Sweeps,
    /// Policy iteration for both players of a game, or of the game that a contraction amounts to.
    StrategyIteration,
}

impl Strategy {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Paper => "paper",
            Self::ActiveSet => "active_set",
            Self::Entropy => "entropy",
            Self::Barrier => "barrier",
            Self::Face => "face",
            Self::Pivoting => "pivoting",
            Self::Marching => "marching",
            Self::PrincipalPivoting => "principal_pivoting",
            Self::Projection => "projection",
            Self::Descent => "descent",
            Self::Tridiagonal => "tridiagonal",
            Self::Newton => "newton",
            Self::BackwardInduction => "backward_induction",
            Self::Sweeps => "sweeps",
            Self::StrategyIteration => "strategy_iteration",
            Self::Certificate => "certificate",
        }
    }
}

by_name!(Strategy);
