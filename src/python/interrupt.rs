//! Runs a solve without the GIL and still answers Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Python handles signals only on its main thread, so `job` gets a thread of its own while this
/// one looks for them. If a handler raises, `flag` ends the job and the exception is passed on.
pub(super) fn run<T: Send>(
    py: Python<'_>,
    flag: Option<Arc<AtomicBool>>,
    job: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let flag = flag.unwrap_or_default();
    flag.store(false, Ordering::Relaxed);
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            std::thread::Builder::new().spawn_scoped(scope, move || sender.send(job()).is_ok())?;
            loop {
                match receiver.recv_timeout(Duration::from_millis(20)) {
                    Ok(outcome) => return Ok(outcome),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the solver's thread failed"));
                    }
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| flag.store(true, Ordering::Relaxed))?,
                }
            }
        })
    })
}
