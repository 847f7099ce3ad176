//! The test behind `solved` for the average reward: the multichain optimality equations
//!
//! ```text
//! max_a Σ_c P_ac (g_c − g_i) = 0
//! max_a (r_a − g_i + Σ_c P_ac (h_c − h_i)) = 0,    over the actions that attain the first
//! ```
//!
//! for the gain g and the bias h in each state i, where the policy attains both maxima (Puterman,
//! Markov Decision Processes, section 9.1).
//!
//! Each action is tested on two scales: that of the whole process, and that of the gains which it
//! leads to. So a huge penalty loosens only the rows that it enters.

use std::ops::Range;

use crate::parallel;
use crate::problem::Mdp;
use crate::sparse::{greatest, max_abs};

/// A residual may be this many times larger beside the gain than beside the terms of its row.
pub(crate) const GAIN_ALLOWANCE: f64 = 1e3;

/// Actions are tied in the first equation up to this share of the scale. It lies well above the
/// error that linear solves leave in g.
pub(crate) const GAIN_TIE: f64 = 1e-9;

/// Rewards of both signs that cancel leave a gain of less than this share of a usual one.
pub(crate) const ROUNDING_OF_GAIN: f64 = 1e-13;

/// The sizes of the rewards of a process, by quantiles, which a few huge ones do not move.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RewardSizes {
    /// The median of |r| over all actions.
    pub of_all: f64,
    /// The first decile of |r| over the best action of each state, unless that is 0. It holds even
    /// if most states have only penalties. If all are 0, it is that of the other rewards.
    pub of_best: f64,
}

impl RewardSizes {
    pub fn of(mdp: Mdp<'_>) -> Self {
        let best = |state| {
            mdp.rewards[mdp.actions(state)]
                .iter()
                .copied()
                .reduce(greatest)
        };
        let best = (0..mdp.states()).filter_map(best);
        let is_paid = |reward: &f64| *reward != 0.0;
        let all = || mdp.rewards.iter().copied();
        let of_best = quantile(best.filter(is_paid), 10);
        Self {
            of_all: quantile(all(), 2),
            of_best: if of_best > 0.0 {
                of_best
            } else {
                quantile(all().filter(is_paid), 10)
            },
        }
    }

    /// The scale of a whole process whose largest gain has this `magnitude`. If that and most rewards
    /// are 0, the other rewards have to set it.
    fn whole_scale(self, magnitude: f64) -> f64 {
        let scale = magnitude + self.of_all;
        if scale > 0.0 { scale } else { self.of_best }
    }

    /// The lesser of the two scales of the test, where all states have this `gain`.
    pub fn least_scale(self, gain: f64) -> f64 {
        self.whole_scale(gain.abs()).min(gain.abs() + self.of_best)
    }
}

/// The magnitude that the first of so many equal `parts` of the `values` reaches, or 0 for none.
fn quantile(values: impl Iterator<Item = f64>, parts: usize) -> f64 {
    let mut magnitudes: Vec<u64> = values.map(|value| value.abs().to_bits()).collect();
    match magnitudes.len() {
        0 => 0.0,
        count => f64::from_bits(*magnitudes.select_nth_unstable((count - 1) / parts).1),
    }
}

/// The largest errors of a gain, a bias and a policy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AverageResidual {
    /// A residual over `terms + GAIN_ALLOWANCE · scale`, which must be within the tolerance.
    pub backward: f64,
    /// The state in which that is largest.
    pub state: usize,
    /// A residual over the scale alone.
    pub plain: f64,
}

impl AverageResidual {
    fn merge(self, other: Self) -> Self {
        let worse = if other.backward > self.backward {
            other
        } else {
            self
        };
        Self {
            plain: self.plain.max(other.plain),
            ..worse
        }
    }
}

/// The equations of a process at a gain.
pub(crate) struct Equations<'a> {
    mdp: Mdp<'a>,
    gain: &'a [f64],
    /// Then the first equation holds for every action, and need not be evaluated.
    is_gain_constant: bool,
    sizes: RewardSizes,
    /// `‖g‖∞ + median |r|`.
    whole_scale: f64,
    absolute_tolerance: f64,
}

/// The first equation in the row of one action.
#[derive(Clone, Copy)]
pub(crate) struct GainRow {
    /// `Σ_c P_c (g_c − g_i)`.
    pub change: f64,
    /// The scales of the whole process and of this row.
    scales: [f64; 2],
}

impl GainRow {
    pub fn least_scale(self) -> f64 {
        self.scales[0].min(self.scales[1])
    }

    /// The least of the scales on which the action is tied, if it is on any.
    fn tied_scale(self) -> Option<f64> {
        let scales = self.scales.into_iter();
        scales
            .filter(|scale| self.change >= -GAIN_TIE * scale)
            .reduce(f64::min)
    }
}

