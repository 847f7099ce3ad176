//! Policy improvement: each state takes the action with the largest `r + Σ_c P_c (h_c − h_i)`.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::iterate::Iterate;
use super::options::Options;
use crate::methods::policy_iteration::policy::MARGIN;
use crate::parallel;
use crate::problem::{BellmanOperator, Mdp};
use crate::sparse::greatest;

#[derive(Clone, Copy, Default)]
pub(super) struct Improvement {
    /// The largest residual of the optimality equation, over the size of its terms.
    pub error: f64,
    /// The largest residual itself. The policy's own gain is no further than that from g.
    pub residual: f64,
    /// The states that changed their action.
    pub changes: usize,
}

/// The best of some `actions` of `state`, with its advantage. The `old` one is among them, and
/// stays unless another is better by more than rounding: a change in a tie could close a class that
/// is no better.
#[inline(always)]
pub(super) fn best_action(
    mdp: Mdp<'_>,
    (state, old): (usize, usize),
    actions: impl Iterator<Item = usize>,
    bias: &[f64],
) -> (usize, f64) {
    let mut best = f64::NEG_INFINITY;
    let mut best_action = old;
    let mut kept = best.to_bits();
    for action in actions {
        let advantage = mdp.advantage(state, action, bias);
        best_action = select_unpredictable(advantage > best, action, best_action);
        best = greatest(advantage, best);
        kept = select_unpredictable(action == old, advantage.to_bits(), kept);
    }
    let kept = f64::from_bits(kept);
    let terms = |action| mdp.terms(state, action, bias);
    if best > kept && best - kept > MARGIN * (terms(best_action) + terms(old)) {
        (best_action, best)
    } else {
        (old, kept)
    }
}

pub(super) struct Improver<'a> {
    mdp: Mdp<'a>,
    options: &'a Options,
    screening: Option<Screening<'a>>,
}

/// Where many actions share their rows, the Bellman operator finds the best of each state at a
/// fraction of the cost. It rounds like h and not like its differences, so it only names
/// candidates.
struct Screening<'a> {
    operator: BellmanOperator<'a>,
    values: Vec<f64>,
    candidates: Vec<usize>,
}

impl<'a> Improver<'a> {
    pub fn new(mdp: Mdp<'a>, options: &'a Options) -> Self {
        let screening = BellmanOperator::if_rows_are_shared(mdp, 1.0).map(|operator| Screening {
            operator,
            values: vec![0.0; mdp.states()],
            candidates: vec![0; mdp.states()],
        });
        Self {
            mdp,
            options,
            screening,
        }
    }

    /// Whether a step costs far less than a pass over P.
    pub fn screens(&self) -> bool {
        self.screening.is_some()
    }

    /// Makes the policy greedy for the bias, which stays as it is.
    pub fn greedy(&mut self, iterate: &mut Iterate) -> Improvement {
        let mut screened = Improvement::default();
        if let Some(mut screening) = self.screening.take() {
            let Screening {
                operator,
                values,
                candidates,
            } = &mut screening;
            operator.apply(&iterate.bias, values, candidates);
            screened = self.choose(iterate, |state, old| [old, candidates[state]].into_iter());
            if screened.error > self.options.steps.control.accuracy.tolerance {
                self.screening = Some(screening);
                return screened;
            }
        }
        let mut found = self.choose(iterate, |state, _| self.mdp.actions(state));
        found.changes += screened.changes;
        found
    }

    /// Gives each state the best of the `actions` that are listed for it and its old action.
    fn choose<A: Iterator<Item = usize>>(
        &self,
        iterate: &mut Iterate,
        actions: impl Fn(usize, usize) -> A + Sync,
    ) -> Improvement {
        let (mdp, n) = (self.mdp, self.mdp.states());
        let Iterate { gain, bias, policy } = iterate;
        let size_of_gain = self.options.size_of_gain(*gain);
        let improve = |states: Range<usize>, policy: &mut [u32]| {
            let mut found = Improvement::default();
            for (state, taken) in states.zip(policy) {
                let old = *taken as usize;
                let (action, advantage) = best_action(mdp, (state, old), actions(state, old), bias);
                let size = mdp.terms(state, action, bias) + size_of_gain;
                let residual = (advantage - *gain).abs();
                found.error = greatest(residual / size, found.error);
                found.residual = greatest(residual, found.residual);
                found.changes += usize::from(action != old);
                *taken = action as u32;
            }
            found
        };
        let merge = |a: Improvement, b: Improvement| Improvement {
            error: a.error.max(b.error),
            residual: a.residual.max(b.residual),
            changes: a.changes + b.changes,
        };
        parallel::reduce_by(mdp.transitions.chunk(n), n, &mut policy[..], improve, merge)
    }
}
