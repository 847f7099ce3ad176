//! Matches rewards to the transitions from one choice to one successor.
//!
//! In a chain, PRISM keeps such transitions apart if their actions differ. It lists their rewards
//! in the same order, but without the actions, and leaves out those that are 0.

use std::collections::HashMap;

use super::entries::Entry;
use super::words::contradiction;
use crate::io::error::Fault;

/// The sum of probability times reward, for `transitions` and `rewards` that share their key.
pub(super) fn expected_reward(transitions: &[Entry], rewards: &[Entry]) -> Result<f64, Fault> {
    let first = rewards[0];
    let (state, choice, successor) = first.key();
    let values = || rewards.iter().map(|reward| reward.number);
    if transitions.len() == rewards.len() {
        let probabilities = transitions.iter().map(|transition| transition.number);
        return Ok(probabilities.zip(values()).map(|(p, r)| p * r).sum());
    }
    let probabilities = by_action(transitions);
    let Some(&probability) = probabilities.first() else {
        let cause = format!(
            "the model has no transition from state {state}, choice {choice} to state {successor}"
        );
        return Err(Fault::at(first.line, cause));
    };
    if rewards.len() > probabilities.len() {
        // A line may be repeated, but not contradicted.
        return match rewards.iter().find(|other| other.number != first.number) {
            None => Ok(first.number * probabilities.iter().sum::<f64>()),
            Some(other) => Err(Fault::at(
                other.line,
                contradiction(other.number, first.number),
            )),
        };
    }
    let is_settled = rewards.len() == probabilities.len()
        || probabilities.iter().all(|&other| other == probability)
        || values().all(|reward| reward == 0.0);
    if !is_settled {
        let cause = format!(
            "state {state} has {} transitions to state {successor}, with different actions and \
             probabilities, but rewards for only {}; add a line with the reward 0 for each of the \
             others, in the order of the transitions, or export the model as .umb",
            probabilities.len(),
            rewards.len()
        );
        return Err(Fault::at(first.line, cause));
    }
    Ok(probabilities.iter().zip(values()).map(|(p, r)| p * r).sum())
}

/// The probability of each action, in the order of their first lines. Lines with the same action
/// are one transition to PRISM.
fn by_action(transitions: &[Entry]) -> Vec<f64> {
    let mut places = HashMap::new();
    let mut probabilities = Vec::new();
    for transition in transitions {
        let place = *places.entry(transition.action).or_insert_with(|| {
            probabilities.push(0.0);
            probabilities.len() - 1
        });
        probabilities[place] += transition.number;
    }
    probabilities
}
