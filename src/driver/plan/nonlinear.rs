//! The attempts on a nonlinear problem. No matrix says beforehand which will converge, so the order
//! is fixed: the quickest first, and then those that differ most from what has failed.

use crate::driver::attempt::Intent;
use crate::driver::method::Method;
use crate::driver::settings::Settings;
use crate::methods::{josephy, smoothing};
use crate::presolve::{Scaling, Variant};
use crate::status::Strategy;

#[derive(Clone, Copy)]
pub(in crate::driver) enum Algorithm {
    Newton(josephy::Options),
    Entropy(smoothing::Options<'static>),
}

/// Where an attempt begins.
#[derive(Clone, Copy)]
pub(in crate::driver) enum Origin {
    /// The user's start, or the nearest point found at which the function is defined.
    Start,
    /// That point, moved off the bounds by this share of its size.
    Inside(f64),
    /// The point with the least natural residual so far.
    Best,
}

#[derive(Clone, Copy)]
pub(in crate::driver) struct Entry {
    pub algorithm: Algorithm,
    pub origin: Origin,
    reason: &'static str,
}

impl Entry {
    pub fn intent(&self) -> Intent {
        Intent {
            strategy: match self.algorithm {
                Algorithm::Newton(_) => Strategy::Newton,
                Algorithm::Entropy(_) => Strategy::Entropy,
            },
            variant: Variant::Whole,
            scaling: Scaling::Fitted,
            reason: self.reason,
        }
    }
}

/// The attempts for these `settings`. Any method but `auto` and `entropy` is one for the linear
/// problems.
pub(in crate::driver) fn attempts(settings: &Settings) -> Vec<Entry> {
    let method = settings.method;
    use Algorithm::{Entropy, Newton};
    let newton = newton_options(settings);
    let path = smoothing::Options::nonlinear();
    let path_from = |first_mu_factor| smoothing::Options {
        first_mu_factor,
        ..path
    };
    let all = [
        (
            Newton(newton),
            Origin::Start,
            "Newton steps converge fastest",
        ),
        (
            Entropy(path),
            Origin::Start,
            "the smoothed problem may be solvable where the linear ones mislead",
        ),
        (
            Newton(newton.least_squares()),
            Origin::Start,
            "least squares give a descent however singular the Jacobian is",
        ),
        (
            Newton(newton.undamped()),
            Origin::Start,
            "full steps may leave a local minimum of the merit function",
        ),
        (
            Entropy(path_from(0.03)),
            Origin::Start,
            "a small first μ stays near the start",
        ),
        (
            Newton(newton),
            Origin::Inside(1.0),
            "variables that start on their bounds may make the Jacobian singular",
        ),
        (
            Entropy(path_from(30.0)),
            Origin::Inside(1.0),
            "a large first μ smooths local minima away",
        ),
        (
            Newton(newton.least_squares()),
            Origin::Best,
            "an earlier attempt may have ended near a solution",
        ),
    ];
    let suits = |entry: &Entry| match entry.algorithm {
        Newton(_) => method != Method::Entropy,
        Entropy(_) => matches!(method, Method::Auto | Method::Entropy),
    };
    let entry = |(algorithm, origin, reason)| Entry {
        algorithm,
        origin,
        reason,
    };
    all.into_iter().map(entry).filter(suits).collect()
}

pub(in crate::driver) fn newton_options(settings: &Settings) -> josephy::Options {
    josephy::Options {
        tolerance: settings.tolerance,
        ..Default::default()
    }
}
