//! Decides how accurately to evaluate, how far to damp predictions, and when the steps are over.

use std::cmp::Ordering;

use super::evaluate::Exactness;
use super::options::{Options, SafeguardOptions};
use super::sweep::SweepReport;
use crate::methods::control::Controller;
use crate::sparse::max_abs;

/// With a smaller error, the decisions that still change are mere ties.
const TIE_ERROR: f64 = 16.0 * f64::EPSILON;

/// A step also makes progress if Σ v rises by this times Σ |v|, which is above its rounding.
const LEAST_INCREASE: f64 = 1e-14;

/// The highest sum of values so far.
pub(super) struct Record(f64);

impl Default for Record {
    fn default() -> Self {
        Self(f64::NEG_INFINITY)
    }
}

impl Record {
    /// Takes in these `values`, and returns how their sum compares with the record, beyond rounding.
    pub fn compare(&mut self, values: impl Iterator<Item = f64>) -> Ordering {
        let add = |(sum, size), value: f64| (sum + value, size + value.abs());
        let (sum, size) = values.fold((0.0, 0.0), add);
        if sum > self.0 + LEAST_INCREASE * size {
            self.0 = sum;
            Ordering::Greater
        } else if sum < self.0 - LEAST_INCREASE * size {
            Ordering::Less
        } else {
            Ordering::Equal
        }
    }
}

/// Whether the values are final after a sweep with this `report`. Exact evaluations go on to the
/// exact decisions, even where the test would already pass.
pub(super) fn is_final(control: &Controller, exactness: Exactness, report: SweepReport) -> bool {
    let is_settled = match exactness {
        Exactness::Failed => false,
        Exactness::Inexact => true,
        Exactness::Exact => report.changes == 0 || report.error <= TIE_ERROR || control.idle() > 0,
    };
    let accuracy = control.options.accuracy;
    let is_stuck = control.idle() > 1 && report.error <= accuracy.tolerance;
    is_settled && (report.error <= accuracy.target || is_stuck)
}

pub(super) struct Progress {
    pub control: Controller,
    safeguard: SafeguardOptions,
    highest_sum: Record,
    has_free_loops: bool,
    /// Whether the policy being evaluated holds a prediction.
    is_predicted: bool,
    is_safeguarded: bool,
    has_distrusted: bool,
    /// The steps in a row that changed only which upper bounds are active.
    bound_steps: usize,
}

impl Progress {
    /// If the process [has free loops](super::process::Process::has_free_loops), every evaluation
    /// is accurate: an inexact one leads to nearly closed classes, whose residuals hide large
    /// errors.
    pub fn new(options: &Options, has_free_loops: bool) -> Self {
        let mut control = Controller::new(options.control);
        if has_free_loops {
            control.forcing = options.safeguard.forcing;
        }
        Self {
            has_free_loops,
            control,
            safeguard: options.safeguard,
            highest_sum: Record::default(),
            is_predicted: false,
            is_safeguarded: false,
            has_distrusted: false,
            bound_steps: 0,
        }
    }

    /// Takes in the `values` of a policy, and the error that the first sweep found in them. Plain
    /// steps with exact evaluations never lower a value.
    pub fn evaluated(&mut self, values: &[f64], error: f64) {
        let trend = self.highest_sum.compare(values.iter().copied());
        if self.is_predicted && trend.is_lt() {
            self.control.damp();
        }
        self.bound_steps = 0;
        self.control.observe(error, trend.is_gt());
        if self.control.idle() == self.safeguard.patience && !self.is_safeguarded {
            self.is_safeguarded = true;
            self.highest_sum = Record::default();
        }
    }

    /// Whether the values [are final](is_final). Those that rest on a weakly active upper bound may
    /// be too high.
    pub fn is_final(&self, exactness: Exactness, report: SweepReport) -> bool {
        is_final(&self.control, exactness, report) && !report.released
    }

    /// Whether to do only what is sure to converge, as in Hoffman and Karp's method for games: no
    /// predictions, accurate solves, and no new actions until the active upper bounds have settled.
    pub fn is_safeguarded(&self) -> bool {
        self.is_safeguarded
    }

