//! Value iteration in place, which carries the changes of a step further and so spares evaluations.
//!
//! From the bias of a policy it only raises h, so no closed class that it makes has a lower gain.

use std::collections::VecDeque;

use super::improve::best_action;
use super::iterate::Iterate;
use super::options::Options;
use crate::graph::ActionGraph;
use crate::problem::Mdp;
use crate::stop::{Stop, Stopped};

/// Follows the `first` changes of a step by Gauss–Seidel sweeps in both directions. If those do not
/// settle, the changes travel across the order of the states, and are followed by a queue.
pub(super) fn sweep(
    (mdp, graph): (Mdp<'_>, &ActionGraph<'_>),
    iterate: &mut Iterate,
    first: usize,
    options: &Options,
    stop: &Stop,
) -> Result<(), Stopped> {
    let n = mdp.states();
    let mut changed = Vec::new();
    for _ in 0..options.swept_actions * n / (2 * mdp.rewards.len()) {
        stop.check()?;
        changed.clear();
        for k in 0..2 * n {
            let state = k.min(2 * n - 1 - k);
            if update(mdp, iterate, state) {
                changed.push(state);
            }
        }
        if changed.len() as f64 <= options.settled_changes * first as f64 {
            return Ok(());
        }
    }
    let mut queue = VecDeque::from(changed);
    let mut updates = 0;
    while let Some(state) = queue
        .pop_front()
        .filter(|_| updates < options.queued_updates * n)
    {
        for predecessor in graph.predecessors(state).map(|action| graph.owner(action)) {
            stop.check_in_round(updates)?;
            updates += 1;
            if update(mdp, iterate, predecessor) {
                queue.push_back(predecessor);
            }
        }
    }
    Ok(())
}

/// Gives `state` its best action and the bias of that. Returns whether the action is new.
#[inline(always)]
fn update(mdp: Mdp<'_>, iterate: &mut Iterate, state: usize) -> bool {
    let old = iterate.policy[state] as usize;
    let (action, advantage) = best_action(mdp, (state, old), mdp.actions(state), &iterate.bias);
    iterate.bias[state] += advantage - iterate.gain;
    iterate.policy[state] = action as u32;
    action != old
}
