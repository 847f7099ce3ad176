//! Counts the work of a run and its longest chain of tasks, which bound its speed-up on any
//! machine.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    /// While a count is on, the time so far that lies off the longest chain, and the forks so far.
    static COUNT: Cell<Option<(Duration, usize)>> = const { Cell::new(None) };
}

/// A run on one thread, in which each fork is timed.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The time of all tasks.
    pub work: Duration,
    /// The time of the longest chain of tasks in which each waits for the last.
    pub chain: Duration,
    /// The number of forks.
    pub forks: usize,
}

/// Runs `job`, whose forks must stay on this thread, and returns its result and its span.
pub(super) fn count<T>(job: impl FnOnce() -> T) -> (T, Span) {
    let outer = COUNT.replace(Some(Default::default()));
    let began = Instant::now();
    let result = job();
    let work = began.elapsed();
    let (aside, forks) = COUNT.replace(outer).unwrap_or_default();
    (
        result,
        Span {
            work,
            chain: work.saturating_sub(aside),
            forks,
        },
    )
}

/// Runs the two jobs of a fork one after the other, and counts them if a count is on.
pub(super) fn in_turn<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    let Some((aside, forks)) = COUNT.get() else {
        return (a(), b());
    };
    let ((a, first), (b, second)) = (count(a), count(b));
    let off_chain = first.work + second.work - first.chain.max(second.chain);
    COUNT.set(Some((
        aside + off_chain,
        forks + first.forks + second.forks + 1,
    )));
    (a, b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forks_are_counted_only_during_a_count() {
        let fork = || in_turn(|| in_turn(|| 1, || 2), || 3);
        let (result, span) = count(fork);
        assert_eq!((result, span.forks), (((1, 2), 3), 2));
        assert!(span.chain <= span.work && fork() == result && COUNT.get().is_none());
    }
}
