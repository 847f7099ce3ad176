//! Games without a discount that the players could play for ever.
//!
//! Shapley's equation may then have many solutions, or none that is finite. The value is the limit
//! of value iteration from 0. With rewards r ≥ 0 that is the least solution in [0, ∞]. The total
//! reward of any strategy of the maximiser against its best reply is at most that, so it is the value
//! once it solves the equation. Hoffman and Karp's iteration finds such a strategy, and the best
//! reply is a decision process. With r ≤ 0 the players change places. With rewards of both signs the
//! limit is left to be [proved](super::limit).

use std::ops::Range;

use super::equation::Equation;
use super::limit::state_without_proof;
use super::moves::{Moves, best_reply};
use crate::driver::{Ledger, Report, Settings, SolveError};
use crate::models::mdp::solution::MdpSolution;
use crate::models::mdp::total::{self, Nonterminating};
use crate::problem::MdpBuilder;
use crate::sparse::{finite_or_zero, max_abs};
use crate::status::Status;

/// The first strategy is the best for this discount. It is near enough to 1 that few games have
/// another, and far enough that a needless delay costs more than rounding.
const FIRST_DISCOUNT: f64 = 1.0 - 1e-6;

/// A strategy changes only for a gain of this times ‖v‖∞. A change for rounding alone could close a
/// loop, and the test behind `solved` allows a few times more.
const LEAST_GAIN: f64 = 1e-13;

const USE_A_DISCOUNT: &str = "Use a discount below 1, or rewards of one sign.";

/// The strategy of the player whom an endless game does not favour.
struct Strategy<'a> {
    moves: Moves<'a>,
    /// 1 for the maximiser, and −1 for the minimiser.
    sign: f64,
    /// The actions that it leaves to the other player.
    allows: Vec<bool>,
}

pub(super) fn solve(moves: Moves<'_>, settings: &Settings) -> Result<MdpSolution, SolveError> {
    let mut ledger = Ledger::new(settings);
    let mut solved = Equation::new(moves, FIRST_DISCOUNT).solve(settings)?;
    ledger.add(&solved.report);
    let mut attempts = std::mem::take(&mut solved.report.attempts);
    let has = |sign: f64| moves.mdp.rewards.iter().any(|reward| sign * reward > 0.0);
    let has_both_signs = has(1.0) && has(-1.0);
    let mut strategy = Strategy::new(moves, if has(1.0) { 1.0 } else { -1.0 });
    strategy.improve(FIRST_DISCOUNT, &solved.values);

    let mut record = (0, f64::NEG_INFINITY);
    let failure = loop {
        solved = strategy.against_best_reply(&ledger.settings_left())?;
        ledger.add(&solved.report);
        attempts.append(&mut solved.report.attempts);
        let infinite = solved.values.iter().position(|value| value.is_infinite());
        if let Some(state) = infinite.filter(|_| has_both_signs) {
            break Some(format!(
                "The value of state {state}, counted from 0, may be infinite. {USE_A_DISCOUNT}"
            ));
        }
        if solved.status != Status::Solved {
            break None;
        }
        if !strategy.improve(1.0, &solved.values) {
            break strategy.confirm(&mut solved, has_both_signs, settings)?;
        }
        let worth = strategy.worth(&solved.values);
        if worth <= std::mem::replace(&mut record, worth) {
            break Some(format!(
                "The strategies no longer improve. {USE_A_DISCOUNT}"
            ));
        }
    };
    if let Some(cause) = failure {
        solved.status = Status::Stalled;
        solved.report.message = format!("Not solved. The game need not end. {cause}");
    }
    let whole = ledger.report();
    solved.report = Report {
        iterations: whole.iterations,
        factorizations: whole.factorizations,
        contained_panics: whole.contained_panics,
        seconds: whole.seconds,
        attempts,
        ..solved.report
    };
    Ok(solved)
}

impl<'a> Strategy<'a> {
    /// The strategy that always takes its first choice.
    fn new(moves: Moves<'a>, sign: f64) -> Self {
        let mut allows = vec![false; moves.ends_move.len()];
        for state in 0..moves.mdp.states() {
            for (place, replies) in moves.of(state).enumerate() {
                match sign > 0.0 {
                    true => allows[replies].fill(place == 0),
                    false => allows[replies.start] = true,
                }
            }
        }
        Self {
            moves,
            sign,
            allows,
        }
    }

