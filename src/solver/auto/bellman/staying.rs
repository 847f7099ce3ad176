//! Loops that neither earn nor lose, which are why a problem can have many solutions.
//!
//! If some states can stay among themselves without falling below certain values, then a solution
//! lies above those values, and the greatest one does. They can serve as lower bounds, which turns
//! staying for ever into stopping.

use super::decide::MARGIN;
use super::process::{Process, is_endless};
use crate::graph::staying_actions;

/// An action ties with computed values if it is within this share of them.
pub(super) const COMPUTED_TIE: f64 = 1e-13;

/// What each action of `state` that never ends gains over the `levels`, over the size of its terms.
fn gains<'a>(
    process: &'a Process,
    state: usize,
    levels: &'a [f64],
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let endless = process
        .actions(state)
        .filter(|&action| is_endless(process.exits[action]));
    endless.map(move |action| {
        let size = levels[state].abs() + process.rewards[action].abs() + f64::MIN_POSITIVE;
        (
            action,
            (process.worth(action, levels) - levels[state]) / size,
        )
    })
}

/// Whether an action of `state` that never ends gains over the `levels`.
pub(super) fn can_gain(process: &Process, state: usize, levels: &[f64]) -> bool {
    gains(process, state, levels).any(|(_, gain)| gain > MARGIN)
}

/// The `eligible` states that can stay among themselves by actions that fall short of the `levels` by
/// the share `tie` at most.
pub(super) fn staying_at(
    process: &Process,
    levels: &[f64],
    tie: f64,
    eligible: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let mut allowed = vec![false; process.rewards.len()];
    for state in (0..process.len()).filter(|&state| eligible(state)) {
        for (action, gain) in gains(process, state, levels) {
            allowed[action] = gain >= -tie;
        }
    }
    if !allowed.contains(&true) {
        return Vec::new();
    }
    let stays = staying_actions(&process.starts, process.moves(), &mut allowed);
    (0..process.len()).filter(|&state| stays[state]).collect()
}
