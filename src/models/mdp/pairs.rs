//! The user's state-action pairs, validated. Their transitions are copied only if they must be.

use rustc_hash::FxHashSet;
use sprs::{CsMatI, SpIndex};

use super::goal::Goal;
use super::horizon::{Horizon, Schedule};
use super::solution::{MdpSolution, Policy};
use super::total::{self, Nonterminating};
use super::{average, finite};
use crate::driver::{Settings, SolveError};
use crate::models::error::{ModelError, require};
use crate::problem::{Mdp, ProblemError, ROW_SUM_TOLERANCE, check_room, check_size, narrow};
use crate::sparse::{Csr, Rows, least};

const HOW_TO_FORBID: &str =
    "if that action is not available there, give it the reward -inf, or the cost inf";

const FOR_A_GENERATOR: &str = ". The row looks like one of a generator, whose entries are rates. In \
    continuous time, with the discount rate rho and the rate of leaving lambda = -Q[s, s], drop that entry \
    and divide the others by lambda, divide the rate of reward by rho + lambda, and give each pair its own \
    discount beta = lambda / (rho + lambda)";

/// A row of transition probabilities for each pair.
#[derive(Clone, Debug)]
pub(crate) enum Transitions<'a> {
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Borrowed(Rows<'a>),
    Owned(Csr),
}

impl Transitions<'_> {
    pub(super) fn new<I: SpIndex, P: SpIndex>(
        matrix: CsMatI<f64, I, P>,
    ) -> Result<Self, ProblemError> {
        let width = matrix.cols();
        let (offsets, columns, values) = narrow(matrix)?.into_raw_storage();
        Ok(Self::Owned(Csr {
            offsets,
            columns,
            values,
            width,
        }))
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        match self {
            Self::Borrowed(rows) => *rows,
            Self::Owned(csr) => csr.rows(),
        }
    }
}

/// How the pairs of a state are listed.
#[derive(Clone, Copy)]
pub(super) struct Listing<'a> {
    /// All pairs in their order within each state, unless that is the user's.
    pub order: Option<&'a [usize]>,
    /// The name of a pair in messages, given also its place among those of its state.
    pub name: &'a dyn Fn(usize, usize) -> String,
}

