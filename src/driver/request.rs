//! What a caller within the crate asks of one solve, beside the user's settings.

use crate::methods::Exactness;

/// What a linear problem is solved for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Answer,
    /// A Newton step, whose start is 0 however far its solution is.
    Step,
    /// The correction in the test of a nonlinear problem. Of many solutions it needs a small one,
    /// which proximal steps find and pivots do not.
    Correction,
}

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub start: Option<&'a [f64]>,
    /// Inexact steps go on to this share of the tolerance while they make progress.
    pub target: f64,
    /// Set if only the least solution will do, although some lower bounds are missing.
    pub needs_least: bool,
    pub purpose: Purpose,
    pub exactness: Exactness,
    /// Whether the problem of a step gets the paths of the plan, or only what comes before them.
    pub follows_paths: bool,
}

impl<'a> Request<'a> {
    pub fn new(start: Option<&'a [f64]>) -> Self {
        Self {
            start,
            target: 1.0,
            needs_least: false,
            purpose: Purpose::Answer,
            exactness: Exactness::Full,
            follows_paths: true,
        }
    }
}
