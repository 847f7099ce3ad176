//! The attempts on a problem whose N is known by its products.

use crate::driver::attempt::Intent;
use crate::driver::error::SolveError;
use crate::driver::method::Method;
use crate::driver::settings::Settings;
use crate::linalg::Backend;
use crate::presolve::{Scaling, Variant};
use crate::status::Strategy;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::driver) enum Algorithm {
    ProjectedCg,
    ActiveSet,
    Entropy,
}

impl Algorithm {
    pub fn intent(self) -> Intent {
        let (strategy, reason) = match self {
            Self::ProjectedCg => (Strategy::Projection, "products show that N is symmetric"),
            Self::ActiveSet => (Strategy::ActiveSet, "its steps converge on an M-matrix"),
            Self::Entropy => (Strategy::Entropy, "the path exists for any P-matrix"),
        };
        Intent {
            strategy,
            variant: Variant::Whole,
            scaling: Scaling::None,
            reason,
        }
    }
}

pub(in crate::driver) fn attempts(is_symmetric: bool) -> &'static [Algorithm] {
    &[
        Algorithm::ProjectedCg,
        Algorithm::ActiveSet,
        Algorithm::Entropy,
    ][usize::from(!is_symmetric)..]
}

/// Refuses the `settings` that need the entries of N.
pub(in crate::driver) fn check(settings: &Settings) -> Result<(), SolveError> {
    settings.validate()?;
    let needing = match (settings.method, settings.backend) {
        _ if settings.estimate_error => "estimate_error".into(),
        (Method::Auto, Backend::Auto | Backend::Iterative) => return Ok(()),
        (Method::Auto, backend) => format!("the back end `{backend}`"),
        (method, _) => format!("the method `{method}`"),
    };
    Err(SolveError::Setting(format!(
        "{needing} needs the entries of N, and an operator has only products; leave it out, or give a matrix"
    )))
}
