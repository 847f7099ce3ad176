//! What a caller within the crate asks of one solve, beside the user's settings.

use crate::methods::Exactness;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub start: Option<&'a [f64]>,
    /// Inexact steps go on to this share of the tolerance while they make progress.
    pub target: f64,
    /// Set if only the least solution will do, although some lower bounds are missing.
    pub needs_least: bool,
    /// Set for the problem of a Newton step, whose start is 0 however far its solution is.
    pub is_step: bool,
    pub exactness: Exactness,
}

impl<'a> Request<'a> {
    pub fn new(start: Option<&'a [f64]>) -> Self {
        Self {
            start,
            target: 1.0,
            needs_least: false,
            is_step: false,
            exactness: Exactness::Full,
        }
    }
}
