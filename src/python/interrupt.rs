//! Runs a solve without the GIL and still answers Ctrl-C.
//!
//! Python handles signals only on its main thread. So the calling thread looks for them, from
//! within the solve or while it waits for a pool, and tells the other threads by a flag.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use super::logging;
use crate::driver::Settings;

/// How often signals are looked for.
const WAIT: Duration = Duration::from_millis(20);

thread_local! {
    /// When this thread last looked, if it is within [`run`], and what a handler has raised.
    static LOOKED: Cell<Option<Instant>> = const { Cell::new(None) };
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Makes `settings` fit for [`run`].
pub(super) fn prepare(settings: &mut Settings) {
    settings.interrupt = Some(Arc::default());
    settings.ask_interrupt = Some(is_signalled);
}

/// Runs a `job` that has these prepared `settings`. If a signal's handler raises, the job is ended
/// and the exception passed on.
pub(super) fn run<T: Send>(
    py: Python<'_>,
    settings: &Settings,
    job: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    logging::follow_level(py)?;
    if let Some(flag) = &settings.interrupt {
        flag.store(false, Ordering::Relaxed);
    }
    let outer = LOOKED.replace(Some(Instant::now()));
    let outcome = py.detach(job);
    LOOKED.set(outer);
    RAISED.take().map_or(Ok(outcome), Err)
}

fn is_signalled() -> bool {
    let is_raised = || RAISED.with_borrow(Option::is_some);
    if !is_raised() && LOOKED.get().is_some_and(|looked| looked.elapsed() >= WAIT) {
        RAISED.set(Python::attach(|py| py.check_signals()).err());
        LOOKED.set(Some(Instant::now()));
    }
    is_raised()
}
