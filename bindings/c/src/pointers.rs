//! C's pointers as references. `what` names an argument in messages.

use std::ffi::{CStr, c_char};

use crate::error::Outcome;

/// No array of a problem is longer, so a greater length is a mistake.
const LONGEST: usize = i32::MAX as usize;

pub(crate) fn null(what: &str) -> String {
    format!("{what} is NULL")
}

/// # Safety
/// `start` is null, or `length` items can be read there for as long as the slice lives.
pub(crate) unsafe fn slice<'a, T>(what: &str, start: *const T, length: usize) -> Outcome<&'a [T]> {
    match length {
        0 => Ok(&[]),
        _ if start.is_null() => Err(null(what).into()),
        _ if length > LONGEST => Err(format!("{what} is too long, with {length} items").into()),
        // SAFETY: the caller's promise, for a pointer that is not null.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, length) }),
    }
}

/// [`slice`] for an array that may be left out.
///
/// # Safety
/// As for [`slice`].
pub(crate) unsafe fn optional<'a, T>(
    what: &str,
    start: *const T,
    length: usize,
) -> Outcome<Option<&'a [T]>> {
    // SAFETY: the same promise.
    let read = || unsafe { slice(what, start, length) };
    (!start.is_null()).then(read).transpose()
}

/// # Safety
/// `start` is null, or a string that ends with a zero byte and outlives the result.
pub(crate) unsafe fn text<'a>(what: &str, start: *const c_char) -> Outcome<&'a str> {
    if start.is_null() {
        return Err(null(what).into());
    }
    // SAFETY: the caller's promise, for a pointer that is not null.
    let text = unsafe { CStr::from_ptr(start) }.to_str();
    Ok(text.map_err(|_| format!("{what} is not UTF-8"))?)
}

/// Copies `items` to an array of the caller's, which need not be initialised.
///
/// # Safety
/// `start` is null, or `length` items can be written there.
pub(crate) unsafe fn write<T: Copy>(
    what: &str,
    items: &[T],
    start: *mut T,
    length: usize,
) -> Outcome {
    if length != items.len() {
        return Err(format!(
            "{what} has room for {length} values, but there are {}",
            items.len()
        )
        .into());
    }
    if length > 0 {
        if start.is_null() {
            return Err(null(what).into());
        }
        // SAFETY: the caller's promise. The library gives out no pointer to `items`.
        unsafe { start.copy_from_nonoverlapping(items.as_ptr(), length) };
    }
    Ok(())
}
