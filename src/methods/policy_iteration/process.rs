//! Some blocks of a problem with a Z-pattern, read as a Markov decision process.
//!
//! Row a of block i, divided by its diagonal, says `x_i ≥ r_a + Σ_c P_ac x_c`, with the reward
//! `r_a = −q_a / N_ai` and the probabilities `P_ac = −N_ac / N_ai`. So a variable is a *state* and
//! a row is an *action*. The right side is its *Q-value*, and Q − x_i its *advantage*.

use std::ops::Range;

use crate::graph::owners;
use crate::parallel::prefetch;
use crate::problem::ROW_SUM_TOLERANCE;
use crate::sparse::{Csr, Rows, sample};

/// Exit probabilities that differ by this share are the same, but for the rounding of the data.
const SAME_EXIT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Process {
    /// The variable of each state.
    pub variables: Vec<u32>,
    /// State i has the actions `starts[i]..starts[i + 1]`, in the order of its block's rows.
    pub starts: Vec<u32>,
    /// P: the probability that each action leads to each state. Its rows are not sorted.
    pub transitions: Csr,
    /// r, which includes `P_ac x_c` for the variables c outside the process.
    pub rewards: Vec<f64>,
    /// The exit probabilities `e_a = 1 − Σ_c P_ac`, negative where a row is not dominant.
    pub exits: Vec<f64>,
    /// In a game, whether each action is the last reply to a move of the maximiser. Else empty.
    pub ends_move: Vec<bool>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Whether the states are in an order in which nearly all transitions lead to earlier ones.
    pub is_nearly_acyclic: bool,
}

/// Whether an action with this `exit` probability never terminates the process.
#[inline(always)]
pub(super) fn is_stochastic(exit: f64) -> bool {
    (-ROW_SUM_TOLERANCE..=0.0).contains(&exit)
}

/// The probability that an action is absorbed, by termination or by a state whose value is known,
/// and its expected reward with that value.
#[derive(Clone, Copy)]
pub(super) struct Absorption {
    pub probability: f64,
    pub reward: f64,
}

/// The transitions of a process, seen from where they lead.
pub(super) struct Predecessors {
    /// Pᵀ: row i holds the actions that lead to state i, with their probabilities.
    pub actions: Csr,
    /// The state of each action.
    pub owners: Vec<u32>,
}

/// A march goes through the states in no order of memory, and would wait for it half of the time.
impl Predecessors {
    /// Prefetches the owners of the actions that lead to `state`, and what is `known` of those.
    #[inline(always)]
    pub fn prefetch_actions(&self, state: usize, known: &[Absorption]) {
        for &action in &self.actions.columns[self.actions.rows().span(state)] {
            prefetch(&self.owners, action as usize);
            prefetch(known, action as usize);
        }
    }
}

impl Process {
    /// The number of states.
    pub fn len(&self) -> usize {
        self.variables.len()
    }

    #[inline(always)]
    pub fn actions(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    #[inline(always)]
    pub fn transitions(&self) -> Rows<'_> {
        Rows {
            offsets: &self.transitions.offsets,
            columns: &self.transitions.columns,
            values: &self.transitions.values,
            width: self.transitions.width,
        }
    }

    pub fn predecessors(&self) -> Predecessors {
        Predecessors {
            actions: self.transitions().transpose(),
            owners: owners(&self.starts),
        }
    }

    /// The multiplications of a sweep.
    pub fn sweep_work(&self) -> f64 {
        (self.transitions.values.len() + self.rewards.len()) as f64
    }

    /// Whether a minimiser has a choice of replies somewhere.
    pub fn is_game(&self) -> bool {
        self.ends_move.contains(&false)
    }

    /// Whether `Σ_c P_ac ≤ 1` for every action a.
    pub fn is_substochastic(&self) -> bool {
        self.exits.iter().all(|&exit| exit >= -ROW_SUM_TOLERANCE)
    }

    /// Whether the process can stop on a bound, or ends sooner after some actions than after others,
    /// as it does in a state that it may stay in. If not, it is merely discounted, as one whose state
    /// includes the hour of the day.
    pub fn has_goal(&self) -> bool {
        let exit = self.exits[0];
        let differs = |other: &f64| (other - exit).abs() > SAME_EXIT * exit;
        let mut bounds = self.lower.iter().chain(&self.upper);
        exit <= 0.0 || self.exits.iter().any(differs) || bounds.any(|bound| bound.is_finite())
    }

    /// Whether most actions neither terminate nor cost anything, as where the values are
    /// probabilities of reaching a goal. Nothing then keeps a policy from loops that it hardly ever
    /// leaves.
    pub fn has_free_loops(&self) -> bool {
        let actions = sample(self.rewards.len());
        let free = actions
            .clone()
            .filter(|&a| self.exits[a] <= 0.0 && self.rewards[a] == 0.0);
        2 * free.count() > actions.count()
    }

    /// `|r_a| + Σ_c P_ac |v_c|`, the scale of the rounding in the Q-value of `action`.
    pub fn q_magnitude(&self, action: usize, values: &[f64]) -> f64 {
        let add = |sum, next: usize, p: f64| sum + p * values[next].abs();
        self.transitions()
            .fold(action, self.rewards[action].abs(), add)
    }

    /// `r_a + Σ_c P_ac v_c` for the `action` a and the `values` v.
    #[inline(always)]
    pub fn q_value(&self, action: usize, values: &[f64]) -> f64 {
        let add = |sum, next: usize, p| sum + p * values[next];
        self.transitions().fold(action, self.rewards[action], add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_process_that_is_merely_discounted_has_no_goal() {
        let has_goal = |exits: [f64; 2], lower: f64| {
            let process = Process {
                exits: exits.into(),
                lower: vec![lower],
                ..Process::default()
            };
            process.has_goal()
        };
        let free = f64::NEG_INFINITY;
        assert!(!has_goal([0.1, 0.10009], free) && has_goal([0.1, 0.10011], free));
        assert!(has_goal([0.1; 2], 0.0) && has_goal([0.0; 2], free));
    }
}
