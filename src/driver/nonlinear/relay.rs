//! Keeps the user's function on the caller's thread while the solve runs on a pool.
//!
//! Functions written in Python, C or Fortran often depend on the state of their thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use crate::driver::error::SolveError;
use crate::problem::{Function, FunctionError, Matrix};

/// How often the waiting thread asks whether the run is interrupted.
const WAIT: Duration = Duration::from_millis(20);

/// The question whether the run is interrupted, and the flag that tells the other threads.
type Interrupt = (fn() -> bool, Arc<AtomicBool>);

type Call = Box<dyn FnOnce(&mut dyn Function) + Send>;

/// Stands for the function on another thread.
pub(super) struct Proxy(Sender<Call>);

impl Proxy {
    fn call<T: Send + 'static>(
        &self,
        method: impl FnOnce(&mut dyn Function) -> Result<T, FunctionError> + Send + 'static,
    ) -> Result<T, FunctionError> {
        let (sender, receiver) = channel();
        // Either end is gone only after a panic, which the other thread passes on.
        let _ = self.0.send(Box::new(move |function| {
            let _ = sender.send(method(function));
        }));
        receiver.recv()?
    }
}

impl Function for Proxy {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        let (x, mut values) = (x.to_vec(), slack.to_vec());
        let evaluate = move |own: &mut dyn Function| own.evaluate(&x, &mut values).map(|()| values);
        slack.copy_from_slice(&self.call(evaluate)?);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let x = x.to_vec();
        self.call(move |own| own.jacobian(&x))
    }
}

/// Runs `job` on a new thread, and serves its calls of the `function` on this one. Between them it
/// sets the flag of the `interrupt` if its question says so.
pub(super) fn serve<T: Send>(
    function: &mut dyn Function,
    interrupt: Option<Interrupt>,
    job: impl FnOnce(Proxy) -> Result<T, SolveError> + Send,
) -> Result<T, SolveError> {
    std::thread::scope(|scope| {
        let (sender, receiver) = channel();
        let worker = std::thread::Builder::new()
            .spawn_scoped(scope, || job(Proxy(sender)))
            .map_err(|cause| SolveError::Threads(cause.to_string()))?;
        loop {
            match receiver.recv_timeout(WAIT) {
                Ok(call) => call(function),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some((_, flag)) = interrupt.as_ref().filter(|(ask, _)| ask()) {
                flag.store(true, Ordering::Relaxed);
            }
        }
        let outcome = worker.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
