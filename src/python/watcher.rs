//! Shows the progress of a run to a Python callback.

use std::ops::ControlFlow;

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

use crate::driver::Iteration;

pub(super) struct Watcher {
    callback: Option<Py<PyAny>>,
    raised: Option<PyErr>,
}

impl Watcher {
    pub fn new(callback: Option<Py<PyAny>>) -> Self {
        Self {
            callback,
            raised: None,
        }
    }

    /// [`Watcher::call`] with the fields of an iteration.
    pub fn see(&mut self, step: &Iteration) -> ControlFlow<()> {
        self.call((
            step.number,
            step.strategy.name(),
            step.mu,
            step.residual,
            step.step,
            step.seconds,
        ))
    }

    /// Ends the run if the callback returns true or raises.
    pub fn call(&mut self, fields: impl for<'py> PyCallArgs<'py>) -> ControlFlow<()> {
        let Some(callback) = &self.callback else {
            return ControlFlow::Continue(());
        };
        match Python::attach(|py| callback.call1(py, fields)?.is_truthy(py)) {
            Ok(false) => ControlFlow::Continue(()),
            other => {
                self.raised = other.err();
                ControlFlow::Break(())
            }
        }
    }

    /// Passes on what the callback has raised, if anything.
    pub fn end(self) -> PyResult<()> {
        self.raised.map_or(Ok(()), Err)
    }
}
