//! The C interface of vlcp, on its public Rust interface alone. include/vlcp.h is generated from
//! it.

// The header states the one contract of all functions: valid pointers, and one thread to a handle.
#![allow(clippy::missing_safety_doc)]

mod callbacks;
mod create;
mod error;
mod handle;
mod matrix;
mod nonlinear;
mod pointers;
mod result;
mod steps;
mod update;

pub use callbacks::Callback;
pub use create::*;
pub use error::{Code, vlcp_last_error};
pub use handle::Handle;
pub use nonlinear::vlcp_set_function;
pub use result::*;
pub use steps::*;
pub use update::*;
