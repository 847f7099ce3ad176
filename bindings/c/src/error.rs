//! Errors and panics, turned into a code and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Whether a call did what was asked. If not, `vlcp_last_error` says why. A solve that does not
/// converge is no error: see `vlcp_status`.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    VlcpOk = 0,
    /// An argument is wrong, or the call comes too early. Nothing was changed.
    VlcpBadInput = 1,
    /// A fault in vlcp. Free the handle.
    VlcpInternalError = 2,
}

/// Any error means bad input.
pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why the last call that failed on this thread did so, or "". The text is valid until the next one
/// fails. It counts rows and variables from 1, and quotes the indices in an array as they are.
#[unsafe(no_mangle)]
pub extern "C" fn vlcp_last_error() -> *const c_char {
    let text = LAST_ERROR.try_with(|text| text.borrow().as_ptr());
    text.unwrap_or(c"".as_ptr())
}

/// Runs the `body` of a call, and lets no panic out.
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> Code {
    let (code, cause) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Code::VlcpOk,
        Ok(Err(cause)) => (Code::VlcpBadInput, cause.to_string()),
        Err(panic) => {
            let formatted = panic.downcast_ref::<String>().map(String::as_str);
            let text = formatted.or(panic.downcast_ref::<&str>().copied());
            let cause = format!("internal error: {}", text.unwrap_or("unknown"));
            (Code::VlcpInternalError, cause)
        }
    };
    // A thread that is ending has no place for the text, and its caller still gets the code.
    let _ = LAST_ERROR.try_with(|text| text.replace(c_string(&cause)));
    code
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code_and_a_message() {
        assert_eq!(guard(|| panic!("at step {}", 7)), Code::VlcpInternalError);
        LAST_ERROR.with_borrow(|text| assert_eq!(text.as_c_str(), c"internal error: at step 7"));
    }
}
