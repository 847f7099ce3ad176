//! Keeps a policy proper: from every state it must terminate, so its chain has no closed class.
//!
//! The value of a proper policy is at most that of any solution. So a solution that is such a value
//! is the least one. Exact improvements close a class only if its gain, the mean reward per period,
//! is positive. Rounding and inexact solves may close one with zero gain, and are undone.

use super::chain::Chain;
use super::incremental::PolicyChain;
use super::policy::{Decision, Policy};
use super::process::Process;
use super::task::Outcome;
use crate::methods::flow::Stall;
use crate::problem::Sign;
use crate::stop::{Stop, Stopped};

/// An advantage is rounding up to this share of the values.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

const CLOSED_CLASS: Stall = Stall("the policy has a closed class that cannot be opened");

#[derive(Default)]
pub(super) struct Properness {
    /// The decisions of the last policy, and of the first.
    last: Vec<Decision>,
    first: Vec<Decision>,
}

impl Properness {
    /// Takes the proper policy that a run of steps begins with.
    pub fn begin(&mut self, policy: &Policy) {
        self.first.clone_from(&policy.decisions);
        self.last.clone_from(&policy.decisions);
    }

    /// Opens every closed class of `policy`, and makes `graph` follow it. The last policy had the
    /// `evaluated` values. Returns how the steps end if a class stays closed.
    pub fn restore(
        &mut self,
        process: &Process,
        (policy, graph): (&mut Policy, &mut PolicyChain),
        evaluated: &[f64],
        clear_advantage: f64,
        stop: &Stop,
    ) -> Result<Option<Outcome>, Stopped> {
        let Self { last, first } = self;
        loop {
            graph.follow(process, &policy.decisions, stop)?;
            let closed = graph.closed_classes();
            if closed.is_empty() {
                last.clone_from(&policy.decisions);
                return Ok(None);
            }
            for class in closed.iter().map(|&k| graph.classes.nodes(k as usize)) {
                if has_positive_gain(&graph.chain, &policy.values, class, clear_advantage) {
                    if !activate_upper(process, policy, class) {
                        return Ok(Some(Outcome::Infinite(Sign::Plus, class.to_vec())));
                    }
                } else if !undo_ties(process, class, &mut policy.decisions, last, evaluated)
                    && !undo(class, &mut policy.decisions, last, first)
                {
                    return Ok(Some(Outcome::Stalled(CLOSED_CLASS)));
                }
            }
            stop.check()?;
        }
    }
}

/// Whether the gain `πᵀr` of a closed `class` is positive, where π is its stationary distribution.
/// It equals `πᵀ(r + P v − v)` for any `values` v, so the rewards or the advantages may show that.
fn has_positive_gain(chain: &Chain, values: &[f64], class: &[u32], clear: f64) -> bool {
    let states = || class.iter().map(|&state| state as usize);
    let rewards = || states().map(|state| chain.reward(state));
    let advantages = || states().map(|state| chain.q_value(state, values) - values[state]);
    let size = states().fold(0.0, |size, state| values[state].abs().max(size));
    let improves = advantages().all(|advantage| advantage >= -ROUNDING * size)
        && advantages().any(|advantage| advantage > clear * size);
    rewards().any(|reward| reward > 0.0) && (improves || rewards().all(|reward| reward >= 0.0))
}

/// Activates the upper bound of the state of `class` that is nearest to its own, if any has one.
fn activate_upper(process: &Process, policy: &mut Policy, class: &[u32]) -> bool {
    let gap = |state: usize| process.upper[state] - policy.values[state];
    let nearest = class
        .iter()
        .map(|&state| state as usize)
        .filter(|&state| gap(state).is_finite())
        .min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
    if let Some(state) = nearest {
        policy.decisions[state].at_upper = true;
    }
    nearest.is_some()
}

/// Gives their `last` action again to the states of `class` whose new one was no better at the
/// `evaluated` values, so that only plain improvements stay. Returns whether there were any.
fn undo_ties(
    process: &Process,
    class: &[u32],
    decisions: &mut [Decision],
    last: &[Decision],
    evaluated: &[f64],
) -> bool {
    let mut any = false;
    for &state in class {
        let state = state as usize;
        let action = decisions[state].action as usize;
        let old = Decision {
            at_upper: false,
            ..last[state]
        };
        let advantage = process.q_value(action, evaluated) - old.q_value(process, state, evaluated);
        if old != decisions[state] && advantage <= ROUNDING * process.q_magnitude(action, evaluated)
        {
            decisions[state] = old;
            any = true;
        }
    }
    any
}

/// Gives `class` its `last` actions again or, if it has those, its `first` decisions. Returns
/// whether that changed anything.
fn undo(
    class: &[u32],
    decisions: &mut [Decision],
    last: &mut [Decision],
    first: &[Decision],
) -> bool {
    let states = || class.iter().map(|&state| state as usize);
    if states().any(|state| decisions[state].action != last[state].action) {
        for state in states() {
            decisions[state].action = last[state].action;
        }
        return true;
    }
    let differs = states().any(|state| decisions[state] != first[state]);
    for state in states() {
        decisions[state] = first[state];
        last[state] = first[state];
    }
    differs
}
