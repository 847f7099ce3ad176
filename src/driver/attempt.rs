//! What a run tried, why, and what came of it.

use serde::Serialize;

use crate::by_name::by_name;
use crate::presolve::{Scaling, Variant};
use crate::status::{Status, Strategy};

/// What an attempt is, before it is made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub strategy: Strategy,
    pub variant: Variant,
    pub scaling: Scaling,
    pub reason: &'static str,
}

/// One strategy's turn in a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// What was tried.
    pub strategy: Strategy,
    /// The form of the problem that it worked on.
    pub variant: Variant,
    /// The units that it worked in.
    pub scaling: Scaling,
    /// Why it was tried, in words.
    pub reason: &'static str,
    /// How it ended.
    pub outcome: Outcome,
    /// Why it gave way to the next, in words, unless it ended the run.
    pub cause: Option<&'static str>,
    /// Its iterations, with the active-set steps that finish it.
    pub iterations: usize,
    /// About how many multiplications it took. Budgets count this, so that runs repeat.
    pub work: f64,
    /// Its wall time.
    pub seconds: f64,
}

/// How an [`Attempt`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It ended the run, with this status.
    Ended(Status),
    /// It stopped making progress.
    Stalled,
    /// It used up its budget of work.
    OverBudget,
    /// It found that it does not suit the problem.
    Unsuited,
}

impl Outcome {
    /// The name in reports: that of the status, or `stalled`, `over_budget` or `unsuited`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ended(status) => status.name(),
            Self::Stalled => "stalled",
            Self::OverBudget => "over_budget",
            Self::Unsuited => "unsuited",
        }
    }
}

by_name!(Outcome);
