//! Solving, and reading the result.

use std::ffi::{CStr, c_char, c_int};

use vlcp::Solution;

use crate::error::{Code, c_string};
use crate::handle::{Handle, change, read};
use crate::nonlinear::solve_like;
use crate::pointers::{null, text, write};

/// How a solve ended. Later releases may add to these.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// x passed the test on the caller's own data.
    VlcpSolved = 0,
    /// No solution exists, and the certificate was verified.
    VlcpInfeasible = 1,
    /// No strategy made further progress. A solution may still exist.
    VlcpStalled = 2,
    VlcpIterationLimit = 3,
    VlcpTimeLimit = 4,
    /// A callback has ended the run.
    VlcpInterrupted = 5,
}

impl Status {
    pub(crate) fn of(status: vlcp::Status) -> Self {
        match status {
            vlcp::Status::Solved => Self::VlcpSolved,
            vlcp::Status::Infeasible => Self::VlcpInfeasible,
            vlcp::Status::IterationLimit => Self::VlcpIterationLimit,
            vlcp::Status::TimeLimit => Self::VlcpTimeLimit,
            vlcp::Status::Interrupted => Self::VlcpInterrupted,
            _ => Self::VlcpStalled,
        }
    }
}

/// The name of each [`Status`], in order.
const NAMES: [&CStr; 6] = [
    c"solved",
    c"infeasible",
    c"stalled",
    c"iteration_limit",
    c"time_limit",
    c"interrupted",
];

/// Solves the problem, and writes how that ended to `status`. The result stays until the next
/// solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_solve(solver: *mut Handle, status: *mut Status) -> Code {
    let body = |handle: &mut Handle| {
        if status.is_null() {
            return Err(null("status").into());
        }
        let solution = match &mut handle.nonlinear {
            Some(nonlinear) => solve_like(nonlinear, &mut handle.solver)?,
            None => handle.solver.solve()?,
        };
        let ended = Status::of(solution.status);
        handle.message = c_string(&solution.report.message);
        handle.solution = Some(solution);
        // SAFETY: the header's contract.
        unsafe { write("status", &[ended], status, 1) }
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

/// The name of a `vlcp_status`, such as "solved", or "unknown". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn vlcp_status_name(status: c_int) -> *const c_char {
    let name = usize::try_from(status).ok().and_then(|k| NAMES.get(k));
    name.unwrap_or(&c"unknown").as_ptr()
}

/// Copies the solution, or else the best point found. `length` is the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_get_x(solver: *const Handle, x: *mut f64, length: usize) -> Code {
    // SAFETY: the header's contract.
    unsafe { read(solver, |solution| write("x", &solution.x, x, length)) }
}

/// Copies N x + q, or F(x). `length` is the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_get_slacks(
    solver: *const Handle,
    slacks: *mut f64,
    length: usize,
) -> Code {
    // SAFETY: the header's contract.
    unsafe {
        read(solver, |solution| {
            write("slacks", &solution.slack, slacks, length)
        })
    }
}

/// Copies what holds each variable: 0 the lower bound, -1 the upper, or k for row k of its block,
/// counted from 1. `length` is the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_get_active(
    solver: *const Handle,
    active: *mut i64,
    length: usize,
) -> Code {
    let codes = |solution: &Solution| {
        solution
            .active
            .iter()
            .map(|held| held.code())
            .collect::<Vec<_>>()
    };
    // SAFETY: the header's contract.
    unsafe {
        read(solver, |solution| {
            write("active", &codes(solution), active, length)
        })
    }
}

/// Copies the Farkas vector of an infeasible problem. `length` is the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_get_certificate(
    solver: *const Handle,
    y: *mut f64,
    length: usize,
) -> Code {
    let body = |solution: &Solution| {
        let certificate = solution.certificate.as_ref();
        let certificate = certificate.ok_or("only an infeasible problem has a certificate")?;
        // SAFETY: the header's contract.
        unsafe { write("y", certificate, y, length) }
    };
    // SAFETY: the header's contract.
    unsafe { read(solver, body) }
}

/// Writes a figure of the last solve to `value`: "iterations", "factorizations", "residual",
/// "local_residual", "plain_residual", "contained_panics", "seconds", "evaluations" or "jacobians".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_get_number(
    solver: *const Handle,
    name: *const c_char,
    value: *mut f64,
) -> Code {
    let body = |Solution { report, .. }: &Solution| {
        // SAFETY: the header's contract.
        let figure = match unsafe { text("name", name)? } {
            "iterations" => report.iterations as f64,
            "factorizations" => report.factorizations as f64,
            "evaluations" => report.evaluations as f64,
            "jacobians" => report.jacobians as f64,
            "contained_panics" => report.contained_panics as f64,
            "residual" => report.residual,
            "local_residual" => report.local_residual,
            "plain_residual" => report.plain_residual,
            "seconds" => report.seconds.solve,
            other => return Err(format!("there is no figure `{other}`").into()),
        };
        // SAFETY: the header's contract.
        unsafe { write("value", &[figure], value, 1) }
    };
    // SAFETY: the header's contract.
    unsafe { read(solver, body) }
}

/// The outcome of the last solve in words, or "". The text is valid until the next solve or until
/// the handle is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_message(solver: *const Handle) -> *const c_char {
    // SAFETY: the header's contract.
    let handle = unsafe { solver.as_ref() };
    handle.map_or(c"", |handle| &handle.message).as_ptr()
}
