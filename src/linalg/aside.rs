//! Keeps a step from outlasting the run, and a panic in it from ending the run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::interface::LinalgError;
use crate::stop::Stop;

/// Any method ends within a fraction of a second on this many unknowns.
const BRIEF_SIZE: usize = 600;

/// How often a waiting thread looks at the flag and the clock.
const WAIT: Duration = Duration::from_millis(10);

/// The operations that one core might do in a second. It is generous, so that only a hopeless step
/// is declined.
const FASTEST_RATE: f64 = 2e10;

impl Stop {
    /// Declines a step of `work` operations on one core that is predicted to overrun the time
    /// limit.
    pub(super) fn admit(&self, work: f64) -> Result<(), LinalgError> {
        self.check()?;
        let left = self.deadline.map(|deadline| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        });
        if left.is_some_and(|left| work / FASTEST_RATE > left) {
            Err(LinalgError::TooLarge)
        } else {
            Ok(())
        }
    }

    /// Whether a step on `size` unknowns that never calls [`Stop::check`] could hold up the end of
    /// the run.
    pub(super) fn could_be_held_up(&self, size: usize) -> bool {
        size > BRIEF_SIZE && (self.flag.is_some() || self.deadline.is_some())
    }

    /// Runs `job` on a thread of its own, and waits for it until the run is stopped. The job is
    /// then left to end unseen, so it owns its data. It must not use the pool, which may be gone by
    /// then.
    pub(super) fn run_aside<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T, LinalgError> + Send + 'static,
    ) -> Result<T, LinalgError> {
        self.check()?;
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().spawn(move || sender.send(job()).is_ok());
        thread.map_err(|_| LinalgError::TooLarge)?;
        loop {
            match receiver.recv_timeout(WAIT) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(self.count_panic()),
            }
        }
    }

    /// Turns a panic in `step` into its failure. The caller must discard whatever the step was
    /// changing.
    pub(super) fn contain<T>(
        &self,
        step: impl FnOnce() -> Result<T, LinalgError>,
    ) -> Result<T, LinalgError> {
        catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(self.count_panic()))
    }

    /// The number of panics that were contained so far.
    pub(crate) fn contained_panics(&self) -> usize {
        self.panics.load(Ordering::Relaxed)
    }

    /// A fallback would hide the fault from the tests, so they are built to fail here.
    fn count_panic(&self) -> LinalgError {
        self.panics.fetch_add(1, Ordering::Relaxed);
        #[cfg(test)]
        let is_fatal = !self.expects_panics;
        #[cfg(not(test))]
        let is_fatal = cfg!(feature = "fatal-panics");
        assert!(!is_fatal, "a linear solver has panicked");
        LinalgError::Panicked
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use super::*;

    #[test]
    fn a_job_that_never_looks_up_is_left_behind() {
        let flag = Arc::new(AtomicBool::new(false));
        let stop = Stop {
            flag: Some(flag.clone()),
            expects_panics: true,
            ..Stop::default()
        };
        assert_eq!(stop.run_aside(|| Ok(7)), Ok(7));
        assert_eq!(
            stop.run_aside::<()>(|| panic!("in a dependency")),
            Err(LinalgError::Panicked)
        );

        // The job ends only once `_release` is dropped, which is after the wait.
        let (_release, released) = channel::<()>();
        let outcome = stop.run_aside(move || {
            flag.store(true, Ordering::Relaxed);
            Ok(released.recv().is_ok())
        });
        assert_eq!(outcome, Err(LinalgError::Stopped));
    }

    #[test]
    #[should_panic(expected = "a linear solver has panicked")]
    fn a_panic_that_no_test_expects_fails_it() {
        let _ = Stop::default().contain::<()>(|| panic!("an index out of range"));
    }

    #[test]
    fn a_step_that_cannot_end_in_time_is_declined() {
        let stop = Stop {
            deadline: Some(Instant::now() + Duration::from_secs(3600)),
            ..Stop::default()
        };
        assert_eq!(
            (stop.admit(1e9), stop.admit(1e18)),
            (Ok(()), Err(LinalgError::TooLarge))
        );
        assert_eq!(Stop::default().admit(1e18), Ok(()));
    }
}
