//! The Bellman update of one state.

use std::hint::select_unpredictable;

use super::policy::{Decision, MARGIN};
use super::process::Process;
use crate::problem::Extreme;
use crate::sparse::{greatest, least};

/// The best action of a state, or [`Decision::STOP`], with its Q-value.
#[derive(Clone, Copy)]
pub(super) struct Best {
    pub action: u32,
    pub value: f64,
}

/// The greedy decision of `state`, whose decision is `old`, and its value. Which action is best is
/// as good as random, so no branch depends on it.
#[inline(always)]
pub(super) fn greedy(
    process: &Process,
    extreme: Extreme,
    state: usize,
    old: Decision,
    values: &[f64],
) -> (Decision, f64) {
    let mut best = Best {
        action: Decision::STOP,
        value: process.lower[state],
    };
    let mut kept = best.value.to_bits();
    for action in process.actions(state) {
        let q_value = process.q_value(action, values);
        best.action = select_unpredictable(q_value > best.value, action as u32, best.action);
        best.value = greatest(q_value, best.value);
        kept = select_unpredictable(action as u32 == old.action, q_value.to_bits(), kept);
    }
    let old = (old, f64::from_bits(kept));
    decide(process, extreme, state, old, best, values)
}

/// The decision of `state` and its value, given the `best` action. The `old` one, whose Q-value is
/// `kept`, stays if they differ by rounding alone.
#[inline(always)]
pub(super) fn decide(
    process: &Process,
    extreme: Extreme,
    state: usize,
    (old, kept): (Decision, f64),
    best: Best,
    values: &[f64],
) -> (Decision, f64) {
    // A Q-value near 0 may be what is left of a large reward, and has the rounding of that.
    let reward = |action: u32| {
        process
            .rewards
            .get(action as usize)
            .map_or(0.0, |reward| reward.abs())
    };
    let margin = MARGIN * (best.value.abs() + greatest(reward(best.action), reward(old.action)));
    let changes = (best.value > kept + margin) | (best.value < kept - margin);
    let q_value = select_unpredictable(changes, best.value.to_bits(), kept.to_bits());
    let q_value = f64::from_bits(q_value);

    let mut decision = Decision {
        action: select_unpredictable(changes, best.action, old.action),
        ..old
    };
    decision.at_upper = decision.upper_is_active(process, extreme, (state, q_value), values);
    let upper = process.upper[state];
    let value = if decision.at_upper {
        upper
    } else {
        least(q_value, upper)
    };
    (decision, value)
}
