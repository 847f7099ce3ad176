//! Shows each iteration to a Python callback.

use std::ops::ControlFlow;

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

    /// Ends the run if the callback returns true or raises.
    pub fn see(&mut self, step: &Iteration) -> ControlFlow<()> {
        let Some(callback) = &self.callback else {
            return ControlFlow::Continue(());
        };
        let fields = (
            step.number,
            step.strategy.name(),
            step.mu,
            step.residual,
            step.step,
            step.seconds,
        );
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
