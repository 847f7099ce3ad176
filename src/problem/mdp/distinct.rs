//! Finds the actions that have the same transition probabilities.
//!
//! Where an action picks a *post-decision state*, such as the stock after an order or the savings
//! for next year, and chance acts on that, P has only one distinct row for each of those.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use super::process::Mdp;

/// There are about as many post-decision states as states. So with fewer actions than this for each
/// state, the search would spare too little of a product.
const LEAST_ACTIONS_PER_STATE: usize = 8;

pub(super) struct DistinctRows {
    /// The first action with each distinct row.
    pub firsts: Vec<u32>,
    /// The place of each action's row among those.
    pub places: Vec<u32>,
}

/// The columns and probabilities of a row, which are never NaN or 0.
#[derive(PartialEq)]
struct Row<'a>(&'a [u32], &'a [f64]);

impl Eq for Row<'_> {}

impl Hash for Row<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
        for probability in self.1 {
            probability.to_bits().hash(hasher);
        }
    }
}

impl DistinctRows {
    /// The distinct rows of `mdp`, unless it has too few actions to look for them.
    pub fn of(mdp: Mdp<'_>) -> Option<Self> {
        // The table holds no more rows than this, which bounds its memory where none repeat.
        let most = mdp.rewards.len() / LEAST_ACTIONS_PER_STATE;
        if most < mdp.states() {
            return None;
        }
        let rows = mdp.transitions;
        let mut known = FxHashMap::default();
        let mut firsts = Vec::new();
        let place = |action: usize| {
            let row = Row(
                &rows.columns[rows.span(action)],
                &rows.values[rows.span(action)],
            );
            known.get(&row).copied().unwrap_or_else(|| {
                let place = firsts.len() as u32;
                firsts.push(action as u32);
                if known.len() < most {
                    known.insert(row, place);
                }
                place
            })
        };
        let places = (0..rows.height()).map(place).collect();
        Some(Self { firsts, places })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::MdpBuilder;

    /// Two states with so many `actions` each, which lead to state 0 and to state 1 in turn.
    fn distinct_rows(actions: usize) -> Option<DistinctRows> {
        let mut process = MdpBuilder::default();
        process.begin(2);
        for _ in 0..2 {
            for action in 0..actions {
                process.push(0.0, [(action % 2, 1.0)].into_iter());
            }
            process.end_state();
        }
        DistinctRows::of(process.mdp())
    }

    #[test]
    fn rows_are_shared_only_among_many_actions() {
        assert!(distinct_rows(LEAST_ACTIONS_PER_STATE - 1).is_none());
        let found = distinct_rows(LEAST_ACTIONS_PER_STATE).unwrap();
        assert_eq!(found.firsts, [0, 1]);
        assert_eq!(found.places, [0, 1].repeat(LEAST_ACTIONS_PER_STATE));
    }
}
