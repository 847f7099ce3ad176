//! Decides how precisely to evaluate the next policy, and when the steps are over.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::evaluate::Precision;
use super::improve::Improvement;
use super::options::Options;
use crate::methods::control::Controller;

pub(super) enum Next {
    Evaluate(Precision),
    Solved,
    Stalled,
}

pub(super) struct Progress<'a> {
    options: &'a Options,
    control: Controller,
    shift: f64,
    /// The hashes of the policies so far, and whether the last was among those before it.
    seen: FxHashSet<u64>,
    is_repeated: bool,
    /// Whether inexact steps have led back to an earlier policy. Only Howard's own steps, which
    /// cannot cycle, are taken from then on.
    has_cycled: bool,
    /// Whether the last error was small enough to stop at.
    is_small: bool,
    /// The decisions that the last improvement has changed, and the one before it.
    changes: [usize; 2],
}

impl<'a> Progress<'a> {
    pub fn new(options: &'a Options, states: usize) -> Self {
        Self {
            options,
            control: Controller::new(options.steps.control),
            shift: options.first_shift / states as f64,
            seen: FxHashSet::default(),
            is_repeated: false,
            has_cycled: false,
            is_small: false,
            changes: [0; 2],
        }
    }

    /// Takes in the `policy` that an improvement has made. A new one is progress whatever its
    /// error, since there are finitely many, unless it only trades ties within the tolerance.
    /// The steps go on until the gain `is_confirmed`.
    pub fn after(&mut self, improvement: Improvement, policy: &[u32], is_confirmed: bool) -> Next {
        let Improvement { error, changes, .. } = improvement;
        let control = &mut self.control;
        let accuracy = control.options.accuracy;
        self.is_repeated = !self.seen.insert(FxBuildHasher.hash_one(policy));
        self.changes = [changes, self.changes[0]];
        self.has_cycled |= self.is_repeated && changes > 0;
        control.observe(error, !self.is_repeated && error > accuracy.tolerance);
        self.is_small =
            error <= accuracy.target || error <= accuracy.tolerance && control.idle() > 0;
        if self.is_small && is_confirmed {
            return Next::Solved;
        }
        if !control.goes_on() {
            return Next::Stalled;
        }
        let mut forcing = control.final_forcing(error);
        if !(self.is_repeated || self.has_cycled) {
            forcing = forcing.max(control.forcing_after(changes, policy.len()));
        }
        if self.is_small {
            forcing = self.options.confirming_forcing;
        }
        self.shift = (self.options.shift_factor * self.shift).max(self.options.least_shift);
        Next::Evaluate(Precision {
            shift: self.shift,
            forcing: forcing.min(control.options.loose_forcing),
        })
    }

    /// The error that an evaluation with this `precision` is to leave. None could leave far less than
    /// the target.
    pub fn goal(&self, precision: Precision) -> f64 {
        let control = &self.control;
        let least = control.options.final_safety * control.options.accuracy.target;
        (precision.forcing * control.error).max(least)
    }

    /// Whether the error is small enough, and the next evaluation only has to confirm the gain.
    pub fn only_confirms(&self) -> bool {
        self.is_small
    }

    /// Whether sweeps should follow the last changes. They need the gain of an earlier policy. They
    /// cost more than a step that `relaxes`, and join that only if the changes have not halved.
    pub fn is_worth_sweeping(&self, relaxes: bool) -> bool {
        let [last, before] = self.changes;
        let has_gain = self.seen.len() > 1;
        has_gain && !self.has_cycled && last > 0 && (!relaxes || 2 * last > before)
    }

    /// Whether an evaluation that was asked for the final accuracy has not reached it.
    pub fn is_stuck(&self) -> bool {
        self.control.idle() > 1
    }

    /// Whether the policy has come before. Only an evaluation without a shift can then settle it.
    pub fn is_repeated(&self) -> bool {
        self.is_repeated
    }
}
