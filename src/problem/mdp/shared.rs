//! The Bellman operator of a process whose actions share their transition probabilities.
//!
//! Where an action picks a *post-decision state*, such as the stock after an order or the savings
//! for next year, and chance acts on that, P has only one distinct row for each of those.

use std::array::from_fn;
use std::hash::{Hash, Hasher};
use std::hint::select_unpredictable;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHasher};

use super::process::Mdp;
use crate::linalg::{DOUBLE_LANES, DoubleSell};
use crate::parallel::{self, vectorised};
use crate::sparse::{Rows, greatest};

/// There are about as many post-decision states as states. So with fewer actions than this for each
/// state, a search for equal rows would spare too little.
const LEAST_ACTIONS: usize = 8;

/// The search is given up unless there are so many actions for each distinct row. With fewer, the
/// second pass over the actions costs what the shorter product spares.
const LEAST_SHARING: usize = 2;

/// The actions in one parallel task: enough to outweigh the cost of scheduling it.
const ACTIONS_PER_TASK: usize = 1 << 14;

pub(super) struct SharedRows<'a> {
    mdp: Mdp<'a>,
    /// The distinct rows of P, and their product with the values.
    matrix: DoubleSell,
    expected: Vec<f64>,
    /// The row of each action.
    rows: Vec<u32>,
}

/// A row as a key. Its hash is computed once, and for all rows in parallel.
#[derive(PartialEq)]
struct Row<'a> {
    hash: u64,
    columns: &'a [u32],
    /// Never NaN or 0, so they are equal just if their bits are.
    probabilities: &'a [f64],
}

impl Eq for Row<'_> {}

impl Hash for Row<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

fn hash_of(transitions: Rows<'_>, action: usize) -> u64 {
    let mut hasher = FxHasher::default();
    for (next, probability) in transitions.row(action) {
        hasher.write_u64(probability.to_bits() ^ next as u64);
    }
    hasher.finish()
}

impl<'a> SharedRows<'a> {
    /// The distinct rows of `mdp`, if they are few.
    pub fn of(mdp: Mdp<'a>) -> Option<Self> {
        let most = mdp.rewards.len() / LEAST_SHARING;
        if mdp.rewards.len() < LEAST_ACTIONS * mdp.states() {
            return None;
        }
        let transitions = mdp.transitions;
        let mut known = FxHashMap::default();
        let mut firsts = Vec::new();
        let mut rows = Vec::with_capacity(transitions.height());
        let mut hashes = vec![0; transitions.height()];
        parallel::fill(&mut hashes, |action| hash_of(transitions, action));
        for (action, hash) in hashes.into_iter().enumerate() {
            let row = Row {
                hash,
                columns: &transitions.columns[transitions.span(action)],
                probabilities: &transitions.values[transitions.span(action)],
            };
            rows.push(*known.entry(row).or_insert_with(|| {
                firsts.push(action);
                firsts.len() as u32 - 1
            }));
            if firsts.len() > most {
                return None;
            }
        }
        let mut matrix = DoubleSell::default();
        matrix.store(transitions, firsts.len(), |k| Some(firsts[k]));
        Some(Self {
            mdp,
            expected: vec![0.0; matrix.padded_height()],
            matrix,
            rows,
        })
    }

    /// Sets `values = max_a (r_a + P_a x)` and the first `actions` that attain it.
    pub fn maximise(&mut self, x: &[f64], values: &mut [f64], actions: &mut [usize]) {
        let (mdp, n) = (self.mdp, self.mdp.states());
        self.matrix.multiply(x, &mut self.expected);
        let maximise = |states: Range<usize>, (values, actions): (&mut [f64], &mut [usize])| {
            vectorised(
                #[inline(always)]
                || {
                    for ((state, value), action) in states.zip(values).zip(actions) {
                        let own = mdp.actions(state);
                        let (rewards, rows) = (&mdp.rewards[own.clone()], &self.rows[own.clone()]);
                        let (place, best) = argmax(rewards, rows, &self.expected);
                        (*action, *value) = (own.start + place, best);
                    }
                },
            )
        };
        let chunk = ACTIONS_PER_TASK * n / mdp.rewards.len().max(1);
        parallel::each_by(chunk, n, (values, actions), maximise);
    }
}

/// The first k at which `rewards[k] + expected[rows[k]]` is greatest, and that value.
#[inline(always)]
fn argmax(rewards: &[f64], rows: &[u32], expected: &[f64]) -> (usize, f64) {
    let (mut place, mut best) = (0, f64::NEG_INFINITY);
    let mut done = 0;
    // Merging the lanes costs about as much as one step of theirs.
    if rewards.len() >= 2 * DOUBLE_LANES {
        let mut places = [0; DOUBLE_LANES];
        let mut bests = [best; DOUBLE_LANES];
        let steps = rewards.as_chunks::<DOUBLE_LANES>().0.iter();
        for (rewards, rows) in steps.zip(rows.as_chunks::<DOUBLE_LANES>().0) {
            let values: [f64; DOUBLE_LANES] = from_fn(|l| rewards[l] + expected[rows[l] as usize]);
            places = from_fn(|l| select_unpredictable(values[l] > bests[l], done + l, places[l]));
            bests = from_fn(|l| greatest(values[l], bests[l]));
            done += DOUBLE_LANES;
        }
        best = bests.into_iter().fold(best, greatest);
        let tied = (0..DOUBLE_LANES).filter(|&l| bests[l] == best);
        place = tied.map(|l| places[l]).min().unwrap_or(0);
    }
    for k in done..rewards.len() {
        let value = rewards[k] + expected[rows[k] as usize];
        place = select_unpredictable(value > best, k, place);
        best = greatest(value, best);
    }
    (place, best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::MdpBuilder;

    #[test]
    fn the_first_of_equal_actions_is_taken_in_any_lane() {
        for count in 1..20 {
            for first in 0..count {
                let rewards: Vec<f64> = (0..count).map(|k| f64::from(k >= first)).collect();
                assert_eq!(argmax(&rewards, &vec![0; count], &[1.0]), (first, 2.0));
            }
        }
    }

    #[test]
    fn rows_are_shared_only_among_many_actions() {
        let rows = |actions: usize, distinct: usize| {
            let mut process = MdpBuilder::default();
            process.begin(2);
            for state in 0..2 {
                for action in 0..actions {
                    process.push(
                        0.0,
                        [(0, 1.0 / (1 + (state * actions + action) % distinct) as f64)].into_iter(),
                    );
                }
                process.end_state();
            }
            SharedRows::of(process.mdp()).map(|shared| shared.rows)
        };
        assert_eq!(rows(LEAST_ACTIONS, 2), Some([0, 1].repeat(LEAST_ACTIONS)));
        assert_eq!(rows(LEAST_ACTIONS - 1, 1), None);
        assert!(rows(20, 20).is_some() && rows(20, 21).is_none());
    }
}
