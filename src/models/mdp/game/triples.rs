//! The user's triples of a state, a move and a reply, validated, and the strategies in those terms.

use super::endless;
use super::equation::Equation;
use super::moves::Moves;
use crate::driver::{Report, Settings, SolveError};
use crate::graph::closed_actions;
use crate::models::error::{ModelError, require};
use crate::models::mdp::bellman::may_terminate;
use crate::models::mdp::goal::Goal;
use crate::models::mdp::pairs::{Listing, Pairs, Transitions};
use crate::problem::{Problem, ProblemError};
use crate::status::Status;

/// The solution of a [`Game`](super::Game).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strategies {
    /// How the run ended.
    pub status: Status,
    /// The value of each state. If one is infinite, the report's `infinite` and `message` name it.
    pub values: Vec<f64>,
    /// The maximiser's best move in each state.
    pub sigma: Vec<usize>,
    /// The minimiser's best reply to that move. Play by the two attains the values.
    pub tau: Vec<usize>,
    /// The same choices as an index into the list of all triples.
    pub triples: Vec<usize>,
    /// The figures of the run.
    pub report: Report,
}

/// The allowed triples, sorted by state and move.
#[derive(Clone, Debug)]
pub(crate) struct Triples<'a> {
    pub pairs: Pairs<'a>,
    ends_move: Vec<bool>,
    /// The move and the reply of each of the user's triples.
    labels: [Vec<usize>; 2],
}

impl<'a> Triples<'a> {
    /// Triple k is the reply `replies[k]` to the move `moves[k]` in `states[k]`. It has `rewards[k]`
    /// and row k of `transitions`.
    pub fn new(
        [states, moves, replies]: [Vec<usize>; 3],
        rewards: &[f64],
        transitions: Transitions<'a>,
    ) -> Result<Self, ModelError> {
        let count = transitions.rows().height();
        let lengths = [states.len(), moves.len(), replies.len(), rewards.len()];
        require(lengths == [count; 4], || {
            let [states, moves, replies, rewards] = lengths;
            format!(
                "there are {states} states, {moves} moves, {replies} replies, {rewards} rewards and \
                 {count} rows of transitions; each triple needs one of each"
            )
        })?;
        let move_of = |k: usize| (states[k], moves[k]);
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&k| move_of(k));
        let by_move = || order.chunk_by(|&a, &b| move_of(a) == move_of(b));

        // The minimiser would take a reply of −∞, which forbids the move, and never one of +∞.
        let mut allowed = vec![f64::NEG_INFINITY; count];
        let mut ends_move = Vec::with_capacity(count);
        for same in by_move().filter(|same| same.iter().all(|&k| rewards[k] != f64::NEG_INFINITY)) {
            let mut kept = same
                .iter()
                .filter(|&&k| rewards[k] != f64::INFINITY)
                .peekable();
            require(kept.peek().is_some(), || {
                let (state, a) = move_of(same[0]);
                format!(
                    "state {state}, move {a} (counted from 0) has no reply that is allowed; to forbid \
                     the move, give it the reward -inf"
                )
            })?;
            while let Some(&k) = kept.next() {
                allowed[k] = rewards[k];
                ends_move.push(kept.peek().is_none());
            }
        }
        let name = |k: usize, _| {
            let (state, a, b) = (states[k], moves[k], replies[k]);
            format!("state {state}, move {a}, reply {b} (counted from 0)")
        };
        let listing = Listing {
            order: (!order.is_sorted()).then_some(&order),
            name: &name,
        };
        Ok(Self {
            pairs: Pairs::listed(&states, &allowed, transitions, (Goal::Max, listing))?,
            ends_move,
            labels: [moves, replies],
        })
    }

    fn moves(&self) -> Moves<'_> {
        Moves {
            mdp: self.pairs.mdp(),
            ends_move: &self.ends_move,
        }
    }

    /// Shapley's equation as a problem.
    pub fn problem(&self, discount: f64) -> Result<Problem, ProblemError> {
        Equation::new(self.moves(), discount).problem()
    }

    /// The values and the strategies, with a `discount` in [0, 1].
    pub fn solve(&self, discount: f64, settings: &Settings) -> Result<Strategies, SolveError> {
        let solution = if discount < 1.0 || self.always_ends() {
            Equation::new(self.moves(), discount).solve(settings)?
        } else {
            endless::solve(self.moves(), settings)?
        };
        let policy = self.pairs.policy(solution);
        let taken = |labels: &Vec<usize>| policy.pairs.iter().map(|&k| labels[k]).collect();
        let [sigma, tau] = self.labels.each_ref().map(taken);
        Ok(Strategies {
            status: policy.status,
            values: policy.values,
            sigma,
            tau,
            triples: policy.pairs,
            report: policy.report,
        })
    }

    /// Whether the game ends with probability 1 whatever the players do.
    fn always_ends(&self) -> bool {
        let mdp = self.pairs.mdp();
        let actions = 0..mdp.rewards.len();
        let mut goes_on: Vec<bool> = actions.map(|j| !may_terminate(mdp, j)).collect();
        !closed_actions(mdp.starts, mdp.transitions, &mut goes_on).contains(&true)
    }
}