    /// Whether the `new` values have fallen far below the `old`, and if so safeguards the steps. An
    /// inexact solve can lead to a nearly closed class, from whose values they would start anew.
    pub fn rejects(&mut self, old: &[f64], new: &[f64]) -> bool {
        let fall =
            || old.iter().zip(new).map(|(old, new)| old - new).sum::<f64>() / old.len() as f64;
        let explained = self.safeguard.decrease_per_error * self.control.error;
        let share = explained.max(self.safeguard.least_decrease);
        let rejects = share < 1.0 && fall() > share * max_abs(old);
        if rejects {
            self.begin_safeguard();
        }
        rejects
    }

    /// Whether the `new` values dwarf the `old` for the first time, and if so safeguards the steps.
    /// The values of a nearly closed class have no digit, so they may also be far too high.
    pub fn distrusts(&mut self, old: &[f64], new: &[f64]) -> bool {
        if self.has_distrusted || self.has_free_loops {
            return false;
        }
        let limit = self.safeguard.most_growth * max_abs(old);
        let distrusts = limit.is_normal() && max_abs(new) > limit;
        self.has_distrusted |= distrusts;
        if distrusts {
            self.begin_safeguard();
        }
        distrusts
    }

    fn begin_safeguard(&mut self) {
        self.control.error = 1.0;
        self.is_safeguarded = true;
        self.highest_sum = Record::default();
        self.control.forcing = self.control.forcing.min(self.safeguard.forcing);
    }

    /// Takes in a step that changed only which upper bounds are active.
    pub fn count_bound_step(&mut self) {
        self.bound_steps += 1;
    }

    pub fn goes_on(&self) -> bool {
        self.control.goes_on() && self.bound_steps < self.safeguard.most_bound_steps
    }

    /// The share of the predicted move of the free boundary to make, if any.
    pub fn damping(&self) -> Option<f64> {
        self.control.damping().filter(|_| !self.is_safeguarded)
    }

    /// Takes in the improvement of a policy with this `error`, which made so many `changes` among
    /// `n` decisions.
    pub fn improved(&mut self, error: f64, changes: usize, n: usize, is_predicted: bool) {
        let is_careful = self.is_safeguarded || self.has_free_loops;
        let forcing = self.control.next_forcing(error, changes, n);
        self.control.forcing = forcing.min(if is_careful {
            self.safeguard.forcing
        } else {
            self.control.options.loose_forcing
        });
        self.is_predicted = is_predicted;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(errors: &[f64]) -> Progress {
        let mut progress = Progress::new(&Options::default(), false);
        for &error in errors {
            progress.evaluated(&[1.0, 1.0], error);
        }
        progress
    }

    #[test]
    fn idle_steps_are_safeguarded_and_then_end() {
        let [early, late, last] = [4, 5, 11].map(|steps| after(&vec![1e-3; steps]));
        assert!(!early.is_safeguarded() && early.damping().is_some());
        assert!(late.is_safeguarded() && late.damping().is_none() && late.goes_on());
        assert!(last.goes_on() && !after(&[1e-3; 16]).goes_on());
    }

    #[test]
    fn values_that_dwarf_the_last_are_distrusted_once() {
        assert!(!after(&[]).distrusts(&[0.0], &[1e15]));
        let mut progress = after(&[0.1]);
        assert!(!progress.distrusts(&[1.0], &[1e7]) && progress.distrusts(&[1.0], &[1e9]));
        assert!(progress.is_safeguarded() && !progress.distrusts(&[1.0], &[1e9]));
    }

    #[test]
    fn a_decrease_is_rejected_only_if_the_error_cannot_explain_it() {
        assert!(!after(&[0.1]).rejects(&[1.0, 1.0], &[0.0, 0.0]));
        let mut progress = after(&[1e-6]);
        assert!(!progress.rejects(&[1.0, 1.0], &[1.0, 0.99]) && !progress.is_safeguarded());
        assert!(progress.rejects(&[1.0, 1.0], &[1.0, 0.0]) && progress.is_safeguarded());
    }
}
