//! Shapley's update of one state.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::methods::policy_iteration::greedy::{Best, decide};
use crate::methods::policy_iteration::policy::Decision;
use crate::methods::policy_iteration::process::Process;
use crate::problem::Extreme;
use crate::sparse::{greatest, least};

/// Who may change a decision. The lower bound is a move of the maximiser, and the upper bound a
/// reply to any move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Minimiser,
    Both,
}

/// The decision of `state` that is preferred to the `old` one in this `turn`, and its value. Which action
/// is best is as good as random, so no branch depends on it.
#[inline(always)]
pub(super) fn update(
    process: &Process,
    turn: Turn,
    state: usize,
    old: Decision,
    values: &[f64],
) -> (Decision, f64) {
    let mut best = Best {
        action: Decision::STOP,
        value: process.lower[state],
    };
    let mut kept = best.value.to_bits();
    let actions = match turn {
        Turn::Both => process.actions(state),
        Turn::Minimiser if old.action == Decision::STOP => 0..0,
        Turn::Minimiser => {
            best.value = f64::NEG_INFINITY;
            replies(process, old.action as usize)
        }
    };
    let (mut reply, mut worst) = (old.action, f64::INFINITY);
    for action in actions {
        let q_value = process.q_value(action, values);
        kept = select_unpredictable(action as u32 == old.action, q_value.to_bits(), kept);
        reply = select_unpredictable(q_value < worst, action as u32, reply);
        worst = least(q_value, worst);
        // Before the last reply to a move this is −∞, and after it the next move starts from +∞.
        let limit = LIMITS[usize::from(process.ends_move[action])];
        let of_move = least(worst, limit);
        best.action = select_unpredictable(of_move > best.value, reply, best.action);
        best.value = greatest(of_move, best.value);
        worst = greatest(worst, limit);
    }
    let old = (old, f64::from_bits(kept));
    decide(process, Extreme::Least, state, old, best, values)
}

/// By whether an action ends its move.
const LIMITS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// All replies to the move that `action` is a reply to.
#[inline(always)]
fn replies(process: &Process, action: usize) -> Range<usize> {
    let (before, after) = process.ends_move.split_at(action);
    let goes_on = |&&ends: &&bool| !ends;
    let first = action - before.iter().rev().take_while(goes_on).count();
    first..action + 1 + after.iter().take_while(goes_on).count()
}
