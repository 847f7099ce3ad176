//! The Bellman operator: `v_t = max_a (r_a + β P_a v_{t+1})` in every state.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::distinct::DistinctRows;
use super::process::Mdp;
use crate::linalg::{DOUBLE_LANES, DoubleSell};
use crate::parallel::{self, vectorised};
use crate::sparse::greatest;

/// The actions in one parallel task: enough to outweigh the cost of scheduling it.
const ACTIONS_PER_TASK: usize = 1 << 14;

/// The Bellman operator of a process, stored for many applications.
pub(crate) struct BellmanOperator<'a> {
    mdp: Mdp<'a>,
    discount: f64,
    matrix: DoubleSell,
    /// The row of `matrix` for each action, if some share one.
    rows: Option<Vec<u32>>,
    /// `β v_{t+1}` and a 0, and the product of `matrix` with that.
    discounted: Vec<f64>,
    expected: Vec<f64>,
}

impl<'a> BellmanOperator<'a> {
    pub fn new(mdp: Mdp<'a>, discount: f64) -> Self {
        Self::with_rows(mdp, discount, DistinctRows::of(mdp))
    }

    /// The operator without a discount, if at most half of the rows of P are distinct.
    pub fn if_rows_are_shared(mdp: Mdp<'a>) -> Option<Self> {
        let distinct = DistinctRows::of(mdp)?;
        (2 * distinct.firsts.len() <= mdp.rewards.len())
            .then(|| Self::with_rows(mdp, 1.0, Some(distinct)))
    }

    fn with_rows(mdp: Mdp<'a>, discount: f64, distinct: Option<DistinctRows>) -> Self {
        let mut matrix = DoubleSell::default();
        match &distinct {
            Some(DistinctRows { firsts, .. }) => {
                matrix.store(mdp.transitions, firsts.len(), |k| firsts[k] as usize)
            }
            None => matrix.store(mdp.transitions, mdp.rewards.len(), |k| k),
        }
        Self {
            mdp,
            discount,
            discounted: vec![0.0; mdp.states() + 1],
            expected: vec![0.0; matrix.padded_height()],
            matrix,
            rows: distinct.map(|distinct| distinct.places),
        }
    }

    /// Sets the `values` and the best `actions` of a period, from the values of the `next`, which
    /// may be −∞. Of equal actions the first is taken.
    pub fn apply(&mut self, next: &[f64], values: &mut [f64], actions: &mut [usize]) {
        let (mdp, n) = (self.mdp, self.mdp.states());
        if self.discount > 0.0 {
            parallel::fill(&mut self.discounted[..n], |state| {
                self.discount * next[state]
            });
        }
        self.matrix.multiply(&self.discounted, &mut self.expected);
        let expected = &self.expected[..];
        let maximise = |states: Range<usize>, (values, actions): (&mut [f64], &mut [usize])| {
            vectorised(
                #[inline(always)]
                || {
                    for ((state, value), action) in states.zip(values).zip(actions) {
                        let own = mdp.actions(state);
                        let rewards = &mdp.rewards[own.clone()];
                        let (place, best) = match &self.rows {
                            Some(rows) => {
                                argmax(rewards, &rows[own.clone()], |row| expected[row as usize])
                            }
                            None => argmax(rewards, &expected[own.clone()], |value| value),
                        };
                        (*action, *value) = (own.start + place, best);
                    }
                },
            )
        };
        let chunk = ACTIONS_PER_TASK * n / mdp.rewards.len().max(1);
        parallel::each_by(chunk, n, (values, actions), maximise);
    }
}

/// The first k at which `rewards[k] + expected(keys[k])` is greatest, and that value.
#[inline(always)]
fn argmax<K: Copy>(rewards: &[f64], keys: &[K], expected: impl Fn(K) -> f64) -> (usize, f64) {
    let (mut place, mut best) = (0, f64::NEG_INFINITY);
    let mut done = 0;
    // Merging the lanes costs about as much as one step of theirs.
    if rewards.len() >= 2 * DOUBLE_LANES {
        let mut places = [0; DOUBLE_LANES];
        let mut bests = [best; DOUBLE_LANES];
        let steps = rewards.as_chunks::<DOUBLE_LANES>().0.iter();
        for (rewards, keys) in steps.zip(keys.as_chunks::<DOUBLE_LANES>().0) {
            let values: [f64; DOUBLE_LANES] = from_fn(|l| rewards[l] + expected(keys[l]));
            places = from_fn(|l| select_unpredictable(values[l] > bests[l], done + l, places[l]));
            bests = from_fn(|l| greatest(values[l], bests[l]));
            done += DOUBLE_LANES;
        }
        best = bests.into_iter().fold(best, greatest);
        let tied = (0..DOUBLE_LANES).filter(|&l| bests[l] == best);
        place = tied.map(|l| places[l]).min().unwrap_or(0);
    }
    for k in done..rewards.len() {
        let value = rewards[k] + expected(keys[k]);
        place = select_unpredictable(value > best, k, place);
        best = greatest(value, best);
    }
    (place, best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_of_equal_actions_is_taken_in_any_lane() {
        for count in 1..20 {
            for first in 0..count {
                let rewards: Vec<f64> = (0..count).map(|k| f64::from(k >= first)).collect();
                assert_eq!(argmax(&rewards, &rewards, |value| value), (first, 2.0));
            }
        }
    }
}
