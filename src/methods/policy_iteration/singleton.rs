//! A component of one variable, as most are in many models, is solved by one Bellman update.

use super::task::Task;
use crate::problem::{Extreme, has_diagonal};

/// The value of variable `i` and the row that sets it, given those that it depends on in `x`.
/// `None` if it is infinite or the rows are neither a game's nor have a Z-pattern.
#[inline(always)]
pub(super) fn solve(task: &Task<'_>, i: usize, x: &[f64]) -> Option<(f64, usize)> {
    let (problem, wanted) = (task.problem, task.options.extreme);
    let is_game = task.players.is_some();
    let rows = problem.rows();
    let mut best = (problem.lower()[i], problem.block(i).start);
    for j in problem.block(i) {
        let mut diagonal = 0.0;
        let mut reward = -problem.q()[j];
        for (c, v) in rows.row(j) {
            if c == i {
                diagonal = v;
            } else if v > 0.0 && !is_game {
                return None;
            } else {
                reward -= v * x[c];
            }
        }
        let value = if diagonal > 0.0 {
            reward / diagonal
        } else if has_diagonal(diagonal, problem.q()[j]) {
            return None;
        } else {
            absorbing_value(wanted, reward)
        };
        if value > best.0 {
            best = (value, j);
        }
    }
    let value = best.0.min(problem.upper()[i]);
    value.is_finite().then_some((value, best.1))
}

/// The total reward of an absorbing state with this `reward` in each period.
fn absorbing_value(wanted: Option<Extreme>, reward: f64) -> f64 {
    match wanted {
        _ if reward != 0.0 => reward * f64::INFINITY,
        Some(Extreme::Least) => f64::NEG_INFINITY,
        Some(Extreme::Greatest) => f64::INFINITY,
        None => 0.0,
    }
}
