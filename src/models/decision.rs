//! Discounted Markov decision processes as Bellman equations.

use sprs::{CsMatI, SpIndex};

use super::error::{ModelError, require};
use crate::problem::{Active, Csr, Problem, narrow, rows_of};
use crate::solver::solve;
use crate::solver::{Report, Settings, SolveError, Status};

/// The share of the tolerance to aim at, since an error in the equation grows by 1 / (1 − discount)
/// in the values.
const AIM: f64 = 0.002;

/// A Markov decision process whose expected discounted reward is to be maximised.
///
/// State i is a block with one row `v_i − discount · P v − reward` for each of its actions, and no
/// bounds, so values may have either sign and states may have different numbers of actions.
///
/// ```
/// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
///
/// // State 0 may stay for a reward of 1 or leave for 5; state 1 pays −1 for ever.
/// let moves = CsMat::new((3, 2), vec![0, 1, 2, 3], vec![0, 1, 1], vec![1.0; 3]);
/// let process = DecisionProcess::new(&[0, 0, 1], &[1.0, 5.0, -1.0], moves, 0.9)?;
/// let policy = process.solve(&Settings::default())?;
/// assert_eq!(policy.pairs, [0, 2]);
/// assert!((policy.values[0] - 10.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct DecisionProcess {
    problem: Problem,
    /// The pair behind each row.
    pairs: Vec<usize>,
    /// Each pair's position among those of its state.
    actions: Vec<usize>,
}

/// The solution of a [`DecisionProcess`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// How the run ended.
    pub status: Status,
    /// The value of each state.
    pub values: Vec<f64>,
    /// The best action of each state, counted from 0 among that state's pairs in the order given.
    pub actions: Vec<usize>,
    /// The same choice as an index into the list of all pairs.
    pub pairs: Vec<usize>,
    /// The figures of the run.
    pub report: Report,
}

impl DecisionProcess {
    /// Builds the process from state-action pairs in any order. Pair k belongs to `states[k]`, pays
    /// `rewards[k]` and moves by row k of `transitions`, which has one column for each state.
    ///
    /// A reward of −∞ forbids the pair. A row may sum to less than 1: the process then ends with
    /// the remaining probability. `discount` lies in [0, 1).
    pub fn new<I: SpIndex, P: SpIndex>(
        states: &[usize],
        rewards: &[f64],
        transitions: CsMatI<f64, I, P>,
        discount: f64,
    ) -> Result<Self, ModelError> {
        let (count, n) = transitions.shape();
        require((0.0..1.0).contains(&discount), || {
            format!("the discount must lie in [0, 1), not {discount}")
        })?;
        require(states.len() == count && rewards.len() == count, || {
            format!(
                "there are {} states, {} rewards and {count} rows of transitions; each pair needs one of each",
                states.len(),
                rewards.len()
            )
        })?;
        require(n <= count, || {
            format!("{n} states have only {count} actions between them")
        })?;
        let transitions = narrow(transitions)?;
        let moves = rows_of(&transitions);
        let mut offered = vec![0; n];
        let mut blocks = vec![0; n];
        let mut pairs = Vec::new();
        let mut actions = Vec::with_capacity(count);
        for (pair, (&state, &reward)) in states.iter().zip(rewards).enumerate() {
            require(state < n, || {
                format!("pair {pair} belongs to state {state}, but there are only {n} states")
            })?;
            actions.push(offered[state]);
            offered[state] += 1;
            if reward == f64::NEG_INFINITY {
                continue;
            }
            let name = || format!("state {state}, action {} (counted from 0)", actions[pair]);
            let total: f64 = moves.row(pair).map(|entry| entry.1).sum();
            require(reward.is_finite(), || {
                format!("{} has the reward {reward}", name())
            })?;
            require(moves.row(pair).all(|entry| entry.1 >= 0.0), || {
                format!("{} has a negative or NaN probability", name())
            })?;
            require(total <= 1.0 + 1e-6, || {
                format!(
                    "the probabilities of {} add up to {total}, which is more than 1",
                    name()
                )
            })?;
            blocks[state] += 1;
            pairs.push(pair);
        }
        if let Some(state) = blocks.iter().position(|&size| size == 0) {
            return Err(ModelError::Invalid(format!(
                "state {state} (counted from 0) has no action that is allowed"
            )));
        }
        pairs.sort_by_key(|&pair| states[pair]);
        let mut matrix = Csr::with_width(n);
        let mut row = Vec::new();
        for &pair in &pairs {
            row.extend(
                moves
                    .row(pair)
                    .map(|(next, probability)| (next, -discount * probability)),
            );
            row.push((states[pair], 1.0));
            matrix.push_summed(&mut row);
        }
        let problem = Problem::from_csr(
            matrix,
            pairs.iter().map(|&pair| -rewards[pair]).collect(),
            &blocks,
        )?;
        let problem = problem.with_bounds(&vec![f64::NEG_INFINITY; n], &vec![f64::INFINITY; n])?;
        Ok(Self {
            problem,
            pairs,
            actions,
        })
    }

    /// The Bellman equation as a problem, with the allowed pairs sorted by state.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Finds the values and a best policy.
    pub fn solve(&self, settings: &Settings) -> Result<Policy, SolveError> {
        let solution = solve(
            &self.problem,
            &Settings {
                aim: AIM,
                ..settings.clone()
            },
        )?;
        let pair = |(state, active): (usize, &Active)| match active {
            Active::Row(k) => self.pairs[self.problem.block(state).start + k],
            Active::Lower | Active::Upper => self.pairs[self.problem.block(state).start],
        };
        let pairs: Vec<usize> = solution.active.iter().enumerate().map(pair).collect();
        let actions = pairs.iter().map(|&pair| self.actions[pair]).collect();
        Ok(Policy {
            status: solution.status,
            values: solution.x,
            actions,
            pairs,
            report: solution.report,
        })
    }
}