/// The allowed pairs sorted by state, which are the actions of an [`Mdp`].
#[derive(Clone, Debug)]
pub(crate) struct Pairs<'a> {
    starts: Vec<u32>,
    transitions: Transitions<'a>,
    /// The user's rewards times `sign`, which is −1 if they are costs.
    rewards: Vec<f64>,
    pub(super) sign: f64,
    /// The number of the user's pairs, with the forbidden ones.
    count: usize,
    /// The [origin](Self::origin) of each action, or nothing if the actions are the pairs.
    origins: Vec<(u32, u32)>,
    /// The least sum of the probabilities of an action.
    least_total: f64,
    /// Whether the user has given some action no probability at all.
    has_empty_row: bool,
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
        let listing = Listing {
            order: None,
            name: &|pair, place| action_name(states[pair], place),
        };
        Self::listed(states, rewards, transitions, (goal, listing))
    }

    /// The same with another `listing` than the user's.
    pub(super) fn listed(
        states: &[usize],
        rewards: &[f64],
        transitions: Transitions<'a>,
        (goal, listing): (Goal, Listing<'_>),
    ) -> Result<Self, ModelError> {
        let rows = transitions.rows();
        check_shapes(states, rewards, rows)?;
        let sign = goal.sign();
        let mut pairs = Self {
            starts: Vec::new(),
            rewards: rewards.iter().map(|&reward| signed(sign, reward)).collect(),
            count: rewards.len(),
            transitions,
            sign,
            origins: Vec::new(),
            least_total: 1.0,
            has_empty_row: false,
        };
        pairs.starts = first_actions(states, &pairs.rewards, pairs.transitions.rows().width)?;
        let is_in_order = listing.order.is_none() && states.is_sorted();
        pairs.least_total = match is_in_order.then(|| pairs.least_total_if_usable()) {
            Some(Some(total)) => total,
            _ => pairs.rearrange(states, listing)?,
        };
        pairs.has_empty_row = pairs.least_total == 0.0;
        Ok(pairs)
    }

    /// The least sum of probabilities, if every pair is allowed and valid and has no stored zero.
    fn least_total_if_usable(&self) -> Option<f64> {
        let rows = self.transitions.rows();
        (0..self.rewards.len()).try_fold(1.0, |so_far, pair| {
            let (total, is_positive) =
                rows.fold(pair, (0.0, true), |(total, is_positive), _, p| {
                    (total + p, is_positive & (p > 0.0))
                });
            let is_valid = total <= 1.0 + ROW_SUM_TOLERANCE && self.rewards[pair].is_finite();
            (is_positive && is_valid).then(|| least(total, so_far))
        })
    }

    /// Validates the allowed pairs, and copies them in the order of their `states`. Returns the
    /// least sum of probabilities.
    fn rearrange(&mut self, states: &[usize], listing: Listing<'_>) -> Result<f64, ModelError> {
        let rows = self.transitions.rows();
        let mut next_action = self.starts.clone();
        let mut offered = vec![0; rows.width];
        self.origins = vec![(0, 0); self.starts[rows.width] as usize];
        for pair in (0..states.len()).map(|k| listing.order.map_or(k, |order| order[k])) {
            let state = states[pair];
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
        let mut least_total = 1.0;
        for &(pair, place) in &self.origins {
            let pair = pair as usize;
            let name = || (listing.name)(pair, place as usize);
            least_total = least(
                checked_total((states[pair], self.rewards[pair]), rows.row(pair), name)?,
                least_total,
            );
            for (next, probability) in rows.row(pair).filter(|entry| entry.1 > 0.0) {
                copy.push(next, probability);
            }
            copy.end_row();
            rewards.push(self.rewards[pair]);
        }
        self.rewards = rewards;
        self.transitions = Transitions::Owned(copy);
        Ok(least_total)
    }

    /// Replaces the rewards by new values for the user's pairs.
    pub(super) fn set_rewards(&mut self, values: &[f64]) -> Result<(), ModelError> {
        require(values.len() == self.count, || {
            format!(
                "there are {} rewards for {} pairs",
                values.len(),
                self.count
            )
        })?;
        let pair = |action: usize| self.pair(action);
        let actions = 0..self.rewards.len();
        let rewards: Vec<f64> = actions
            .map(|action| signed(self.sign, values[pair(action)]))
            .collect();
        if let Some(action) = rewards.iter().position(|reward| !reward.is_finite()) {
            let (name, value) = (self.name(action), values[pair(action)]);
            return Err(ModelError::Invalid(format!(
                "{name} was allowed at first, but has the reward {value}"
            )));
        }
        let allowed = values
            .iter()
            .filter(|&&value| signed(self.sign, value) != f64::NEG_INFINITY);
        require(allowed.count() == rewards.len(), || {
            "a pair that was forbidden at first must stay so".into()
        })?;
        self.rewards = rewards;
        Ok(())
    }

    /// Takes a discount for each of the user's pairs. Returns the greatest, and multiplies the
    /// probabilities of each action by its own over that.
    pub fn discount_each(&mut self, discounts: &[f64]) -> Result<f64, ModelError> {
        require(discounts.len() == self.count, || {
            let (given, count) = (discounts.len(), self.count);
            format!("there are {given} discounts for {count} rewards")
        })?;
        let actions = 0..self.rewards.len();
        let own: Vec<f64> = actions.map(|action| discounts[self.pair(action)]).collect();
        if let Some(action) = own.iter().position(|own| !(0.0..=1.0).contains(own)) {
            let (pair, value) = (self.pair(action), own[action]);
            return Err(ModelError::Invalid(format!(
                "discount {pair} (counted from 0) must lie in [0, 1], not {value}"
            )));
        }
        let greatest = own.iter().copied().fold(0.0, f64::max);
        if own.iter().all(|&own| own == greatest) {
            return Ok(greatest);
        }
        let rows = self.transitions.rows();
        let mut copy = Csr::with_width(rows.width);
        for (action, own) in own.into_iter().enumerate() {
            let discounted = rows.row(action).map(|(next, p)| (next, own / greatest * p));
            copy.extend(discounted.filter(|entry| entry.1 > 0.0));
            copy.end_row();
            self.least_total = least(copy.rows().norm(action), self.least_total);
        }
        self.transitions = Transitions::Owned(copy);
        Ok(greatest)
    }

    /// The user's pair behind an `action`.
    fn pair(&self, action: usize) -> usize {
        let origin = self.origins.get(action);
        origin.map_or(action, |origin| origin.0 as usize)
    }

    pub(super) fn mdp(&self) -> Mdp<'_> {
        Mdp {
            starts: &self.starts,
            transitions: self.transitions.rows(),
            rewards: &self.rewards,
        }
    }

    /// The pair behind an `action` of `state`, and its place among the pairs of that state.
    fn origin(&self, state: usize, action: usize) -> (usize, usize) {
        match self.origins.get(action) {
            Some(&(pair, place)) => (pair as usize, place as usize),
            None => (action, action - self.starts[state] as usize),
        }
    }

    fn state_of(&self, action: usize) -> usize {
        self.starts
            .partition_point(|&start| start as usize <= action)
            - 1
    }

    fn name(&self, action: usize) -> String {
        let state = self.state_of(action);
        action_name(state, self.origin(state, action).1)
    }

    /// A warning if one of the `taken` actions has a row of zeros that may be meant to make it
    /// unavailable: its state has a way to go on, and so has that action in some other state. A goal
    /// and an action that stops in every state do not count.
    fn warn_of_empty_row(&self, taken: &[usize]) -> Option<String> {
        if !self.has_empty_row {
            return None;
        }
        let mdp = self.mdp();
        let goes_on = |&action: &usize| !mdp.transitions.span(action).is_empty();
        let mut is_suspect = vec![false; self.rewards.len()];
        let place = |state, action| self.origin(state, action).1;
        let places_that_go_on: FxHashSet<usize> = (0..mdp.states())
            .flat_map(|state| {
                mdp.actions(state)
                    .filter(goes_on)
                    .map(move |action| place(state, action))
            })
            .collect();
        for state in
            (0..mdp.states()).filter(|&state| mdp.actions(state).any(|action| goes_on(&action)))
        {
            for action in mdp.actions(state).filter(|action| !goes_on(action)) {
                is_suspect[action] = places_that_go_on.contains(&place(state, action));
            }
        }
        let action = *taken.iter().find(|&&action| is_suspect[action])?;
        Some(format!(
            "The policy takes {}, whose probabilities are all 0, so that it ends the process; {HOW_TO_FORBID}.",
            self.name(action)
        ))
    }

    pub(super) fn policy(&self, solution: MdpSolution) -> Policy {
        solution.into_policy(self.sign, |state, action| self.origin(state, action))
    }

    /// The expected total reward, with a `discount` in [0, 1].
    pub fn solve(&self, discount: f64, settings: &Settings) -> Result<Policy, SolveError> {
        let solution = total::solve(self.mdp(), discount, Nonterminating::TotalReward, settings)?;
        Ok(self.total_policy(solution))
    }

    /// The user's policy for a `solution` of that.
    pub(super) fn total_policy(&self, mut solution: MdpSolution) -> Policy {
        let warning = self.warn_of_empty_row(&solution.actions);
        solution.report.warnings.extend(warning);
        self.policy(solution)
    }

    /// The expected total reward of each period of a `horizon`, with a `discount` in [0, 1].
    pub fn solve_finite(
        &self,
        discount: f64,
        horizon: &Horizon,
        settings: &Settings,
    ) -> Result<Schedule, ModelError> {
        let mut schedule = finite::solve(self.mdp(), (discount, self.sign), horizon, settings)?;
        schedule
            .report
            .warnings
            .extend(self.warn_of_empty_row(&schedule.pairs));
        if !self.origins.is_empty() {
            for action in &mut schedule.pairs {
                *action = self.origins[*action].0 as usize;
            }
        }
        Ok(schedule)
    }

    /// The long-run average reward, which needs a process that never ends.
    pub fn solve_average(&self, settings: &Settings) -> Result<Policy, ModelError> {
        let mdp = self.mdp();
        let mut totals =
            (0..self.rewards.len()).map(|action| (action, mdp.transitions.norm(action)));
        if self.least_total < 1.0 - ROW_SUM_TOLERANCE
            && let Some((action, total)) =
                totals.find(|&(_, total)| total < 1.0 - ROW_SUM_TOLERANCE)
        {
            let cure = if total == 0.0 {
                HOW_TO_FORBID
            } else {
                "add an absorbing state for the rest"
            };
            return Err(ModelError::Invalid(format!(
                "the probabilities of {} add up to {total}, but for the average reward they must add up to 1; \
                 {cure}",
                self.name(action)
            )));
        }
        Ok(self.policy(average::solve(mdp, settings)?))
    }
}

