//! Policies that lead all states to a target, and so have only one closed class.

use super::iterate::Iterate;
use crate::graph::{ActionGraph, Components};
use crate::methods::policy_iteration::chain::Chain;
use crate::parallel;
use crate::problem::Mdp;
use crate::sparse::argmin;

/// Changes the `policy` in the states from which its `chain` may miss the closed class `kept`.
pub(super) fn redirect(
    (mdp, graph): (Mdp<'_>, &ActionGraph<'_>),
    (chain, classes): (&Chain, &Components),
    kept: usize,
    policy: &mut [u32],
) {
    let mut arrives = vec![false; mdp.states()];
    for (number, class) in classes.iter().enumerate() {
        let successors = class
            .iter()
            .flat_map(|&state| chain.successors(state as usize));
        let mut outside = successors
            .filter(|&&next| classes.of(next as usize) != number)
            .peekable();
        if number == kept || outside.peek().is_some() && outside.all(|&next| arrives[next as usize])
        {
            for &state in class {
                arrives[state as usize] = true;
            }
        }
    }
    head_for((mdp, graph), &arrives, policy);
}

/// Makes the first policy lead to the state with the highest reward, and takes the rewards for its
/// bias. The policy of highest rewards may let every queue fill; its bias then says little about
/// the best policy, and its equations are ill-conditioned.
pub(super) fn head_for_best((mdp, graph): (Mdp<'_>, &ActionGraph<'_>), iterate: &mut Iterate) {
    let Iterate { bias, policy, .. } = iterate;
    if mdp.rewards.len() == mdp.states() {
        return;
    }
    parallel::fill(bias, |state| mdp.rewards[policy[state] as usize]);
    let mut target = vec![false; mdp.states()];
    target[argmin(0..mdp.states(), |state| -bias[state]).0] = true;
    head_for((mdp, graph), &target, policy);
}

/// Changes the `policy` outside the `target`, so that it leads there.
///
/// Each state takes an action that may lead it nearer, which is enough to arrive almost surely. Of
/// those it takes the one with the least expected distance, so as not to arrive against a drift.
pub(super) fn head_for(
    (mdp, graph): (Mdp<'_>, &ActionGraph<'_>),
    target: &[bool],
    policy: &mut [u32],
) {
    let distances = graph.distances(target);
    parallel::update(policy, |state, taken| {
        let is_nearer = |(next, _): (usize, f64)| distances[next] < distances[state];
        let expected = |action: usize| {
            let add = |sum, next: usize, p| sum + p * f64::from(distances[next]);
            (action, mdp.transitions.fold(action, 0.0, add))
        };
        let nearest = mdp
            .actions(state)
            .filter(|&action| !target[state] && mdp.transitions.row(action).any(is_nearer))
            .map(expected)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((action, _)) = nearest {
            *taken = action as u32;
        }
    });
}
