//! The attempts across ranks: active-set steps where they should converge, and else the entropy path.

use crate::driver::method::Method;
use crate::methods::active_set::{FreeBoundaryOptions, Options};

/// What holds on all ranks.
pub(in crate::driver) struct Findings {
    pub is_nearly_dominant: bool,
    pub is_nearly_z_matrix: bool,
    pub is_mesh: bool,
    pub has_start: bool,
}

/// The options of the active-set steps that come before the entropy path, if any do.
pub(in crate::driver) fn steps(method: Method, found: &Findings) -> Option<Options<'static>> {
    let mut options = Options::default();
    if found.is_nearly_z_matrix {
        let boundary = FreeBoundaryOptions {
            elimination: None,
            ..Default::default()
        };
        options = Options {
            projects: true,
            free_boundary: found.is_mesh.then_some(boundary),
            ..options.until_cycle()
        };
    }
    match method {
        Method::Entropy => None,
        Method::ActiveSet => Some(options.until_cycle()),
        _ if found.is_nearly_dominant => Some(options),
        _ => found.has_start.then(Options::warm),
    }
}