/// The reward for the user's `value`, which is a cost if `sign` is −1.
fn signed(sign: f64, value: f64) -> f64 {
    if sign < 0.0 && value.is_infinite() {
        f64::NEG_INFINITY
    } else {
        sign * value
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
    check_size(count, rows.values.len() + count)?;
    Ok(check_room(count, rows.values.len() + count)?)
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

/// Validates a pair of `state`, and returns the sum of its probabilities.
fn checked_total(
    (state, reward): (usize, f64),
    row: impl Iterator<Item = (usize, f64)> + Clone,
    name: impl Fn() -> String,
) -> Result<f64, ModelError> {
    let total: f64 = row.clone().map(|entry| entry.1).sum();
    require(reward.is_finite(), || {
        format!("{} has the reward {reward}", name())
    })?;
    require(row.clone().all(|entry| entry.1 >= 0.0), || {
        let are_rates = row.clone().all(|(next, rate)| next == state || rate >= 0.0);
        let size: f64 = row.clone().map(|entry| entry.1.abs()).sum();
        let is_generator = are_rates && total <= ROW_SUM_TOLERANCE * size;
        let cure = if is_generator { FOR_A_GENERATOR } else { "" };
        format!("{} has a negative or NaN probability{cure}", name())
    })?;
    require(total <= 1.0 + ROW_SUM_TOLERANCE, || {
        format!(
            "the probabilities of {} add up to {total}, which is more than 1",
            name()
        )
    })?;
    Ok(total)
}
