//! The best decision of one state.

use std::hint::select_unpredictable;

use super::policy::Decision;
use super::process::Process;
use crate::problem::{Extreme, greatest, least};

/// A new action must be better by this share of the value. Keeping the old one in a tie is what
/// keeps a policy proper.
pub(super) const MARGIN: f64 = 4.0 * f64::EPSILON;

/// The best decision of `state`, whose decision is `old`, and its worth. Which action is best is as
/// good as random, so no branch depends on it.
#[inline(always)]
pub(super) fn decide(
    process: &Process,
    extreme: Extreme,
    state: usize,
    old: Decision,
    values: &[f64],
) -> (Decision, f64) {
    let mut best = process.lower[state];
    let mut best_action = Decision::STOP;
    let mut kept = best.to_bits();
    for action in process.actions(state) {
        let worth = process.worth(action, values);
        best_action = select_unpredictable(worth > best, action as u32, best_action);
        best = greatest(worth, best);
        kept = select_unpredictable(action as u32 == old.action, worth.to_bits(), kept);
    }
    let margin = MARGIN * best.abs();
    let changes = best > f64::from_bits(kept) + margin;
    let worth = f64::from_bits(select_unpredictable(changes, best.to_bits(), kept));

    // A cap that only ties would hold up a loop that is worth less in the least solution.
    let upper = process.upper[state];
    let is_capped = match (extreme, old.is_capped) {
        (_, false) => worth > upper + 2.0 * margin,
        (Extreme::Least, true) => worth > upper + margin,
        (Extreme::Greatest, true) => worth >= upper - margin,
    };
    let decision = Decision {
        action: select_unpredictable(changes, best_action, old.action),
        is_capped,
    };
    let value = if is_capped {
        upper
    } else {
        least(worth, upper)
    };
    (decision, value)
}
