//! What a run tried, why, and what came of it.

use std::fmt;

use serde::Serialize;

use super::status::{Status, Strategy};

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
    /// Its iterations, with those of its exact finish.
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

/// A form of the user's problem. Points and certificates are always tested on the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// The problem as it was given.
    Whole,
    /// Without the rows and bounds that are too far away to matter.
    WithoutIdle,
    /// The problem of the correction to the best point so far.
    Correction,
    /// Only the rows whose constants are slight beside the others.
    SlightRows,
    /// Only the rows in which the rounding of a solution could hide a contradiction.
    DoubtfulRows,
    /// Only the rows of a loop that makes a value infinite.
    LoopRows,
    /// With each inequality eased by nearly the absolute tolerance.
    Eased,
}

impl Variant {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::WithoutIdle => "without_idle",
            Self::Correction => "correction",
            Self::SlightRows => "slight_rows",
            Self::DoubtfulRows => "doubtful_rows",
            Self::LoopRows => "loop_rows",
            Self::Eased => "eased",
        }
    }
}

/// How rows and columns are scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// They keep the user's units.
    None,
    /// Columns are scaled to make the rows dominant, if they can be.
    Dominant,
    /// Rows, columns and the q of each independent part are of order 1, whatever the user's units
    /// were.
    Fitted,
    /// The same by Ruiz's rounds alone, which stay nearer to the user's units.
    Ruiz,
}

impl Scaling {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Dominant => "dominant",
            Self::Fitted => "fitted",
            Self::Ruiz => "ruiz",
        }
    }
}

/// Prints and serialises each of these types by its `name`.
macro_rules! by_name {
    ($($kind:ty),+) => {$(
        impl fmt::Display for $kind {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.pad(self.name())
            }
        }

        impl Serialize for $kind {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.serialize_str(self.name())
            }
        }
    )+};
}
by_name!(Outcome, Variant, Scaling);
