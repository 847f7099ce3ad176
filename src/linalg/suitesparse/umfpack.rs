//! UMFPACK.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use suitesparse_sys as sys;

use super::pattern::Pattern;
use crate::linalg::direct::Factorization;
use crate::linalg::interface::{LinalgError, Square};
use crate::stop::Stop;

pub(in crate::linalg) struct Umfpack {
    pattern: Pattern,
    control: [f64; sys::UMFPACK_CONTROL as usize],
    symbolic: *mut c_void,
    numeric: *mut c_void,
    rhs: Vec<f64>,
}

// SAFETY: the pointers are owned by this value alone, and UMFPACK keeps no state per thread.
unsafe impl Send for Umfpack {}

impl Default for Umfpack {
    fn default() -> Self {
        let mut control = [0.0; sys::UMFPACK_CONTROL as usize];
        // SAFETY: `control` has the length that UMFPACK writes.
        unsafe { sys::umfpack_dl_defaults(control.as_mut_ptr()) };
        // The caller refines, so a solve needs no access to the matrix.
        control[sys::UMFPACK_IRSTEP as usize] = 0.0;
        Self {
            pattern: Pattern::default(),
            control,
            symbolic: null_mut(),
            numeric: null_mut(),
            rhs: Vec::new(),
        }
    }
}

impl Drop for Umfpack {
    fn drop(&mut self) {
        // SAFETY: each pointer is null or came from UMFPACK, which accepts both.
        unsafe {
            sys::umfpack_dl_free_numeric(&mut self.numeric);
            sys::umfpack_dl_free_symbolic(&mut self.symbolic);
        }
    }
}

fn check(status: impl Into<i64>) -> Result<(), LinalgError> {
    match status.into() {
        0 => Ok(()),
        status if status == i64::from(sys::UMFPACK_ERROR_out_of_memory) => {
            Err(LinalgError::TooLarge)
        }
        _ => Err(LinalgError::Singular),
    }
}

impl Factorization for Umfpack {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        *self = Self::default();
        self.pattern = Pattern::of(matrix.rows);
        let n = self.pattern.lines() as i64;
        let offsets = self.pattern.offsets.as_ptr();
        let indices = self.pattern.indices.as_ptr();
        // Without the values UMFPACK takes the diagonal for empty and picks a slower strategy.
        let values = matrix.rows.values.as_ptr();
        // SAFETY: the arrays describe n lines with one value for each index, and UMFPACK checks the
        // indices.
        check(unsafe {
            sys::umfpack_dl_symbolic(
                n,
                n,
                offsets,
                indices,
                values,
                &mut self.symbolic,
                self.control.as_ptr(),
                null_mut(),
            )
        })
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        if matrix.rows.values.len() != self.pattern.indices.len() {
            return Err(LinalgError::Singular);
        }
        let offsets = self.pattern.offsets.as_ptr();
        let indices = self.pattern.indices.as_ptr();
        let values = matrix.rows.values.as_ptr();
        // SAFETY: the pattern is the one analysed and has one value for each index. A null
        // `symbolic` gives an error status.
        check(unsafe {
            sys::umfpack_dl_free_numeric(&mut self.numeric);
            sys::umfpack_dl_numeric(
                offsets,
                indices,
                values,
                self.symbolic,
                &mut self.numeric,
                self.control.as_ptr(),
                null_mut(),
            )
        })
    }

    fn solve_in_place(&mut self, x: &mut [f64]) -> Result<(), LinalgError> {
        if x.len() != self.pattern.lines() {
            return Err(LinalgError::Singular);
        }
        x.clone_into(&mut self.rhs);
        let transposed = sys::UMFPACK_At as _;
        let rhs = self.rhs.as_ptr();
        let control = self.control.as_ptr();
        // SAFETY: both vectors have the size of the factors. Without refinement the matrix is not
        // read, and a null `numeric` gives an error status.
        check(unsafe {
            sys::umfpack_dl_solve(
                transposed,
                null(),
                null(),
                null(),
                x.as_mut_ptr(),
                rhs,
                self.numeric,
                control,
                null_mut(),
            )
        })
    }
}
