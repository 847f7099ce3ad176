//! Fork and join on rayon's pool, with a sequential mode and with workers that spin between loops.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::LocalKey;
use std::time::{Duration, Instant};

/// How long an idle worker spins before it may sleep. An iteration is many loops of some ten
/// microseconds, and a thread that rayon has put to sleep takes longer than that to wake.
const SPIN_TIME: Duration = Duration::from_micros(500);

thread_local! {
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
    /// Whether the thread waits in a [`join`] or spins, and so must not start to spin.
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
}

/// Runs `job` with `flag` set.
pub(crate) fn flagged<T>(flag: &'static LocalKey<Cell<bool>>, job: impl FnOnce() -> T) -> T {
    struct Restore(&'static LocalKey<Cell<bool>>, bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.set(self.1);
        }
    }

    let _restore = Restore(flag, flag.replace(true));
    job()
}

/// Runs `job` with all its loops on this thread. It touches no pool, so it starts none either.
pub(crate) fn sequential<T>(job: impl FnOnce() -> T) -> T {
    flagged(&IS_ALONE, job)
}

/// Runs `job` as [`sequential`] does if this thread belongs to no pool. A solve has chosen its
/// threads, but other work must not start the global pool, which a forked process has lost.
pub(crate) fn on_present_pool<T>(job: impl FnOnce() -> T) -> T {
    match rayon::current_thread_index() {
        Some(_) => job(),
        None => sequential(job),
    }
}

/// Whether this thread is within [`sequential`].
pub(crate) fn is_sequential() -> bool {
    IS_ALONE.get()
}

/// Whether work may go to other threads.
pub(crate) fn has_threads() -> bool {
    !IS_ALONE.get() && rayon::current_num_threads() > 1
}

/// Runs two jobs, in parallel unless this thread is within [`sequential`].
pub(crate) fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if IS_ALONE.get() {
        return super::span::in_turn(a, b);
    }
    let is_running = AtomicBool::new(false);
    // Rayon would put this thread to sleep while another finishes `b`, and all that follows would
    // wait for it to wake.
    let a_then_help = || {
        let result = a();
        help_while(|| is_running.load(Ordering::Relaxed));
        result
    };
    let b_then_spin = || {
        is_running.store(true, Ordering::Relaxed);
        let result = b();
        is_running.store(false, Ordering::Relaxed);
        if !IS_BUSY.get() && rayon::current_thread_index().is_some() {
            rayon::spawn(spin);
        }
        result
    };
    flagged(&IS_BUSY, || rayon::join(a_then_help, b_then_spin))
}

/// Runs `main` on this thread, and beside it a job whose result `main` needs only late. Without
/// another thread that job comes first.
pub(crate) fn beside<T: Send>(main: impl FnOnce() -> T + Send, aside: impl FnOnce() + Send) -> T {
    if IS_ALONE.get() {
        return join(aside, main).1;
    }
    join(main, aside).0
}

fn spin() {
    if !IS_BUSY.get() {
        flagged(&IS_BUSY, || help_while(|| true));
    }
}

/// Takes jobs from the pool while this thread `waits`, until it has found none for [`SPIN_TIME`].
fn help_while(waits: impl Fn() -> bool) {
    let mut idle_since = None;
    while waits() {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            idle_since = None;
        } else if idle_since.get_or_insert_with(Instant::now).elapsed() < SPIN_TIME {
            // On a busy machine it gives up its core here, and not in a task that others wait for.
            std::thread::yield_now();
        } else {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_that_is_alone_keeps_both_jobs() {
        let here = || std::thread::current().id();
        assert_eq!(sequential(|| join(here, here)), (here(), here()));
        assert!(!sequential(has_threads) && !is_sequential());
    }
}
