//! A game as a decision process whose actions are the replies to the maximiser's moves.

use std::ops::Range;

use crate::problem::Mdp;

#[derive(Clone, Copy)]
pub(super) struct Moves<'a> {
    /// The replies to one move are consecutive actions.
    pub mdp: Mdp<'a>,
    /// Whether each action is the last reply to its move.
    pub ends_move: &'a [bool],
}

impl<'a> Moves<'a> {
    /// The replies to each move of `state`.
    pub fn of(self, state: usize) -> impl Iterator<Item = Range<usize>> + Clone + use<'a> {
        let actions = self.mdp.actions(state);
        let moves = self.ends_move[actions.clone()].split_inclusive(|&ends| ends);
        moves.scan(actions.start, |first, replies| {
            *first += replies.len();
            Some(*first - replies.len()..*first)
        })
    }

    /// `r + discount · P v` for each action, at these `values` v.
    pub fn q_values(self, discount: f64, values: &[f64]) -> Vec<f64> {
        let Mdp {
            rewards,
            transitions,
            ..
        } = self.mdp;
        let q_value = |j: usize| rewards[j] + discount * transitions.dot(j, values);
        (0..rewards.len()).map(q_value).collect()
    }
}

/// The first of the `replies` that has the least of the `q_values`.
pub(super) fn best_reply(replies: Range<usize>, q_values: &[f64]) -> usize {
    let first = replies.start;
    replies.fold(first, |best, j| {
        if q_values[j] < q_values[best] {
            j
        } else {
            best
        }
    })
}
