//! What a `vlcp_solver` holds.

use std::ffi::CString;

use vlcp::{NonlinearSolver, Solution, Solver};

use crate::callbacks::Given;
use crate::error::{Code, Outcome, guard};
use crate::pointers::null;

/// A problem with its options, its analysis and its last result.
pub struct Handle {
    pub(crate) solver: Solver,
    /// For each entry as the caller gave it, its place among the solver's values.
    pub(crate) places: Vec<u32>,
    /// Set if the problem is nonlinear.
    pub(crate) nonlinear: Option<NonlinearSolver<Given>>,
    pub(crate) solution: Option<Solution>,
    pub(crate) message: CString,
}

// The header promises that a handle may move between threads.
const _: () = {
    const fn is_send<T: Send>() {}
    is_send::<Handle>()
};

/// Runs a call that may change the handle.
///
/// # Safety
/// `handle` is null, or was created and not freed, and no other thread uses it.
pub(crate) unsafe fn change(
    handle: *mut Handle,
    body: impl FnOnce(&mut Handle) -> Outcome,
) -> Code {
    // SAFETY: the caller's promise.
    let handle = unsafe { handle.as_mut() };
    guard(|| body(handle.ok_or_else(|| null("solver"))?))
}

/// Runs a call that reads the last result.
///
/// # Safety
/// As for [`change`].
pub(crate) unsafe fn read(handle: *const Handle, body: impl FnOnce(&Solution) -> Outcome) -> Code {
    // SAFETY: the caller's promise.
    let handle = unsafe { handle.as_ref() };
    guard(|| {
        let solution = handle.ok_or_else(|| null("solver"))?.solution.as_ref();
        body(solution.ok_or("there is no result yet; call vlcp_solve first")?)
    })
}
