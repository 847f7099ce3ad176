//! A function F(x) in place of `N x + q`.

use std::ffi::{c_int, c_void};

use vlcp::{Function, FunctionError, Matrix, NonlinearProblem, Solution};

use crate::error::{Code, Outcome};
use crate::handle::{Handle, change};

/// Writes F(x) or its Jacobian to `out`, given `x` with a value for each variable. It returns 0, or
/// any other number to end the solve with `VLCP_BAD_INPUT`. Where a value is undefined, write NaN
/// and return 0: the solver then shortens its step.
pub type Callback =
    Option<unsafe extern "C" fn(x: *const f64, out: *mut f64, data: *mut c_void) -> c_int>;

#[derive(Clone, Copy)]
pub(crate) struct Callbacks {
    function: Callback,
    jacobian: Callback,
    /// The address of the user's data, which this library never reads.
    data: usize,
}

/// Makes the problem nonlinear: `function` writes the `rows` slacks F(x) in place of N x + q. NULL
/// makes it linear again.
///
/// N then only gives the pattern of the Jacobian. `jacobian` writes a value for each entry, in the
/// order in which they were given when the handle was created; if it is NULL, differences are used.
/// Both get `data`, and are called on the thread that calls `vlcp_solve`, with x within its bounds.
/// They must not use the handle. A cold solve starts from the point nearest to 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_function(
    solver: *mut Handle,
    function: Callback,
    jacobian: Callback,
    data: *mut c_void,
) -> Code {
    let body = |handle: &mut Handle| {
        if function.is_none() && jacobian.is_some() {
            return Err("function is NULL, but jacobian is not".into());
        }
        handle.callbacks = function.is_some().then_some(Callbacks {
            function,
            jacobian,
            data: data.expose_provenance(),
        });
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

impl Handle {
    /// Solves with the blocks, bounds, settings and start of the linear solver.
    pub(crate) fn solve_nonlinear(&mut self, callbacks: Callbacks) -> Outcome<Solution> {
        let linear = self.solver.problem();
        let function = Given {
            callbacks,
            pattern: linear.matrix(),
            places: &self.places,
        };
        let zeros = vec![0.0; linear.variables()];
        let solution = NonlinearProblem::new(function, &linear.block_sizes())?
            .with_bounds(linear.lower(), linear.upper())?
            .with_pattern(linear.matrix().clone())?
            .solve(
                self.solver.start().unwrap_or(&zeros),
                self.solver.settings(),
            )?;
        // A run that has stalled would only stall again from its end.
        if solution.status != vlcp::Status::Stalled {
            self.solver.set_start(&solution.x)?;
        }
        Ok(solution)
    }
}

struct Given<'a> {
    callbacks: Callbacks,
    pattern: &'a Matrix,
    places: &'a [u32],
}

impl Given<'_> {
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

impl Function for Given<'_> {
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
