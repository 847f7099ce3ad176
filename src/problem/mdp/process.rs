//! A Markov decision process whose reward is to be maximised.

use std::ops::Range;

use crate::sparse::{Csr, Rows};

/// The states, actions, transition probabilities P and rewards r of a process.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mdp<'a> {
    /// State i has the actions `starts[i]..starts[i + 1]`, at least one.
    pub starts: &'a [u32],
    /// A row of positive probabilities for each action. Its columns may be unsorted and repeated.
    pub transitions: Rows<'a>,
    pub rewards: &'a [f64],
}

impl Mdp<'_> {
    pub fn states(&self) -> usize {
        self.transitions.width
    }

    #[inline(always)]
    pub fn actions(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    /// `r + Σ_c P_c (h_c − h_i)` for an `action` of `state` i and the `bias` h. The differences
    /// spare it the rounding of a large h, and of probabilities that do not add up to exactly 1.
    #[inline(always)]
    pub fn advantage(&self, state: usize, action: usize, bias: &[f64]) -> f64 {
        let own = bias[state];
        let add = |sum, next: usize, p: f64| sum + p * (bias[next] - own);
        self.transitions.fold(action, self.rewards[action], add)
    }

    /// `|r| + Σ_{c≠i} P_c |h_c|`, the scale of the rounding in an [advantage](Self::advantage).
    #[inline(always)]
    pub fn terms(&self, state: usize, action: usize, bias: &[f64]) -> f64 {
        let add = |sum, next: usize, p: f64| {
            sum + if next == state {
                0.0
            } else {
                p * bias[next].abs()
            }
        };
        self.transitions
            .fold(action, self.rewards[action].abs(), add)
    }
}

/// An [`Mdp`] that owns its arrays, and is written one state after the other.
#[derive(Clone, Debug, Default)]
pub(crate) struct MdpBuilder {
    starts: Vec<u32>,
    transitions: Csr,
    rewards: Vec<f64>,
}

impl MdpBuilder {
    /// Starts on a process of so many `states`, and keeps the buffers.
    pub fn begin(&mut self, states: usize) {
        self.starts.clear();
        self.starts.push(0);
        self.transitions.clear(states);
        self.rewards.clear();
    }

    /// Adds an action to the state being written.
    pub fn push(&mut self, reward: f64, transitions: impl Iterator<Item = (usize, f64)>) {
        for (next, probability) in transitions {
            self.transitions.push(next, probability);
        }
        self.transitions.end_row();
        self.rewards.push(reward);
    }

    pub fn end_state(&mut self) {
        self.starts.push(self.rewards.len() as u32);
    }

    pub fn mdp(&self) -> Mdp<'_> {
        Mdp {
            starts: &self.starts,
            transitions: self.transitions.rows(),
            rewards: &self.rewards,
        }
    }
}
