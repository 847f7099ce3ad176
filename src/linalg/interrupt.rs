//! Makes calls into other libraries interruptible, and turns their panics into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::address_space::{is_limited, prepare_thread, require_room, thread_space};
use super::interface::LinalgError;
use crate::parallel;
use crate::stop::Stop;

/// Up to this order any method takes a fraction of a second, and needs no thread to be stopped.
const QUICK_SIZE: usize = 600;

/// How often the stop flag and the deadline are polled. It bounds the delay of an interrupt.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Flops per second on one core: an overestimate, so that only a hopeless step is declined.
const PEAK_FLOPS: f64 = 2e10;

impl Stop {
    /// Declines a step of `work` flops on one core that is predicted to exceed the time limit.
    pub(super) fn check_work(&self, work: f64) -> Result<(), LinalgError> {
        self.check()?;
        let left = self.deadline.map(|deadline| {
            deadline
                .saturating_duration_since(Instant::now())
                .as_secs_f64()
        });
        if left.is_some_and(|left| work / PEAK_FLOPS > left) {
            Err(LinalgError::TooLarge)
        } else {
            Ok(())
        }
    }

    /// Whether a step on `size` unknowns that never calls [`Stop::check`] could delay a stop.
    pub(super) fn may_overrun(&self, size: usize) -> bool {
        size > QUICK_SIZE && (self.flag.is_some() || self.deadline.is_some())
    }

    /// Runs a `job` on `size` unknowns that never calls [`Stop::check`], detached if it may
    /// overrun.
    pub(super) fn run_uninterruptible<T: Send + 'static>(
        &self,
        size: usize,
        job: impl FnOnce() -> Result<T, LinalgError> + Send + 'static,
    ) -> Result<T, LinalgError> {
        if self.may_overrun(size) {
            self.run_detached(job)
        } else {
            let _spare = self.hold_spare_bytes()?;
            self.catch_panic(job)
        }
    }

    /// Runs `job` on a new thread, and waits until it ends or the run is stopped. A stopped job is
    /// abandoned, so it owns its data and keeps off the thread pool.
    pub(super) fn run_detached<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T, LinalgError> + Send + 'static,
    ) -> Result<T, LinalgError> {
        self.check()?;
        let _spare = self.hold_spare_bytes()?;
        if is_limited() {
            require_room(thread_space(1) + self.spare_bytes)?;
        }
        let job = || {
            prepare_thread()?;
            parallel::sequential(job)
        };
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().spawn(move || sender.send(job()).is_ok());
        thread.map_err(|_| LinalgError::TooLarge)?;
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(self.count_panic()),
            }
        }
    }

    /// Checks that a step which allocates without asking has as much room as it must leave.
    pub(super) fn require_room_to_work(&self) -> Result<(), LinalgError> {
        Ok(require_room(2 * self.spare_bytes)?)
    }

    /// Keeps the spare bytes from a library that takes memory until there is none.
    pub(super) fn hold_spare_bytes(&self) -> Result<Vec<u8>, LinalgError> {
        let mut spare = Vec::new();
        if is_limited() {
            self.require_room_to_work()?;
            spare
                .try_reserve_exact(self.spare_bytes as usize)
                .map_err(|_| LinalgError::TooLarge)?;
        }
        Ok(spare)
    }

    /// Turns a panic in `step` into an error. The caller must discard what the step was changing.
    pub(super) fn catch_panic<T>(
        &self,
        step: impl FnOnce() -> Result<T, LinalgError>,
    ) -> Result<T, LinalgError> {
        catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(self.count_panic()))
    }

    /// The number of panics caught so far.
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
    fn a_job_that_never_polls_is_abandoned() {
        let flag = Arc::new(AtomicBool::new(false));
        let stop = Stop {
            flag: Some(flag.clone()),
            expects_panics: true,
            ..Stop::default()
        };
        assert_eq!(stop.run_detached(|| Ok(7)), Ok(7));
        assert_eq!(
            stop.run_detached::<()>(|| panic!("in a dependency")),
            Err(LinalgError::Panicked)
        );

        // The job ends only once `_release` is dropped, which is after the wait.
        let (_release, released) = channel::<()>();
        let outcome = stop.run_detached(move || {
            flag.store(true, Ordering::Relaxed);
            Ok(released.recv().is_ok())
        });
        assert_eq!(outcome, Err(LinalgError::Stopped));
    }

    #[test]
    #[should_panic(expected = "a linear solver has panicked")]
    fn a_panic_that_no_test_expects_fails_it() {
        let _ = Stop::default().catch_panic::<()>(|| panic!("an index out of range"));
    }

    #[test]
    fn a_step_that_cannot_end_in_time_is_declined() {
        let stop = Stop {
            deadline: Some(Instant::now() + Duration::from_secs(3600)),
            ..Stop::default()
        };
        assert_eq!(
            (stop.check_work(1e9), stop.check_work(1e18)),
            (Ok(()), Err(LinalgError::TooLarge))
        );
        assert_eq!(Stop::default().check_work(1e18), Ok(()));
    }
}
