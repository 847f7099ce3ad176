//! Time steps of many problems that share the N of a handle.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use vlcp::sprs::CompressedStorage::CSR;
use vlcp::{Batch, Matrix, Progress, Trajectory};

use crate::error::{Code, Outcome, c_string};
use crate::handle::{Handle, change};
use crate::matrix::{Pattern, count_entries, narrow};
use crate::pointers::{null, optional, slice, write};
use crate::result::Status;

/// Is told that `done` of the `total` steps of all problems have passed. It returns 0, or any other
/// number to end all runs as `VLCP_INTERRUPTED`. It may be called on any thread, but on one at a time.
pub type ProgressCallback =
    Option<unsafe extern "C" fn(done: usize, total: usize, data: *mut c_void) -> c_int>;

/// The arguments of `vlcp_solve_steps`. Start from `{0}`, and set what you need. An array for the
/// problems holds the values of one after another.
#[repr(C)]
pub struct Steps {
    /// The number of problems.
    pub problems: usize,
    /// The number of time steps.
    pub steps: usize,
    /// q for each problem, or NULL for the handle's.
    pub q: *const f64,
    /// The lower bounds for each problem, or NULL for the handle's.
    pub lower: *const f64,
    /// The upper bounds for each problem, or NULL for the handle's.
    pub upper: *const f64,
    /// B in compressed sparse rows, with the shape of N, as for `vlcp_create_csr32`. With NULL it
    /// gives each row its own variable, which makes implicit Euler steps.
    pub b_offsets: *const i32,
    pub b_indices: *const i32,
    pub b_values: *const f64,
    /// The `keep_count` steps whose x is wanted besides the last. Step 0 is the first x.
    pub keep: *const usize,
    pub keep_count: usize,
    /// Gets x after each of those steps for each problem, and NaN for a step that was not reached.
    pub kept: *mut f64,
    /// Gets the number of steps that each problem has passed, unless it is NULL.
    pub passed: *mut usize,
    /// Called with `data` after each step of each group of problems, unless it is NULL.
    pub progress: ProgressCallback,
    pub data: *mut c_void,
}

/// Takes time steps. Step k solves the problem with the slacks N x_k - B x_(k-1) + q, by the options
/// of the handle. The iteration limit holds for each step, and the time limit for the whole call.
///
/// `x` has the first values of each problem, and gets those after its last step that has passed.
/// `statuses` gets one for each problem: `VLCP_SOLVED` if every step passed the test, and else how the
/// first other one ended. `vlcp_message` then describes the first problem that was not solved. The
/// start and the result of `vlcp_solve` stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_solve_steps(
    solver: *mut Handle,
    steps: *const Steps,
    x: *mut f64,
    statuses: *mut Status,
) -> Code {
    let body = |handle: &mut Handle| {
        // SAFETY: the header's contract.
        let given = unsafe { steps.as_ref() }.ok_or_else(|| null("steps"))?;
        let outputs = [
            ("statuses", statuses.is_null()),
            ("kept", given.kept.is_null() && given.keep_count > 0),
        ];
        if let Some((what, _)) = outputs
            .into_iter()
            .find(|&(_, is_null)| is_null && given.problems > 0)
        {
            return Err(null(what).into());
        }
        // SAFETY: the header's contract.
        let runs = unsafe { given.solve(handle, x)? };
        let telling = runs
            .iter()
            .find(|run| run.status != vlcp::Status::Solved)
            .or(runs.first());
        handle.message = c_string(telling.map_or("", |run| &run.message));
        let last: Vec<f64> = runs.iter().flat_map(|run| &run.x).copied().collect();
        let kept: Vec<f64> = runs.iter().flat_map(|run| &run.kept).copied().collect();
        let ended: Vec<Status> = runs.iter().map(|run| Status::of(run.status)).collect();
        let passed: Vec<usize> = runs.iter().map(|run| run.steps).collect();
        // SAFETY: the header's contract.
        unsafe {
            if !given.passed.is_null() {
                write("passed", &passed, given.passed, passed.len())?;
            }
            write("x", &last, x, last.len())?;
            write("kept", &kept, given.kept, kept.len())?;
            write("statuses", &ended, statuses, ended.len())
        }
    };
    // SAFETY: the header's contract.
    unsafe { change(solver, body) }
}

impl Steps {
    /// # Safety
    /// The arrays, and `x0`, are as long as the header says.
    unsafe fn solve(&self, handle: &Handle, x0: *const f64) -> Outcome<Vec<Trajectory>> {
        if handle.nonlinear.is_some() {
            return Err("time steps need a linear problem, but a function is set".into());
        }
        let shared = handle.solver.problem();
        let [m, n] =
            [shared.row_count(), shared.variables()].map(|each| each.saturating_mul(self.problems));
        // SAFETY: the caller's promise.
        let (x0, q, lower, upper) = unsafe {
            (
                slice("x", x0, n)?,
                optional("q", self.q, m)?.unwrap_or(shared.q()),
                optional("lower", self.lower, n)?.unwrap_or(shared.lower()),
                optional("upper", self.upper, n)?.unwrap_or(shared.upper()),
            )
        };
        let batch = Batch::new(shared, self.problems)
            .with_q(q)?
            .with_bounds(lower, upper)?;
        let mut steps = vlcp::Steps::new(self.steps);
        // SAFETY: the caller's promise.
        unsafe {
            steps.keep = slice("keep", self.keep, self.keep_count)?.to_vec();
            steps.previous = self.previous(shared.matrix().shape())?;
        }
        let (progress, data) = (self.progress, self.data.expose_provenance());
        let show = |now: &Progress| {
            let data = std::ptr::with_exposed_provenance_mut(data);
            // SAFETY: by the header's contract it may be called with this data on any thread.
            match progress.map(|progress| unsafe { progress(now.done, now.total, data) }) {
                Some(0) | None => ControlFlow::Continue(()),
                Some(_) => ControlFlow::Break(()),
            }
        };
        Ok(vlcp::solve_steps_with(
            &batch,
            x0,
            &steps,
            handle.solver.settings(),
            show,
        )?)
    }

    /// # Safety
    /// The arrays of B are null, or those of a matrix of this `shape`.
    unsafe fn previous(&self, shape: (usize, usize)) -> Outcome<Option<Matrix>> {
        // SAFETY: the caller's promise.
        let Some(offsets) = (unsafe { optional("b_offsets", self.b_offsets, shape.0 + 1)? }) else {
            return Ok(None);
        };
        let offsets = narrow("b_offsets", offsets, usize::MAX)?;
        let count = count_entries(&offsets)?;
        // SAFETY: the caller's promise.
        let (indices, values) = unsafe {
            (
                slice("b_indices", self.b_indices, count)?,
                slice("b_values", self.b_values, count)?,
            )
        };
        let pattern = Pattern::new(CSR, shape, offsets, narrow("b_indices", indices, shape.1)?);
        Ok(Some(pattern.matrix(values)))
    }
}
