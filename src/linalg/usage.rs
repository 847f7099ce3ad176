//! The counters of linear algebra.

use super::backend::Backend;
use crate::stop::Stop;

/// What stops the linear algebra of a run, and what that has cost so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Usage {
    pub stop: Stop,

    pub factorizations: usize,
    /// About how many multiplications were done. Unlike the seconds, it is the same in every run.
    pub work: f64,
    pub factor_seconds: f64,
    pub solve_seconds: f64,
    /// The back end and the method that factored last.
    pub method: Option<(Backend, &'static str)>,
}

impl Usage {
    /// Whether the last system went to an iterative method.
    pub fn is_iterative(&self) -> bool {
        matches!(self.method, Some((Backend::Iterative, _)))
    }

    pub fn until(stop: Stop) -> Self {
        Self {
            stop,
            ..Self::default()
        }
    }
}
