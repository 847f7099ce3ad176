//! A proof that value iteration from 0 approaches a given solution v of Shapley's equation.
//!
//! Its iterates u_k are at least those of the decision process that a greedy strategy of the
//! maximiser leaves. Call a state *safe* if u_k ≥ v there for all k. That holds where v ≤ 0 and no
//! negative reward can be reached, and where v ≤ 0 in every state that can be reached. If the
//! minimiser cannot keep the game among the other states by greedy replies, then any endless play
//! there costs it infinitely much, as in a stochastic shortest path problem, and `lim inf u_k ≥ v`.
//! The same argument with the players exchanged gives `lim sup u_k ≤ v`.

use super::moves::{Moves, best_reply};
use crate::graph::{ActionGraph, closed_actions};
use crate::models::mdp::bellman::may_terminate;
use crate::sparse::max_abs;

/// An action counts as greedy within this times ‖v‖∞. It is far above the error of v, since one too
/// few would make the proof false, while one too many only makes it fail.
const TIE: f64 = 1e-9;

/// A value counts as 0 up to this times ‖v‖∞, which is its rounding.
const ZERO: f64 = 1e-14;

/// A state for which the proof fails, if there is one. The maximiser's strategy `allows` some
/// actions, and is greedy for the `values`.
pub(super) fn state_without_proof(
    moves: Moves<'_>,
    allows: &[bool],
    values: &[f64],
) -> Option<usize> {
    let mdp = moves.mdp;
    let graph = ActionGraph::new(mdp.starts, mdp.transitions);
    let q_values = moves.q_values(1.0, values);
    let mut minimiser_allows = vec![false; allows.len()];
    for replies in (0..mdp.states()).flat_map(|state| moves.of(state)) {
        minimiser_allows[best_reply(replies, &q_values)] = true;
    }
    let tie = TIE * max_abs(values);
    let sides = [(1.0, allows), (-1.0, &minimiser_allows)];
    sides.into_iter().find_map(|(sign, allows)| {
        let is_safe = safe_states(moves, &graph, sign, values);
        let lingers = |j: usize| {
            let state = graph.owner(j);
            let is_greedy = (q_values[j] - values[state]).abs() <= tie;
            allows[j] && is_greedy && !is_safe[state] && !may_terminate(mdp, j)
        };
        let mut lingering: Vec<bool> = (0..allows.len()).map(lingers).collect();
        let stays = closed_actions(mdp.starts, mdp.transitions, &mut lingering);
        stays.into_iter().position(|stays| stays)
    })
}

/// Whether `sign · (u_k − v) ≥ 0` is known in each state for all k.
fn safe_states(moves: Moves<'_>, graph: &ActionGraph<'_>, sign: f64, values: &[f64]) -> Vec<bool> {
    let (mdp, zero) = (moves.mdp, ZERO * max_abs(values));
    let states = || 0..mdp.states();
    let is_ahead: Vec<bool> = values.iter().map(|value| sign * value > zero).collect();
    let may_lose = |state| mdp.actions(state).any(|j| sign * mdp.rewards[j] < 0.0);
    let to_ahead = graph.distances(&is_ahead);
    let to_loss = graph.distances(&states().map(may_lose).collect::<Vec<_>>());
    states()
        .map(|i| to_ahead[i] == u32::MAX || !is_ahead[i] && to_loss[i] == u32::MAX)
        .collect()
}
