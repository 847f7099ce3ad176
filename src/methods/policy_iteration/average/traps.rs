//! Treats sets of states that a policy all but never leaves like closed classes.
//!
//! A walk with a drift towards each of many places stays at each for 10¹⁰⁰ steps. Improvements
//! drain such a trap only at its rim, a few states in a step. So the best trap is kept and the
//! others are led to it, as Haviv and Puterman do with closed classes.

use super::evaluate::{Evaluation, Precision};
use super::iterate::Iterate;
use super::options::Options;
use super::redirect::head_for;
use crate::graph::ActionGraph;
use crate::linalg::Usage;
use crate::problem::Mdp;
use crate::sparse::argmin;
use crate::stop::Stopped;

pub(super) struct Traps {
    /// The gain after the last change.
    gain: f64,
    /// The tries that have not raised it. Their number is limited, so the changes are finitely many.
    idle: usize,
}

impl Traps {
    pub fn new() -> Self {
        Self {
            gain: f64::NEG_INFINITY,
            idle: 0,
        }
    }

    /// Follows an `evaluation` of the `iterate` with this `precision`, which has a shift.
    pub fn leave(
        &mut self,
        (process, evaluation): ((Mdp<'_>, &ActionGraph<'_>), &mut Evaluation),
        iterate: &mut Iterate,
        (precision, options): (Precision, &Options),
        usage: &mut Usage,
    ) -> Result<(), Stopped> {
        let (shift, limits) = (precision.shift, options.traps);
        let has_choice = process.0.rewards.len() > process.0.states();
        let is_trapped = |chance: f64| chance >= limits.trapped;
        if self.idle == limits.patience
            || !has_choice
            || !evaluation.chances_to_end(shift).any(is_trapped)
        {
            return Ok(());
        }
        // From a bias of 0, the shift acts as a discount, and the highest bias is in the best trap.
        let mut evaluate_from = |evaluation: &mut Evaluation, trial: &mut Iterate, start: usize| {
            trial.bias.fill(0.0);
            // The reference state is sought from the highest bias.
            trial.bias[start] = f64::MIN_POSITIVE;
            evaluation.run(process, trial, precision, options, usage)
        };
        let mut trial = iterate.clone();
        let mut is_solved = evaluate_from(evaluation, &mut trial, 0)?;
        let (best, _) = argmin(0..trial.bias.len(), |state| -trial.bias[state]);
        is_solved = is_solved && evaluate_from(evaluation, &mut trial, best)?;
        let gain_of_best = trial.gain;
        if is_solved {
            let arrives = evaluation
                .chances_to_end(shift)
                .map(|chance| chance <= limits.arriving);
            let arrives: Vec<bool> = arrives.collect();
            head_for(process, &arrives, &mut trial.policy);
            is_solved = evaluate_from(evaluation, &mut trial, best)?;
        }
        // A slow diffusion looks like a trap too, but there a change far away lowers the gain.
        let tie = options.error_of_gain(trial.gain);
        let is_kept = is_solved && trial.gain >= gain_of_best.min(iterate.gain) - tie;
        self.idle += usize::from(!(is_kept && trial.gain > self.gain + tie));
        if is_kept {
            self.gain = self.gain.max(trial.gain);
            *iterate = trial;
        }
        Ok(())
    }
}
