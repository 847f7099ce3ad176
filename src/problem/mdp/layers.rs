//! The Bellman operator with one state in each lane of a vector register.
//!
//! *Layer* k of four consecutive states holds the k-th action of each, and is one slice of a matrix
//! in the SELL format. So the products and the maxima of the four are taken together.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::process::Mdp;
use crate::linalg::{DOUBLE_LANES, DoubleSell};
use crate::parallel::{self, vectorised};
use crate::sparse::greatest;

pub(super) struct Layers<'a> {
    mdp: Mdp<'a>,
    /// Group g of four states has the layers `starts[g]..starts[g + 1]`.
    starts: Vec<u32>,
    matrix: DoubleSell,
    /// A state that has no action in a layer has the reward −∞ there, and an empty row.
    rewards: Vec<[f64; DOUBLE_LANES]>,
}

impl<'a> Layers<'a> {
    pub fn new(mdp: Mdp<'a>) -> Self {
        let mut starts = vec![0];
        let mut actions: Vec<Option<u32>> = Vec::with_capacity(mdp.rewards.len());
        for first in (0..mdp.states()).step_by(DOUBLE_LANES) {
            let mut left: [Range<usize>; DOUBLE_LANES] = from_fn(|l| match first + l {
                state if state < mdp.states() => mdp.actions(state),
                _ => 0..0,
            });
            while left.iter().any(|own| !own.is_empty()) {
                actions.extend(
                    left.iter_mut()
                        .map(|own| own.next().map(|action| action as u32)),
                );
            }
            starts.push((actions.len() / DOUBLE_LANES) as u32);
        }
        let action = |place: usize| actions[place].map(|action| action as usize);
        let mut matrix = DoubleSell::default();
        matrix.store(mdp.transitions, actions.len(), action);
        let mut rewards = vec![[0.0; DOUBLE_LANES]; actions.len() / DOUBLE_LANES];
        parallel::fill(rewards.as_flattened_mut(), |place| {
            action(place).map_or(f64::NEG_INFINITY, |action| mdp.rewards[action])
        });
        Self {
            mdp,
            starts,
            matrix,
            rewards,
        }
    }

    /// Sets `values = max_a (r_a + P_a x)` and the first `actions` that attain it.
    pub fn maximise(&self, x: &[f64], values: &mut [f64], actions: &mut [usize]) {
        let maximise = |states: Range<usize>, (values, actions): (&mut [f64], &mut [usize])| {
            let (values, last_values) = values.as_chunks_mut::<DOUBLE_LANES>();
            let (actions, last_actions) = actions.as_chunks_mut::<DOUBLE_LANES>();
            let firsts = self.mdp.starts[states.clone()]
                .as_chunks::<DOUBLE_LANES>()
                .0;
            vectorised(
                #[inline(always)]
                || {
                    let outputs = values.iter_mut().zip(actions).zip(firsts);
                    for (group, ((values, actions), firsts)) in
                        (states.start / DOUBLE_LANES..).zip(outputs)
                    {
                        let (best, places) = self.of_group(group, x);
                        *values = best;
                        *actions = from_fn(|l| firsts[l] as usize + places[l]);
                    }
                },
            );
            let rest = states.end - last_values.len()..states.end;
            for (l, state) in rest.enumerate() {
                let (best, places) = self.of_group(state / DOUBLE_LANES, x);
                (last_values[l], last_actions[l]) =
                    (best[l], self.mdp.actions(state).start + places[l]);
            }
        };
        let chunk = DOUBLE_LANES * self.matrix.chunk(self.starts.len() - 1);
        parallel::each_by(chunk, self.mdp.states(), (values, actions), maximise);
    }

    /// The maximum of each state of a `group`, and the first layer that attains it.
    #[inline(always)]
    fn of_group(&self, group: usize, x: &[f64]) -> ([f64; DOUBLE_LANES], [usize; DOUBLE_LANES]) {
        let layers = self.starts[group] as usize..self.starts[group + 1] as usize;
        let mut best = [f64::NEG_INFINITY; DOUBLE_LANES];
        let mut places = [0; DOUBLE_LANES];
        for (place, layer) in layers.enumerate() {
            let (rewards, expected) = (self.rewards[layer], self.matrix.product(layer, x));
            let values: [f64; DOUBLE_LANES] = from_fn(|l| rewards[l] + expected[l]);
            places = from_fn(|l| select_unpredictable(values[l] > best[l], place, places[l]));
            best = from_fn(|l| greatest(values[l], best[l]));
        }
        (best, places)
    }
}
