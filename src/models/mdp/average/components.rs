//! The first stage: the gain and a bias of each end component, without the actions that leave it.

use super::run::Run;
use crate::graph::EndComponents;
use crate::methods::Accuracy;
use crate::methods::policy_iteration::average::{AverageReward, Iterate, Options};
use crate::problem::{Mdp, MdpBuilder};
use crate::sparse::argmin;
use crate::status::Status;
use crate::verify::ROUNDING_OF_GAIN;

/// The share of the tolerance that policy iteration aims at, which gives the gain eleven digits.
const TARGET_FACTOR: f64 = 0.01;

/// Sets the gain, the bias and the policy in each of the `components`, and returns their gains.
/// An error is the limit that has ended the run.
pub(super) fn solve(run: &mut Run<'_>, components: &EndComponents) -> Result<Vec<f64>, Status> {
    let tolerance = run.settings.tolerance;
    let target = TARGET_FACTOR * tolerance;
    let accuracy = Accuracy { tolerance, target };
    let options = Options::new(accuracy, run.settings.max_iterations, run.sizes);
    let mut method = AverageReward::new(run.settings.backend);
    let mut part = Part::default();
    let mut gains = Vec::new();
    for (round, states) in components.iter().enumerate() {
        run.ledger.usage.stop.check_in_round(round)?;
        if let &[state] = states {
            gains.push(take_best_loop(run, state as usize, &components.actions));
            continue;
        }
        let mdp = if components.is_everything() {
            run.mdp
        } else {
            part.cut(run.mdp, states, &components.actions)
        };
        let outcome = method.solve(mdp, &options, &mut run.ledger.usage);
        let found = &method.iterate;
        let gain = zero_if_cancelled(mdp, found, run.sizes.of_best);
        for (place, &state) in states.iter().enumerate() {
            let action = found.policy[place] as usize;
            run.gain[state as usize] = gain;
            run.bias[state as usize] = found.bias[place];
            run.policy[state as usize] = part.actions.get(action).copied().unwrap_or(action);
        }
        // The components do not depend on each other, so their steps count side by side.
        run.ledger.iterations = run.ledger.iterations.max(method.steps);
        if !method.is_gain_confirmed {
            run.policy_error = f64::INFINITY;
        }
        run.stall = outcome?.map(|stall| stall.0).or(run.stall);
        gains.push(gain);
    }
    Ok(gains)
}

/// The gain that was `found`, or 0 if it is only rounding. Where most rewards are 0, the test would
/// take that rounding for the scale of the process. A tiny gain from rewards of one sign stays.
fn zero_if_cancelled(mdp: Mdp<'_>, found: &Iterate, usual_reward: f64) -> f64 {
    let mut rewards = found
        .policy
        .iter()
        .map(|&action| mdp.rewards[action as usize]);
    let is_tiny = found.gain.abs() <= ROUNDING_OF_GAIN * usual_reward;
    let has_both_signs =
        rewards.clone().any(|reward| reward > 0.0) && rewards.any(|reward| reward < 0.0);
    if is_tiny && has_both_signs {
        0.0
    } else {
        found.gain
    }
}

/// Solves a component of one `state`, whose `loops` are marked, and returns its gain.
fn take_best_loop(run: &mut Run<'_>, state: usize, loops: &[bool]) -> f64 {
    let rewards = run.mdp.rewards;
    let cost = |action: usize| {
        if loops[action] {
            -rewards[action]
        } else {
            f64::INFINITY
        }
    };
    let (best, _) = argmin(run.mdp.actions(state), cost);
    run.policy[state] = best;
    run.gain[state] = rewards[best];
    rewards[best]
}

/// One end component as a process of its own.
#[derive(Default)]
struct Part {
    process: MdpBuilder,
    /// The action of the whole process behind each of its own.
    actions: Vec<usize>,
    /// Its own number for each of its states.
    places: Vec<u32>,
}

impl Part {
    fn cut(&mut self, mdp: Mdp<'_>, states: &[u32], kept: &[bool]) -> Mdp<'_> {
        self.places.resize(mdp.states(), 0);
        for (place, &state) in states.iter().enumerate() {
            self.places[state as usize] = place as u32;
        }
        self.process.begin(states.len());
        self.actions.clear();
        for &state in states {
            for action in mdp.actions(state as usize).filter(|&action| kept[action]) {
                let row = mdp.transitions.row(action);
                let row = row.map(|(next, p)| (self.places[next] as usize, p));
                self.process.push(mdp.rewards[action], row);
                self.actions.push(action);
            }
            self.process.end_state();
        }
        self.process.mdp()
    }
}
