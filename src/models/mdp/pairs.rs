//! The user's state-action pairs, validated. Their transitions are copied only if they must be.

use super::goal::Goal;
use super::solution::{MdpSolution, Policy};
use super::total::{self, Nonterminating};
use crate::driver::{Settings, SolveError};
use crate::models::error::{ModelError, require};
use crate::problem::{Mdp, ROW_SUM_TOLERANCE, check_size};
use crate::sparse::{Csr, Rows};

/// A row of transition probabilities for each pair.
#[derive(Clone, Debug)]
pub(crate) enum Transitions<'a> {
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Borrowed(Rows<'a>),
    Owned(Csr),
}

impl Transitions<'_> {
    fn rows(&self) -> Rows<'_> {
        match self {
            Self::Borrowed(rows) => *rows,
            Self::Owned(csr) => csr.rows(),
        }
    }
}

/// The allowed pairs sorted by state, which are the actions of an [`Mdp`].
#[derive(Clone, Debug)]
pub(crate) struct Pairs<'a> {
    starts: Vec<u32>,
    transitions: Transitions<'a>,
    /// The user's rewards times `sign`, which is −1 if they are costs.
    rewards: Vec<f64>,
    pub(super) sign: f64,
    /// The [origin](Self::origin) of each action, or nothing if the actions are the pairs.
    origins: Vec<(u32, u32)>,
}

impl<'a> Pairs<'a> {
    /// Pair k belongs to `states[k]`, and has `rewards[k]` and row k of `transitions`, whose
    /// columns are states in any order. The rewards are costs if the `goal` is the least value.
    pub fn new(
        states: &[usize],
        rewards: &[f64],
        transitions: Transitions<'a>,
        goal: Goal,
    ) -> Result<Self, ModelError> {
        let rows = transitions.rows();
        check_shapes(states, rewards, rows)?;
        let sign = goal.sign();
        let signed = |&reward: &f64| match goal {
            Goal::Min if reward.is_infinite() => f64::NEG_INFINITY,
            _ => sign * reward,
        };
        let mut pairs = Self {
            starts: Vec::new(),
            rewards: rewards.iter().map(signed).collect(),
            transitions,
            sign,
            origins: Vec::new(),
        };
        pairs.starts = first_actions(states, &pairs.rewards, pairs.transitions.rows().width)?;
        if !(states.is_sorted() && pairs.are_all_usable()) {
            pairs.rearrange(states)?;
        }
        Ok(pairs)
    }

    /// Whether every pair is allowed and valid, and has no stored zero.
    fn are_all_usable(&self) -> bool {
        let rows = self.transitions.rows();
        let is_usable = |pair: usize| {
            let (total, is_positive) =
                rows.fold(pair, (0.0, true), |(total, is_positive), _, p| {
                    (total + p, is_positive & (p > 0.0))
                });
            is_positive && total <= 1.0 + ROW_SUM_TOLERANCE && self.rewards[pair].is_finite()
        };
        (0..self.rewards.len()).all(is_usable)
    }

    /// Validates the allowed pairs, and copies them in the order of their `states`.
    fn rearrange(&mut self, states: &[usize]) -> Result<(), ModelError> {
        let rows = self.transitions.rows();
        let mut next_action = self.starts.clone();
        let mut offered = vec![0; rows.width];
        self.origins = vec![(0, 0); self.starts[rows.width] as usize];
        for (pair, &state) in states.iter().enumerate() {
            if self.rewards[pair] != f64::NEG_INFINITY {
                self.origins[next_action[state] as usize] = (pair as u32, offered[state]);
                next_action[state] += 1;
            }
            offered[state] += 1;
        }
        let mut copy = Csr::with_width(rows.width);
        copy.columns.reserve(rows.values.len());
        copy.values.reserve(rows.values.len());
        let mut rewards = Vec::with_capacity(self.origins.len());
        for &(pair, place) in &self.origins {
            let pair = pair as usize;
            let name = || action_name(states[pair], place as usize);
            check_pair(self.rewards[pair], rows.row(pair), name)?;
            for (next, probability) in rows.row(pair).filter(|entry| entry.1 > 0.0) {
                copy.push(next, probability);
            }
            copy.end_row();
            rewards.push(self.rewards[pair]);
        }
        self.rewards = rewards;
        self.transitions = Transitions::Owned(copy);
        Ok(())
    }

    pub(super) fn mdp(&self) -> Mdp<'_> {
        Mdp {
            starts: &self.starts,
            transitions: self.transitions.rows(),
            rewards: &self.rewards,
        }
    }

    /// The pair behind an `action` of `state`, and its place among the pairs of that state.
    pub(super) fn origin(&self, state: usize, action: usize) -> (usize, usize) {
        match self.origins.get(action) {
            Some(&(pair, place)) => (pair as usize, place as usize),
            None => (action, action - self.starts[state] as usize),
        }
    }

    fn policy(&self, solution: MdpSolution) -> Policy {
        solution.into_policy(self.sign, |state, action| self.origin(state, action))
    }

    /// The expected total reward, with a `discount` in [0, 1].
    pub fn solve(&self, discount: f64, settings: &Settings) -> Result<Policy, SolveError> {
        let solution = total::solve(self.mdp(), discount, Nonterminating::TotalReward, settings)?;
        Ok(self.policy(solution))
    }
}

pub(crate) fn check_discount(discount: f64) -> Result<(), ModelError> {
    require((0.0..=1.0).contains(&discount), || {
        format!("the discount must lie in [0, 1], not {discount}")
    })
}

fn action_name(state: usize, place: usize) -> String {
    format!("state {state}, action {place} (counted from 0)")
}

fn check_shapes(states: &[usize], rewards: &[f64], rows: Rows<'_>) -> Result<(), ModelError> {
    let count = rows.height();
    require(states.len() == count && rewards.len() == count, || {
        format!(
            "there are {} states, {} rewards and {count} rows of transitions; each pair needs one of each",
            states.len(),
            rewards.len()
        )
    })?;
    require(rows.width <= count, || {
        format!(
            "{} states have only {count} actions between them",
            rows.width
        )
    })?;
    // The Bellman equation adds a diagonal entry to each row.
    Ok(check_size(count, rows.values.len() + count)?)
}

/// Where the actions of each of `n` states begin, once the allowed pairs are sorted by state.
fn first_actions(states: &[usize], rewards: &[f64], n: usize) -> Result<Vec<u32>, ModelError> {
    let mut starts = vec![0; n + 1];
    for (pair, (&state, &reward)) in states.iter().zip(rewards).enumerate() {
        require(state < n, || {
            format!("pair {pair} belongs to state {state}, but there are only {n} states")
        })?;
        starts[state + 1] += u32::from(reward != f64::NEG_INFINITY);
    }
    for state in 0..n {
        require(starts[state + 1] > 0, || {
            format!("state {state} (counted from 0) has no action that is allowed")
        })?;
        starts[state + 1] += starts[state];
    }
    Ok(starts)
}

fn check_pair(
    reward: f64,
    mut row: impl Iterator<Item = (usize, f64)> + Clone,
    name: impl Fn() -> String,
) -> Result<(), ModelError> {
    let total: f64 = row.clone().map(|entry| entry.1).sum();
    require(reward.is_finite(), || {
        format!("{} has the reward {reward}", name())
    })?;
    require(row.all(|entry| entry.1 >= 0.0), || {
        format!("{} has a negative or NaN probability", name())
    })?;
    require(total <= 1.0 + ROW_SUM_TOLERANCE, || {
        format!(
            "the probabilities of {} add up to {total}, which is more than 1",
            name()
        )
    })
}
