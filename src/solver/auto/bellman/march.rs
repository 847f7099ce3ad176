//! A first policy, by marching outward from the ends of the process.
//!
//! The state of highest value is settled next, as in Dijkstra's method and in fast marching. An
//! action is valued as if its moves to unsettled states stayed where they are. That is exact where
//! a best action leads only to better states, as in shortest paths and upwind schemes, and a good
//! guess where it mostly does.
//!
//! Each state takes an action that may end, or that may lead to a state settled before it. So the
//! policy is *proper*: it ends with certainty, and its linear system is regular.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::policy::Policy;
use super::process::{Arrivals, Process};
use crate::problem::least;
use crate::stop::{Stop, Stopped};

/// The part of an action that is known: the chance that it ends or reaches a settled state, and
/// what it earns by then.
#[derive(Clone, Copy)]
struct Known {
    chance: f64,
    earned: f64,
}

/// A state in the queue. Of equal values the one offered first wins, which keeps paths short.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    value: i64,
    turn: Reverse<u32>,
    state: u32,
}

struct March<'a> {
    process: &'a Process,
    policy: &'a mut Policy,
    known: Vec<Known>,
    is_settled: Vec<bool>,
    /// The offers that need no other state, with the best last. They may be many, and are sorted
    /// once so that the heap holds only the front.
    openings: Vec<Offer>,
    front: BinaryHeap<Offer>,
    turn: u32,
}

/// Fills `policy`. The states that no policy brings to an end are left with the value −∞.
pub(super) fn march(process: &Process, policy: &mut Policy, stop: &Stop) -> Result<(), Stopped> {
    debug_assert!(process.is_substochastic());
    let arrivals = process.arrivals();
    stop.check()?;
    let mut march = March::open(process, policy);
    let mut settled = 0;
    while let Some(state) = march.settle_next() {
        stop.check_in_round(settled)?;
        settled += 1;
        march.inform(arrivals, state);
    }
    Ok(())
}

impl<'a> March<'a> {
    /// Values each state by its lower bound and by the actions that may end at once.
    fn open(process: &'a Process, policy: &'a mut Policy) -> Self {
        policy.stop_all(process);
        let mut march = Self {
            process,
            policy,
            known: Vec::with_capacity(process.rewards.len()),
            is_settled: vec![false; process.len()],
            openings: Vec::new(),
            front: BinaryHeap::new(),
            turn: 0,
        };
        for state in 0..process.len() {
            for action in process.actions(state) {
                march.known.push(Known {
                    chance: process.exits[action].max(0.0),
                    earned: process.rewards[action],
                });
                if process.exits[action] > 0.0 {
                    march.consider(state, action);
                }
            }
            if march.policy.values[state] > f64::NEG_INFINITY {
                let offer = march.offer(state);
                march.openings.push(offer);
            }
        }
        march.openings.sort_unstable();
        march
    }

    /// Takes `action` if it is the best of its state so far, and returns whether it is.
    #[inline(always)]
    fn consider(&mut self, state: usize, action: usize) -> bool {
        let known = self.known[action];
        let value = least(known.earned / known.chance, self.process.upper[state]);
        let is_better = value > self.policy.values[state];
        if is_better {
            self.policy.values[state] = value;
            self.policy.decisions[state].action = action as u32;
        }
        is_better
    }

    fn offer(&mut self, state: usize) -> Offer {
        self.turn = self.turn.wrapping_add(1);
        // As in `f64::total_cmp`, these integers are in the order of the numbers.
        let bits = self.policy.values[state].to_bits() as i64;
        Offer {
            value: bits ^ ((bits >> 63) & i64::MAX),
            turn: Reverse(self.turn),
            state: state as u32,
        }
    }

    fn settle_next(&mut self) -> Option<usize> {
        loop {
            let offer = if self.front.peek() > self.openings.last() {
                self.front.pop()
            } else {
                self.openings.pop()
            };
            let state = offer?.state as usize;
            if !std::mem::replace(&mut self.is_settled[state], true) {
                return Some(state);
            }
        }
    }

    /// Values anew the actions that lead to the state that was just `settled`.
    fn inform(&mut self, arrivals: &Arrivals, settled: usize) {
        let value = self.policy.values[settled];
        // The actions of a state are adjacent, and it is offered once for all of them.
        let mut improved = None;
        for (action, chance) in arrivals.actions.rows().row(settled) {
            let state = arrivals.owners[action] as usize;
            if self.is_settled[state] {
                continue;
            }
            self.known[action].chance += chance;
            self.known[action].earned += chance * value;
            if self.consider(state, action)
                && let Some(other) = improved.replace(state).filter(|&other| other != state)
            {
                self.enqueue(other);
            }
        }
        if let Some(state) = improved {
            self.enqueue(state);
        }
    }

    fn enqueue(&mut self, state: usize) {
        let offer = self.offer(state);
        self.front.push(offer);
    }
}
