//! The user's callbacks for F(x) and its Jacobian.

use std::ffi::{c_int, c_void};

use vlcp::{Function, FunctionError, Matrix};

/// Writes F(x) or its Jacobian to `out`, given `x` with a value for each variable. It returns 0, or
/// any other number to end the solve with `VLCP_BAD_INPUT`. Where a value is undefined, write NaN
/// and return 0: the solver then shortens its step.
pub type Callback =
    Option<unsafe extern "C" fn(x: *const f64, out: *mut f64, data: *mut c_void) -> c_int>;

#[derive(Clone, Copy)]
pub(crate) struct Callbacks {
    pub function: Callback,
    pub jacobian: Callback,
    /// The address of the user's data, which this library never reads.
    pub data: usize,
}

/// The callbacks as a function, whose Jacobian has the caller's entries at these `places`.
pub(crate) struct Given {
    pub callbacks: Callbacks,
    pub pattern: Matrix,
    pub places: Vec<u32>,
}

impl Given {
    fn call(
        &self,
        (name, callback): (&str, Callback),
        x: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let data = std::ptr::with_exposed_provenance_mut(self.callbacks.data);
        // SAFETY: by the header's contract it reads a value for each variable, and writes one for
        // each row or entry. The callers give slices of those lengths.
        match callback.map(|callback| unsafe { callback(x.as_ptr(), out.as_mut_ptr(), data) }) {
            Some(0) | None => Ok(()),
            Some(code) => Err(format!("the callback `{name}` returned {code}").into()),
        }
    }
}

impl Function for Given {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        self.call(("function", self.callbacks.function), x, slack)
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        if self.callbacks.jacobian.is_none() {
            return Ok(None);
        }
        let mut values = vec![0.0; self.places.len()];
        self.call(("jacobian", self.callbacks.jacobian), x, &mut values)?;
        let mut matrix = self.pattern.map(|_| 0.0);
        for (&place, value) in self.places.iter().zip(values) {
            matrix.data_mut()[place as usize] += value;
        }
        Ok(Some(matrix))
    }
}
