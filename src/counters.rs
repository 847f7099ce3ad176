//! Counts the preparations that a sequence of solves should not repeat, so that tests can bound
//! them.

use std::cell::Cell;

/// Work whose result a [`Solver`](crate::Solver) keeps.
#[derive(Clone, Copy, Debug)]
pub enum Preparation {
    /// A pool of threads was started.
    ThreadPool,
    /// The rules of the presolve were tried.
    PresolveSearch,
    /// A property of the pattern of N was found.
    PatternAnalysis,
    /// An order of the variables was computed, for elimination or for locality.
    Ordering,
}

thread_local!(static COUNTS: [Cell<usize>; 4] = const { [const { Cell::new(0) }; 4] });

pub(crate) fn count(kind: Preparation) {
    COUNTS.with(|counts| counts[kind as usize].update(|count| count + 1));
}

impl Preparation {
    /// How often this thread has done it. A solve with `threads = 1` does all on the caller's.
    pub fn so_far(self) -> usize {
        COUNTS.with(|counts| counts[self as usize].get())
    }
}
