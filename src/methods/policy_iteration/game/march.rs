//! First values of a game, by marching outward from where it ends.
//!
//! As in the [march](crate::methods::policy_iteration::march) of one player, an action is valued by
//! the states that are settled, and the state is settled next that is best for the player who wants
//! the game to end. The value of a state is the max–min of its actions. That is exact for a pursuit
//! without chance, in which each move of optimal play brings the capture nearer.

use crate::methods::policy_iteration::process::{Absorption, Process};
use crate::methods::policy_iteration::queue::Queue;
use crate::sparse::{greatest, least};
use crate::stop::{Stop, Stopped};

/// A player wants the end if it pays for this share of all actions.
const CLEAR_MAJORITY: f64 = 0.75;

/// The exit probabilities are one discount, more or less, if the square of their mean is this share
/// of their mean square. There is then no end to march from.
const EQUAL_EXITS: f64 = 0.5;

/// 1 if the maximiser gains by an early end and −1 if the minimiser does. `None` if that depends on
/// the state, or the game ends about as soon whatever they do.
pub(super) fn who_wants_the_end(process: &Process) -> Option<f64> {
    let count = process.rewards.len() as f64;
    let add = |(sum, squares), exit: &f64| (sum + exit, squares + exit * exit);
    let (sum, squares) = process.exits.iter().fold((0.0, 0.0), add);
    if sum * sum >= EQUAL_EXITS * squares * count || !process.is_substochastic() {
        return None;
    }
    [-1.0, 1.0].into_iter().find(|sign| {
        let payments = process.rewards.iter().filter(|&reward| sign * reward < 0.0);
        payments.count() as f64 >= CLEAR_MAJORITY * count
    })
}

/// Sets the `values` of the states from which the player with this `sign` can end the game.
pub(super) fn march(
    process: &Process,
    sign: f64,
    values: &mut [f64],
    stop: &Stop,
) -> Result<(), Stopped> {
    let absorption = |(&reward, &exit): (&f64, &f64)| Absorption {
        probability: greatest(exit, 0.0),
        reward,
    };
    let actions = process.rewards.iter().zip(&process.exits);
    let mut known: Vec<Absorption> = actions.map(absorption).collect();
    // The values times the sign, so that the highest comes first.
    let label = |state, known: &[Absorption]| sign * max_min(process, state, known, sign);
    let mut labels: Vec<f64> = (0..process.len()).map(|i| label(i, &known)).collect();
    let mut queue = Queue::default();
    for (state, &label) in labels.iter().enumerate().filter(|(_, l)| l.is_finite()) {
        queue.push_initial(state, label);
    }
    queue.begin(process.len());

    let predecessors = process.predecessors();
    let (leading, owners) = (predecessors.actions.rows(), &predecessors.owners);
    let mut is_settled = vec![false; process.len()];
    let mut round = 0;
    while let Some(settled) = queue.pop() {
        stop.check_in_round(round)?;
        round += 1;
        if std::mem::replace(&mut is_settled[settled], true) {
            continue;
        }
        values[settled] = sign * labels[settled];
        if let Some(next) = queue.peek() {
            predecessors.prefetch_actions(next, &known);
        }
        // The actions of a state are adjacent, and it is valued once for all of them.
        let mut actions = leading.row(settled).peekable();
        while let Some((action, p)) = actions.next() {
            let state = owners[action] as usize;
            if is_settled[state] {
                continue;
            }
            leading.prefetch(state);
            known[action].probability += p;
            known[action].reward += p * values[settled];
            if actions
                .peek()
                .is_none_or(|next| owners[next.0] != owners[action])
                && let label = label(state, &known)
                && label > labels[state]
                && label.is_finite()
            {
                labels[state] = label;
                queue.push(state, label);
            }
        }
    }
    Ok(())
}

/// The value of `state` by what is `known` of its actions. One that is not known to end counts as
/// the worst for the player with this `sign`.
#[inline(always)]
fn max_min(process: &Process, state: usize, known: &[Absorption], sign: f64) -> f64 {
    let (mut best, mut worst) = (process.lower[state], f64::INFINITY);
    for action in process.actions(state) {
        let value = match known[action] {
            known if known.probability > 0.0 => known.reward / known.probability,
            _ => -sign * f64::INFINITY,
        };
        worst = least(value, worst);
        if process.ends_move[action] {
            (best, worst) = (greatest(worst, best), f64::INFINITY);
        }
    }
    least(best, process.upper[state])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 100 actions, the first so many have the reward 1 and the others −1. The first `ending` ones
    /// end the game, and the others never do.
    fn wish(positive: usize, ending: usize) -> Option<f64> {
        let reward = |action| if action < positive { 1.0 } else { -1.0 };
        who_wants_the_end(&Process {
            rewards: (0..100).map(reward).collect(),
            exits: (0..100).map(|action| f64::from(action < ending)).collect(),
            ..Process::default()
        })
    }

    #[test]
    fn the_player_who_pays_for_most_actions_wants_the_end() {
        let wishes = [25, 26, 74, 75].map(|positive| wish(positive, 1));
        assert_eq!(wishes, [Some(1.0), None, None, Some(-1.0)]);
    }

    #[test]
    fn nobody_does_if_the_exits_are_alike() {
        assert_eq!([wish(0, 49), wish(0, 50)], [Some(1.0), None]);
    }
}
