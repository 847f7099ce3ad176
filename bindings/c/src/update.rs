//! Changing the options and the data of a handle.

use std::ffi::c_char;

use crate::error::{Code, Outcome};
use crate::handle::{Handle, change};
use crate::pointers::{optional, slice, text};

impl Handle {
    fn set(&mut self, name: &str, value: &str) -> Outcome {
        let mut settings = self.solver.settings().clone();
        settings.set(name, value)?;
        Ok(self.solver.set_settings(settings)?)
    }
}

/// Sets an option from text: "method", "backend", "threads", "tolerance", "absolute_tolerance",
/// "max_iterations" or "time_limit", as in the command's flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_option(
    solver: *mut Handle,
    name: *const c_char,
    value: *const c_char,
) -> Code {
    // SAFETY: the header's contract.
    unsafe {
        change(solver, |handle| {
            handle.set(text("name", name)?, text("value", value)?)
        })
    }
}

/// Sets an option to a number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_number(
    solver: *mut Handle,
    name: *const c_char,
    value: f64,
) -> Code {
    // SAFETY: the header's contract.
    unsafe {
        change(solver, |handle| {
            handle.set(text("name", name)?, &format!("{value:?}"))
        })
    }
}

/// Replaces the bounds, which have `length` values each, one for each variable. NULL stands for 0
/// as `lower` and for +infinity as `upper`. A magnitude of 1e20 or more is no bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_bounds(
    solver: *mut Handle,
    lower: *const f64,
    upper: *const f64,
    length: usize,
) -> Code {
    let body = |handle: &mut Handle| {
        let n = handle.solver.problem().variables();
        // SAFETY: the header's contract.
        let [lower, upper] = unsafe {
            [
                optional("lower", lower, length)?,
                optional("upper", upper, length)?,
            ]
        };
        let lower = lower.map_or_else(|| vec![0.0; n], <[f64]>::to_vec);
        let upper = upper.map_or_else(|| vec![f64::INFINITY; n], <[f64]>::to_vec);
        Ok(handle.solver.update_bounds(&lower, &upper)?)
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

/// Replaces q, which has `length` values, one for each row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_q(solver: *mut Handle, q: *const f64, length: usize) -> Code {
    // SAFETY: the header's contract.
    unsafe {
        change(solver, |handle| {
            Ok(handle.solver.update_q(slice("q", q, length)?)?)
        })
    }
}

/// Replaces the `length` values of N, in the order in which they were given when it was created.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_values(
    solver: *mut Handle,
    values: *const f64,
    length: usize,
) -> Code {
    let body = |handle: &mut Handle| {
        let count = handle.places.len();
        if length != count {
            return Err(
                format!("values has {length} items, but N was created with {count}").into(),
            );
        }
        let mut stored = vec![0.0; handle.solver.problem().matrix().nnz()];
        // SAFETY: the header's contract.
        for (&place, value) in handle
            .places
            .iter()
            .zip(unsafe { slice("values", values, length)? })
        {
            stored[place as usize] += value;
        }
        Ok(handle.solver.update_values(&stored)?)
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

/// Starts the next solve from `x`, which has `length` values, one for each variable; or cold if it
/// is NULL. Without this call a solve starts from the last answer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_set_start(solver: *mut Handle, x: *const f64, length: usize) -> Code {
    let body = |handle: &mut Handle| {
        // SAFETY: the header's contract.
        match unsafe { optional("x", x, length)? } {
            Some(x) => handle.solver.set_start(x)?,
            None => handle.solver.clear_start(),
        }
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}
