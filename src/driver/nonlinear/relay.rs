//! Keeps the user's function on the caller's thread while the solve runs on a pool.
//!
//! Functions written in Python, C or Fortran often depend on the state of their thread.

use std::sync::mpsc::{Sender, channel};

use crate::problem::{Function, FunctionError, Matrix};

pub(super) type Call = Box<dyn FnOnce(&mut dyn Function) + Send>;

/// Stands for the function on another thread.
pub(super) struct Proxy(pub Sender<Call>);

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
