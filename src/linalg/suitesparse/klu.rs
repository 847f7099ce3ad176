//! KLU. Each factorisation pivots anew, because `klu_refactor` can report success with a wrong
//! answer.

use std::ptr::null_mut;

use suitesparse_sys as sys;

use super::pattern::Pattern;
use crate::linalg::direct::Factorization;
use crate::linalg::interface::{LinalgError, Square};
use crate::stop::Stop;

// suitesparse_sys leaves this function out of its bindings.
unsafe extern "C" {
    fn klu_l_factor(
        offsets: *const i64,
        indices: *const i64,
        values: *const f64,
        symbolic: *mut sys::klu_l_symbolic,
        common: *mut sys::klu_l_common,
    ) -> *mut sys::klu_l_numeric;
}

pub(in crate::linalg) struct Klu {
    pattern: Pattern,
    common: sys::klu_l_common,
    symbolic: *mut sys::klu_l_symbolic,
    numeric: *mut sys::klu_l_numeric,
}

// SAFETY: the pointers are owned by this value alone, and KLU keeps no state per thread.
unsafe impl Send for Klu {}

impl Default for Klu {
    fn default() -> Self {
        // SAFETY: the struct holds only numbers and nullable pointers, and KLU fills it in.
        let common = unsafe {
            let mut common = std::mem::zeroed();
            sys::klu_l_defaults(&mut common);
            common
        };
        Self {
            pattern: Pattern::default(),
            common,
            symbolic: null_mut(),
            numeric: null_mut(),
        }
    }
}

impl Drop for Klu {
    fn drop(&mut self) {
        // SAFETY: each pointer is null or came from KLU, which accepts both.
        unsafe {
            sys::klu_l_free_numeric(&mut self.numeric, &mut self.common);
            sys::klu_l_free_symbolic(&mut self.symbolic, &mut self.common);
        }
    }
}

impl Factorization for Klu {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        *self = Self::default();
        self.pattern = Pattern::of(matrix.rows);
        let n = self.pattern.lines() as i64;
        let Pattern { offsets, indices } = &mut self.pattern;
        // SAFETY: the arrays describe n lines, and KLU checks their indices.
        self.symbolic = unsafe {
            sys::klu_l_analyze(
                n,
                offsets.as_mut_ptr(),
                indices.as_mut_ptr(),
                &mut self.common,
            )
        };
        if self.symbolic.is_null() {
            Err(LinalgError::TooLarge)
        } else {
            Ok(())
        }
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let Pattern { offsets, indices } = &self.pattern;
        let values = matrix.rows.values;
        if values.len() != indices.len() {
            return Err(LinalgError::Singular);
        }
        // SAFETY: the pattern is the one analysed and has one value for each index. KLU only reads
        // them, and returns null if `symbolic` is null.
        unsafe {
            sys::klu_l_free_numeric(&mut self.numeric, &mut self.common);
            self.numeric = klu_l_factor(
                offsets.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
                self.symbolic,
                &mut self.common,
            );
        }
        if self.numeric.is_null() {
            Err(LinalgError::Singular)
        } else {
            Ok(())
        }
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        // SAFETY: KLU refuses null factors, and a leading dimension below their size.
        let done = unsafe {
            sys::klu_l_tsolve(
                self.symbolic,
                self.numeric,
                rhs.len() as i64,
                1,
                rhs.as_mut_ptr(),
                &mut self.common,
            )
        };
        if done == 0 {
            Err(LinalgError::Singular)
        } else {
            Ok(())
        }
    }
}
