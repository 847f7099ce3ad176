//! Creating and freeing a handle.

use std::ffi::CString;
use std::thread::available_parallelism;

use vlcp::sprs::CompressedStorage::{self, CSC, CSR};
use vlcp::{Problem, Settings, Solver};

use crate::error::{Code, Outcome, guard};
use crate::handle::Handle;
use crate::matrix::{Pattern, count_entries, narrow};
use crate::pointers::{optional, slice, write};

/// The arguments of the functions that create a handle.
struct Arrays<I> {
    storage: CompressedStorage,
    shape: (usize, usize),
    /// The offsets, the indices and the block sizes.
    integers: [*const I; 3],
    /// The values of N, and q.
    reals: [*const f64; 2],
}

impl<I: Copy + Into<i64>> Arrays<I> {
    /// # Safety
    /// The arrays are as long as `vlcp_create_csr32` says, and `solver` is null or can be written.
    unsafe fn create(self, solver: *mut *mut Handle) -> Code {
        guard(|| {
            // SAFETY: the caller's promise. The first write fails if the second would.
            unsafe {
                write("solver", &[std::ptr::null_mut()], solver, 1)?;
                let handle = Box::new(self.handle()?);
                write("solver", &[Box::into_raw(handle)], solver, 1)
            }
        })
    }

    /// # Safety
    /// As for [`Arrays::create`].
    unsafe fn handle(self) -> Outcome<Handle> {
        let (rows, columns) = self.shape;
        let (outer, inner) = if self.storage == CSR {
            (rows, columns)
        } else {
            (columns, rows)
        };
        let [offsets, indices, blocks] = self.integers;
        let [values, q] = self.reals;
        if rows.max(columns) >= i32::MAX as usize {
            return Err(vlcp::ProblemError::TooLarge.into());
        }
        // SAFETY: the caller's promise on the length of `offsets`.
        let offsets = narrow(
            "offsets",
            unsafe { slice("offsets", offsets, outer + 1)? },
            usize::MAX,
        )?;
        let count = count_entries(&offsets)?;
        // SAFETY: the caller's promise on the other lengths.
        let (indices, values, q, blocks) = unsafe {
            (
                slice("indices", indices, count)?,
                slice("values", values, count)?,
                slice("q", q, rows)?.to_vec(),
                optional("blocks", blocks, columns)?,
            )
        };
        let pattern = Pattern::new(
            self.storage,
            self.shape,
            offsets,
            narrow("indices", indices, inner)?,
        );
        let problem = match blocks {
            None => Problem::lcp(pattern.matrix(values), q),
            Some(blocks) => {
                let sizes = narrow("blocks", blocks, usize::MAX)?;
                let sizes: Vec<_> = sizes.into_iter().map(|size| size as usize).collect();
                Problem::new(pattern.matrix(values), q, &sizes)
            }
        }?;
        // With a number of threads a solver has a pool of its own, which ends with the handle.
        let mut settings = Settings::default();
        settings.threads = Some(available_parallelism().map_or(1, usize::from));
        Ok(Handle {
            places: pattern.places(problem.matrix())?,
            solver: Solver::new(problem, settings)?,
            nonlinear: None,
            solution: None,
            message: CString::default(),
        })
    }
}

/// Creates a solver for N in compressed sparse rows, with the bounds 0 and +infinity.
///
/// Row j has the `indices` and `values` from `offsets[j]` to before `offsets[j + 1]`. They may be
/// in any order, and repeated entries add up. `q` has `rows` values. `blocks` has the number of
/// rows in each of the `columns` blocks, or is NULL for a square N. `*solver` becomes the handle,
/// or NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_create_csr32(
    rows: usize,
    columns: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
    q: *const f64,
    blocks: *const i32,
    solver: *mut *mut Handle,
) -> Code {
    let arrays = Arrays {
        storage: CSR,
        shape: (rows, columns),
        integers: [offsets, indices, blocks],
        reals: [values, q],
    };
    // SAFETY: the header's contract.
    unsafe { arrays.create(solver) }
}

/// `vlcp_create_csr32` with 64-bit integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_create_csr64(
    rows: usize,
    columns: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
    q: *const f64,
    blocks: *const i64,
    solver: *mut *mut Handle,
) -> Code {
    let arrays = Arrays {
        storage: CSR,
        shape: (rows, columns),
        integers: [offsets, indices, blocks],
        reals: [values, q],
    };
    // SAFETY: the header's contract.
    unsafe { arrays.create(solver) }
}

/// `vlcp_create_csr32` for compressed sparse columns: `offsets` has `columns + 1` items, and
/// `indices` holds rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_create_csc32(
    rows: usize,
    columns: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
    q: *const f64,
    blocks: *const i32,
    solver: *mut *mut Handle,
) -> Code {
    let arrays = Arrays {
        storage: CSC,
        shape: (rows, columns),
        integers: [offsets, indices, blocks],
        reals: [values, q],
    };
    // SAFETY: the header's contract.
    unsafe { arrays.create(solver) }
}

/// `vlcp_create_csc32` with 64-bit integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_create_csc64(
    rows: usize,
    columns: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
    q: *const f64,
    blocks: *const i64,
    solver: *mut *mut Handle,
) -> Code {
    let arrays = Arrays {
        storage: CSC,
        shape: (rows, columns),
        integers: [offsets, indices, blocks],
        reals: [values, q],
    };
    // SAFETY: the header's contract.
    unsafe { arrays.create(solver) }
}

/// Frees a handle. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vlcp_free(solver: *mut Handle) {
    if !solver.is_null() {
        // SAFETY: by the header's contract it came from `Box::into_raw`, and is not used again.
        let handle = unsafe { Box::from_raw(solver) };
        guard(|| {
            drop(handle);
            Ok(())
        });
    }
}
