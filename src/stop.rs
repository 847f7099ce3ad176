//! Lets long computations notice an interrupt or the time limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

/// The rounds of a loop between two looks at the clock.
const ROUNDS_PER_CHECK: usize = 1024;

/// Why a computation was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stopped {
    Interrupted,
    TimeLimit,
}

/// What can end a run from outside. The default never does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    pub flag: Option<Arc<AtomicBool>>,
    pub deadline: Option<Instant>,
    /// Says whether the run is interrupted, where only the caller's thread can find that out.
    pub ask: Option<fn() -> bool>,
    /// The address space that factors must leave, for the allocations that cannot fail gently.
    pub spare_bytes: u64,
    /// The steps of the run that have panicked, and failed instead of ending it.
    pub panics: Arc<AtomicUsize>,
    /// Set by a test that provokes such a panic, which any other test fails on.
    #[cfg(test)]
    pub expects_panics: bool,
}

impl Stop {
    pub fn check(&self) -> Result<(), Stopped> {
        if self
            .flag
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self.ask.is_some_and(|ask| ask())
        {
            return Err(Stopped::Interrupted);
        }
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Stopped::TimeLimit)
        } else {
            Ok(())
        }
    }

    /// [`Stop::check`] in some rounds of a loop, cheap enough for a loop over rows.
    #[inline(always)]
    pub fn check_in_round(&self, round: usize) -> Result<(), Stopped> {
        if round % ROUNDS_PER_CHECK == ROUNDS_PER_CHECK - 1 {
            self.check()
        } else {
            Ok(())
        }
    }
}
