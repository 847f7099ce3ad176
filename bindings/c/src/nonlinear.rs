//! A function F(x) in place of `N x + q`.

use std::ffi::c_void;

use vlcp::{NonlinearProblem, NonlinearSolver, Settings, Solution, Solver};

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
        let callbacks = Callbacks {
            function,
            jacobian,
            data: data.expose_provenance(),
        };
        match &mut handle.nonlinear {
            _ if function.is_none() => handle.nonlinear = None,
            Some(solver) => solver.problem_mut().function_mut().callbacks = callbacks,
            None => handle.nonlinear = Some(nonlinear_solver(handle, callbacks)?),
        }
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

fn nonlinear_solver(handle: &Handle, callbacks: Callbacks) -> Outcome<NonlinearSolver<Given>> {
    let linear = handle.solver.problem();
    let function = Given {
        callbacks,
        pattern: linear.matrix().clone(),
        places: handle.places.clone(),
    };
    let problem = NonlinearProblem::new(function, &linear.block_sizes())?
        .with_pattern(linear.matrix().clone())?;
    let start = vec![0.0; linear.variables()];
    Ok(NonlinearSolver::new(problem, &start, Settings::default())?)
}

/// Solves with the bounds, settings and start of the `linear` solver, which the other calls change.
pub(crate) fn solve_like(
    solver: &mut NonlinearSolver<Given>,
    linear: &mut Solver,
) -> Outcome<Solution> {
    let problem = linear.problem();
    solver
        .problem_mut()
        .set_bounds(problem.lower(), problem.upper())?;
    solver.settings_mut().clone_from(linear.settings());
    solver.set_start(linear.start().unwrap_or(&vec![0.0; problem.variables()]))?;
    let solution = solver.solve()?;
    // A run that has stalled would only stall again from its end.
    if solution.status != vlcp::Status::Stalled {
        linear.set_start(&solution.x)?;
    }
    Ok(solution)
}
