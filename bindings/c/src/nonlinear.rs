//! A function F(x) in place of `N x + q`.

use std::ffi::c_void;

use vlcp::{NonlinearProblem, Solution};

use crate::callbacks::{Callback, Callbacks, Given};
use crate::error::{Code, Outcome};
use crate::handle::{Handle, change};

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