    /// Takes the choices that are clearly better at these `values`. Returns whether there are any.
    fn improve(&mut self, discount: f64, values: &[f64]) -> bool {
        let (moves, q_values) = (self.moves, self.moves.q_values(discount, values));
        let finite: Vec<f64> = values.iter().copied().map(finite_or_zero).collect();
        let least_gain = LEAST_GAIN * max_abs(&finite);
        let mut has_changed = false;
        for state in 0..moves.mdp.states() {
            if self.sign > 0.0 {
                let valued = |replies: Range<usize>| {
                    (replies.clone(), q_values[best_reply(replies, &q_values)])
                };
                has_changed |= self.choose(moves.of(state).map(valued), least_gain);
                continue;
            }
            for replies in moves.of(state) {
                has_changed |= self.choose(replies.map(|j| (j..j + 1, -q_values[j])), least_gain);
            }
        }
        has_changed
    }

    /// Takes the best of some `choices`, each a range of actions with its worth, if it is clearly
    /// better than the present one. Returns whether it is.
    fn choose(
        &mut self,
        choices: impl Iterator<Item = (Range<usize>, f64)> + Clone,
        least_gain: f64,
    ) -> bool {
        let present = choices.clone().find(|choice| self.allows[choice.0.start]);
        let best = choices.max_by(|a, b| a.1.total_cmp(&b.1));
        let change = present.zip(best);
        let Some((old, new)) = change.filter(|(old, new)| new.1 > old.1 + least_gain) else {
            return false;
        };
        self.allows[old.0].fill(false);
        self.allows[new.0].fill(true);
        true
    }

    /// The number of infinite `values` and the sum of the others. Each improvement raises this.
    fn worth(&self, values: &[f64]) -> (usize, f64) {
        let infinite = values.iter().filter(|value| value.is_infinite()).count();
        let sum: f64 = values.iter().copied().map(finite_or_zero).sum();
        (infinite, self.sign * sum)
    }

    /// The total rewards and the actions if the other player replies best.
    fn against_best_reply(&self, settings: &Settings) -> Result<MdpSolution, SolveError> {
        let mdp = self.moves.mdp;
        let mut process = MdpBuilder::default();
        let mut origins = Vec::new();
        process.begin(mdp.states());
        for state in 0..mdp.states() {
            for action in mdp.actions(state).filter(|&action| self.allows[action]) {
                process.push(
                    -self.sign * mdp.rewards[action],
                    mdp.transitions.row(action),
                );
                origins.push(action);
            }
            process.end_state();
        }
        let mut solved = total::solve(process.mdp(), 1.0, Nonterminating::TotalReward, settings)?;
        solved.values.iter_mut().for_each(|v| *v *= -self.sign);
        solved.actions.iter_mut().for_each(|a| *a = origins[*a]);
        Ok(solved)
    }

    /// Tests the values that were `solved` for on the whole game. Returns why they are not proved
    /// to be its value, if they are not.
    fn confirm(
        &self,
        solved: &mut MdpSolution,
        has_both_signs: bool,
        settings: &Settings,
    ) -> Result<Option<String>, SolveError> {
        let (mdp, ends_move) = finite_part(self.moves, &solved.values);
        let moves = Moves {
            mdp: mdp.mdp(),
            ends_move: &ends_move,
        };
        let finite: Vec<f64> = solved.values.iter().copied().map(finite_or_zero).collect();
        let equation = Equation::new(moves, 1.0);
        let residual = equation.problem()?.residual(&equation.point(&finite))?;
        let report = &mut solved.report;
        (report.residual, report.local_residual) = (residual.backward, residual.local);
        report.plain_residual = residual.plain;
        if !residual.passes(settings.tolerance) {
            return Ok(Some(
                "The values fail the test in Shapley's equation.".into(),
            ));
        }
        let unproved =
            has_both_signs.then(|| state_without_proof(self.moves, &self.allows, &finite));
        Ok(unproved.flatten().map(|state| {
            format!(
                "From state {state}, counted from 0, a player may do best on a loop whose gains and \
                 losses cancel, so value iteration need not approach the values. {USE_A_DISCOUNT}"
            )
        }))
    }
}

/// The game without the moves and replies whose worth at these `values` is infinite. A state that
/// has an infinite value ends it.
fn finite_part(moves: Moves<'_>, values: &[f64]) -> (MdpBuilder, Vec<bool>) {
    let (mdp, q_values) = (moves.mdp, moves.q_values(1.0, values));
    let (mut part, mut ends_move) = (MdpBuilder::default(), Vec::new());
    part.begin(mdp.states());
    for (state, value) in values.iter().enumerate() {
        let first = ends_move.len();
        for replies in moves.of(state) {
            if !(value.is_finite() && q_values[best_reply(replies.clone(), &q_values)].is_finite())
            {
                continue;
            }
            let mut finite = replies.filter(|&j| q_values[j].is_finite()).peekable();
            while let Some(action) = finite.next() {
                part.push(mdp.rewards[action], mdp.transitions.row(action));
                ends_move.push(finite.peek().is_none());
            }
        }
        if ends_move.len() == first {
            part.push(0.0, std::iter::empty());
            ends_move.push(true);
        }
        part.end_state();
    }
    (part, ends_move)
}
