//! How exactly each linear problem is solved.
//!
//! A step should leave the share η of the error, where η is what the curvature of F leaves anyway.
//! With quadratic convergence that is `(‖d_k‖ / ‖d_{k−1}‖)⁴` for the step after d_k.

use crate::methods::control::Exactness;

/// The backward error for a solver that gains nothing from a looser one, and after a failure.
const TIGHT: f64 = 1e-10;
/// That of the first problem, which gives its step to a tenth on a mesh of 500 × 500.
const FIRST: f64 = 1e-6;
/// No backward error is looser, since the active set would be left to chance. It is also the first
/// where the error is measured in the energy norm.
const LOOSEST: f64 = 1e-3;
/// The largest η. Newton steps from afar seldom gain more, so nothing is lost by it.
const MOST_FORCING: f64 = 0.2;
/// η is this share of the prediction, as a step that falls short costs a whole Jacobian.
const SAFETY: f64 = 0.3;
/// The last step aims at this share of the tolerance, since its length is only predicted.
const FINAL_SAFETY: f64 = 0.1;

/// What the last step has shown, in the units of that step.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    /// ‖d‖∞.
    pub step: f64,
    /// The backward error that a relative error of 1 in such a step would show as.
    pub backward: f64,
}

pub(super) enum Forcing {
    First,
    Tight,
    /// After a step by an iterative solver, with its length over that of the step before.
    After(Lengths, f64),
}

impl Forcing {
    pub fn observe(&mut self, lengths: Lengths) {
        let ratio = match *self {
            Self::After(before, _) => lengths.step / before.step,
            Self::First | Self::Tight => 1.0,
        };
        *self = Self::After(lengths, ratio.min(1.0));
    }

    /// The backward error for the next problem, in a run that is to reach this `tolerance`.
    pub fn next(&self, has_energy: bool, tolerance: f64) -> (f64, Exactness) {
        let (first, exactness) = if has_energy {
            (LOOSEST, Exactness::InEnergy)
        } else {
            (FIRST, Exactness::Backward)
        };
        match *self {
            Self::First => (first, exactness),
            Self::Tight => (TIGHT, Exactness::Full),
            Self::After(Lengths { step, backward }, ratio) => {
                let forcing = (SAFETY * ratio.powi(4)).min(MOST_FORCING);
                let sufficient = FINAL_SAFETY * tolerance / (step * ratio.powi(2));
                // A NaN gives the tight one.
                let wanted = TIGHT.max(forcing * backward).max(sufficient);
                (wanted.min(LOOSEST), exactness)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_tighten_as_the_steps_shrink_but_not_beyond_need() {
        let mut forcing = Forcing::First;
        let tolerances = [1.0, 0.5, 0.05, 5e-6].map(|step| {
            forcing.observe(Lengths {
                step,
                backward: 1e-3,
            });
            forcing.next(false, 1e-12).0
        });
        for (found, wanted) in tolerances.into_iter().zip([2e-4, 1.875e-5, 3e-8, LOOSEST]) {
            assert!((found / wanted - 1.0).abs() < 1e-9, "{tolerances:?}");
        }
    }
}
