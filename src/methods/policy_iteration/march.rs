//! A first policy, by marching outward from the states that can terminate.
//!
//! The state of highest value is settled next, as in Dijkstra's method and in fast marching. An
//! action is valued at `(r + Σ P_c v_c) / (e + Σ P_c)`, summed over the settled states c, as if its
//! other transitions were self-loops. That is exact where a best action leads only to better
//! states, as in shortest paths and upwind schemes, and a good guess where it mostly does.
//!
//! Each state takes an action that may terminate, or that may lead to a state settled before it. So
//! the policy is *proper*: it terminates with probability 1, and `I − P` is nonsingular.

use super::policy::{Decision, Policy};
use super::process::{Absorption, Predecessors, Process};
use super::queue::Queue;
use crate::parallel::CHUNK;
use crate::sparse::least;
use crate::stop::{Stop, Stopped};

/// The best that is known of a state.
#[derive(Clone, Copy)]
struct Label {
    value: f64,
    upper: f64,
    action: u32,
    is_settled: bool,
}

struct March {
    known: Vec<Absorption>,
    labels: Vec<Label>,
    queue: Queue,
}

/// Fills `policy`. The states from which no policy terminates are left with the value −∞.
pub(super) fn march(process: &Process, policy: &mut Policy, stop: &Stop) -> Result<(), Stopped> {
    debug_assert!(process.is_substochastic());
    let (predecessors, mut march) = if process.len() > CHUNK {
        crate::parallel::join(|| process.predecessors(), || March::new(process))
    } else {
        (process.predecessors(), March::new(process))
    };
    stop.check()?;
    let mut settled = 0;
    while settled < process.len()
        && let Some(state) = march.queue.pop()
    {
        if std::mem::replace(&mut march.labels[state].is_settled, true) {
            continue;
        }
        stop.check_in_round(settled)?;
        settled += 1;
        if let Some(next) = march.queue.peek() {
            predecessors.prefetch_actions(next, &march.known);
        }
        march.relax(&predecessors, state);
    }
    policy.stop_all(process);
    for (state, label) in march.labels.iter().enumerate() {
        policy.values[state] = label.value;
        policy.decisions[state].action = label.action;
    }
    Ok(())
}

impl Label {
    /// Takes `action` if what is `known` of it is the best so far, and returns whether it is.
    #[inline(always)]
    fn consider(&mut self, action: usize, known: Absorption) -> bool {
        let value = least(known.reward / known.probability, self.upper);
        let is_better = value > self.value;
        if is_better {
            self.value = value;
            self.action = action as u32;
        }
        is_better
    }
}

impl March {
    /// Values each state by its lower bound and by the actions that may terminate at once.
    fn new(process: &Process) -> Self {
        let mut march = Self {
            known: Vec::with_capacity(process.rewards.len()),
            labels: Vec::with_capacity(process.len()),
            queue: Queue::default(),
        };
        for state in 0..process.len() {
            let mut label = Label {
                value: process.lower[state],
                upper: process.upper[state],
                action: Decision::STOP,
                is_settled: false,
            };
            for action in process.actions(state) {
                let known = Absorption {
                    probability: process.exits[action].max(0.0),
                    reward: process.rewards[action],
                };
                march.known.push(known);
                if known.probability > 0.0 {
                    label.consider(action, known);
                }
            }
            march.labels.push(label);
            if label.value > f64::NEG_INFINITY {
                march.queue.push_initial(state, label.value);
            }
        }
        march.queue.begin(process.len());
        march
    }

    /// Values anew the actions that lead to the state that was just `settled`.
    fn relax(&mut self, predecessors: &Predecessors, settled: usize) {
        let value = self.labels[settled].value;
        // The actions of a state are adjacent, and it is queued once for all of them.
        let mut improved = None;
        let leading = predecessors.actions.rows();
        for (action, p) in leading.row(settled) {
            let state = predecessors.owners[action] as usize;
            let label = &mut self.labels[state];
            if label.is_settled {
                continue;
            }
            leading.prefetch(state);
            let known = &mut self.known[action];
            known.probability += p;
            known.reward += p * value;
            if label.consider(action, *known)
                && let Some(other) = improved.replace(state).filter(|&other| other != state)
            {
                self.queue.push(other, self.labels[other].value);
            }
        }
        if let Some(state) = improved {
            self.queue.push(state, self.labels[state].value);
        }
    }
}
