//! The attempts on a nonlinear problem. No matrix says beforehand which will converge, so the order
//! is fixed: the quickest first, and then those that differ most from what has failed. They take
//! two turns, so that one which converges slowly or not at all does not hold up the others.

use super::entries::TINY_TABLEAU;
use crate::analysis::DENSE;
use crate::driver::attempt::Intent;
use crate::driver::method::Method;
use crate::driver::settings::Settings;
use crate::methods::{interior_point, josephy, smoothing};
use crate::presolve::{Scaling, Variant};
use crate::problem::Matrix;
use crate::status::Strategy;

/// The steps of an attempt in its first turn. Most that converge at all take fewer.
const FIRST_TURN: usize = 80;

/// So many of the quickest attempts are made again from the best point.
const MADE_AGAIN: usize = 3;

/// The central path starts these multiples of each variable's size from its bounds, one after the
/// other. The first respects the user's start. Its steps are short unless it is about as large as the
/// solution, which a start of zeros or ones is not.
pub(in crate::driver) const DISTANCES: [f64; 3] = [1.0, 1e2, 1e4];

#[derive(Clone, Copy)]
pub(in crate::driver) enum Algorithm {
    Newton(josephy::Options),
    InteriorPoint(interior_point::Options<'static>),
    ProximalPoint(josephy::Options),
    Entropy(smoothing::Options<'static>),
}

#[derive(Clone, Copy)]
pub(in crate::driver) struct Entry {
    pub algorithm: Algorithm,
    /// After so many steps it gives way to the next.
    pub steps: usize,
    reason: &'static str,
}

impl Entry {
    pub fn intent(&self) -> Intent {
        Intent {
            strategy: match self.algorithm {
                Algorithm::Newton(_) | Algorithm::ProximalPoint(_) => Strategy::Newton,
                Algorithm::InteriorPoint(_) => Strategy::Barrier,
                Algorithm::Entropy(_) => Strategy::Entropy,
            },
            variant: Variant::Whole,
            scaling: Scaling::Fitted,
            reason: self.reason,
        }
    }

    /// The attempt in its second turn, which only its own method ends.
    pub fn without_budget(mut self) -> Self {
        match &mut self.algorithm {
            Algorithm::Newton(options) => options.follows_paths = true,
            Algorithm::InteriorPoint(options) => *options = options.patient(),
            Algorithm::ProximalPoint(_) | Algorithm::Entropy(_) => {}
        }
        Self {
            steps: usize::MAX,
            ..self
        }
    }
}

/// The attempts of the first turn, given the first `jacobian`. Any method but `auto` and `entropy` is
/// one for the linear problems.
pub(in crate::driver) fn attempts(settings: &Settings, jacobian: &Matrix) -> Vec<Entry> {
    use Algorithm::{Entropy, InteriorPoint, Newton, ProximalPoint};
    let (method, newton) = (settings.method, newton_options(settings));
    let entry = |algorithm, reason| Entry {
        algorithm,
        steps: FIRST_TURN,
        reason,
    };
    // A path for the linear problem of one step costs as much as one for the nonlinear problem. Tiny
    // and dense linear problems get pivots, which cost less, and whose failure calls for a larger λ.
    let has_pivots = jacobian.rows() <= TINY_TABLEAU || jacobian.density() >= DENSE;
    let first = josephy::Options {
        follows_paths: method != Method::Auto || has_pivots,
        ..newton
    };
    let path = smoothing::Options::nonlinear();
    let all = [
        Entry {
            steps: usize::MAX,
            ..entry(Newton(first), "Newton steps converge fastest")
        },
        entry(
            InteriorPoint(interior_point::Options::nonlinear()),
            "a step along the central path takes one factorisation, however singular the Jacobian is",
        ),
        entry(
            ProximalPoint(newton.proximal_point()),
            "proximal-point steps converge on every monotone problem",
        ),
        entry(
            Entropy(path),
            "the smoothed problem may be solvable where the linear ones mislead",
        ),
        entry(
            Newton(newton.least_squares()),
            "least squares give a descent however singular the Jacobian is",
        ),
        entry(
            Newton(newton.undamped()),
            "full steps may leave a local minimum of the merit function",
        ),
    ];
    let suits = |entry: &Entry| match entry.algorithm {
        Newton(_) | ProximalPoint(_) => method != Method::Entropy,
        InteriorPoint(_) => method == Method::Auto,
        Entropy(_) => matches!(method, Method::Auto | Method::Entropy),
    };
    all.into_iter().filter(suits).collect()
}

/// The last attempts, from the best point that the others have found. A slow descent often ends where
/// the first few converge.
pub(in crate::driver) fn from_best_point(settings: &Settings, jacobian: &Matrix) -> Vec<Entry> {
    let again = |entry: Entry| Entry {
        steps: FIRST_TURN,
        reason: "the best point so far may be a better start",
        ..entry
    };
    let first = attempts(settings, jacobian).into_iter().take(MADE_AGAIN);
    first.map(again).collect()
}

/// The only attempt from a point that a continuation has predicted.
pub(in crate::driver) fn corrector(settings: &Settings) -> Entry {
    Entry {
        algorithm: Algorithm::Newton(newton_options(settings).as_corrector()),
        steps: usize::MAX,
        reason: "the start is predicted from the solutions before",
    }
}

pub(in crate::driver) fn newton_options(settings: &Settings) -> josephy::Options {
    josephy::Options {
        tolerance: settings.tolerance,
        ..Default::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_steps_give_way_to_a_path_only_on_a_large_sparse_jacobian() {
        let follows_paths = |n: usize, columns: usize| {
            let mut entries = sprs::TriMatI::new((n, n));
            (0..n * columns).for_each(|k| entries.add_triplet(k % n, k / n, 1.0));
            let first = attempts(&Settings::default(), &entries.to_csr())[0];
            matches!(first.algorithm, Algorithm::Newton(options) if options.follows_paths)
        };
        assert!(follows_paths(128, 1) && !follows_paths(129, 1));
        assert!(follows_paths(150, 51) && !follows_paths(150, 49));
    }
}