impl<'a> Equations<'a> {
    pub fn new(mdp: Mdp<'a>, gain: &'a [f64], sizes: RewardSizes, absolute_tolerance: f64) -> Self {
        Self {
            mdp,
            gain,
            is_gain_constant: gain.windows(2).all(|pair| pair[0] == pair[1]),
            sizes,
            whole_scale: sizes.whole_scale(max_abs(gain)),
            absolute_tolerance,
        }
    }

    #[inline(always)]
    pub fn gain_row(&self, state: usize, action: usize) -> GainRow {
        let own = self.gain[state];
        let (change, reached) = if self.is_gain_constant {
            (0.0, 0.0)
        } else {
            self.mdp
                .transitions
                .fold(action, (0.0, 0.0), |(change, reached), next, p| {
                    let gain = self.gain[next];
                    (change + p * (gain - own), reached + p * gain.abs())
                })
        };
        let own_scale = greatest(own.abs(), reached) + self.sizes.of_best;
        GainRow {
            change,
            scales: [self.whole_scale, own_scale],
        }
    }

    /// The residual of the second equation in the row of `action`.
    #[inline(always)]
    pub fn bias_row(&self, state: usize, action: usize, bias: &[f64]) -> f64 {
        self.mdp.advantage(state, action, bias) - self.gain[state]
    }

    /// The errors in the row of `action`, which are also those below 0 if it `is_taken`.
    #[inline(always)]
    pub fn of_action(
        &self,
        state: usize,
        action: usize,
        bias: &[f64],
        is_taken: bool,
    ) -> AverageResidual {
        let mut found = AverageResidual::default();
        let mut add = |residual: f64, terms: &dyn Fn() -> f64, scale: f64| {
            let excess = if is_taken { residual.abs() } else { residual } - self.absolute_tolerance;
            if excess > 0.0 || excess.is_nan() {
                let over = |size: f64| {
                    Some(excess / size).filter(|_| size.is_finite() && excess.is_finite())
                };
                found = found.merge(AverageResidual {
                    backward: over(terms() + GAIN_ALLOWANCE * scale).unwrap_or(f64::INFINITY),
                    plain: over(scale).unwrap_or(f64::INFINITY),
                    state,
                });
            }
        };
        let row = self.gain_row(state, action);
        add(row.change, &|| 0.0, row.least_scale());
        let scale = if is_taken {
            Some(row.least_scale())
        } else {
            row.tied_scale()
        };
        if let Some(scale) = scale {
            let terms = || self.mdp.terms(state, action, bias);
            add(self.bias_row(state, action, bias), &terms, scale);
        }
        found
    }

    /// The largest errors of all rows, for a `policy` whose actions count over all states.
    pub fn residual(&self, bias: &[f64], policy: &[usize]) -> AverageResidual {
        let of_states = |states: Range<usize>, ()| {
            let mut found = AverageResidual::default();
            for state in states {
                for action in self.mdp.actions(state) {
                    found =
                        found.merge(self.of_action(state, action, bias, action == policy[state]));
                }
            }
            found
        };
        let n = self.mdp.states();
        let chunk = self.mdp.transitions.chunk(n);
        parallel::reduce_by(chunk, n, (), of_states, AverageResidual::merge)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::MdpBuilder;

    /// State 0 may stay for 1 or go to state 1, which pays `better`. State 2 pays a huge penalty.
    fn error(better: f64, gain: f64, bias: f64, action: usize) -> f64 {
        let mut process = MdpBuilder::default();
        process.begin(3);
        for actions in [&[(1.0, 0), (0.0, 1)][..], &[(better, 1)], &[(-1e15, 2)]] {
            for &(reward, next) in actions {
                process.push(reward, [(next, 1.0)].into_iter());
            }
            process.end_state();
        }
        let (mdp, gain) = (process.mdp(), [gain, better, -1e15]);
        let equations = Equations::new(mdp, &gain, RewardSizes::of(mdp), 0.0);
        equations
            .residual(&[bias, 0.0, 0.0], &[action, 2, 3])
            .backward
    }

    #[test]
    fn a_huge_penalty_hides_no_error_in_other_rows() {
        assert_eq!(error(2.0, 2.0, -2.0, 1), 0.0);
        let wrong = [
            error(1.000_001, 1.0, 0.0, 0),
            error(2.0, 2.000_001, -2.0, 1),
            error(2.0, 2.0, -2.000_001, 1),
            error(2.0, 2.0, -2.0, 0),
            error(2.0, 2.0, f64::NAN, 1),
        ];
        assert!(wrong.iter().all(|&error| error > 1e-10), "{wrong:?}");
    }

    #[test]
    fn the_second_equation_holds_only_for_actions_that_keep_the_gain() {
        assert!(error(0.5, 1.0, -7.0, 0) < 1e-16);
        assert!(error(1.0, 1.0, -7.0, 0) > 1e-3);
    }
}
