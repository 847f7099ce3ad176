//! A shortcut in the search for end components, after Chatterjee and Henzinger.
//!
//! An action that enters a closed set of states from outside is in no end component. A search of
//! the whole graph may find only one such set, whose removal closes the next, as along a random
//! walk. So small sets are sought locally, from the states that have just lost an action.

use super::actions::ActionGraph;
use crate::stop::{Stop, Stopped};

impl ActionGraph<'_> {
    /// Drops `allowed` actions that enter a small closed set, beginning with those sets that hold a
    /// `changed` state. Searches that find none may cost one pass over the graph in all.
    pub(super) fn drop_entries_to_traps(
        &self,
        allowed: &mut [bool],
        mut changed: Vec<usize>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let entries = self.transitions.values.len();
        // With √entries, the local searches and the rounds that remain cost the same at worst.
        let mut search = Search {
            most_edges: entries.isqrt(),
            is_reached: vec![false; self.transitions.width],
            reached: Vec::new(),
        };
        let mut is_trapped = vec![false; self.transitions.width];
        let mut failures = 0;
        for round in 0.. {
            stop.check_in_round(round)?;
            let Some(state) = changed.pop().filter(|_| failures <= search.most_edges) else {
                break;
            };
            if is_trapped[state] {
                continue;
            }
            if !search.closes(self, allowed, state) {
                failures += 1;
                continue;
            }
            for &member in &search.reached {
                is_trapped[member] = true;
                for action in self.predecessors(member) {
                    let owner = self.owner(action);
                    if !search.is_reached[owner] && std::mem::take(&mut allowed[action]) {
                        changed.push(owner);
                    }
                }
            }
        }
        Ok(())
    }
}

/// A breadth-first search that gives up after `most_edges`.
struct Search {
    most_edges: usize,
    is_reached: Vec<bool>,
    reached: Vec<usize>,
}

impl Search {
    /// Whether all that the `allowed` actions reach from `start` was found.
    fn closes(&mut self, graph: &ActionGraph<'_>, allowed: &[bool], start: usize) -> bool {
        for state in self.reached.drain(..) {
            self.is_reached[state] = false;
        }
        self.is_reached[start] = true;
        self.reached.push(start);
        let (mut next, mut edges) = (0, 0);
        while let Some(&state) = self.reached.get(next) {
            next += 1;
            let actions = graph.actions(state).filter(|&action| allowed[action]);
            for successor in actions.flat_map(|action| graph.successors(action)) {
                edges += 1;
                if edges > self.most_edges {
                    return false;
                }
                if !std::mem::replace(&mut self.is_reached[successor], true) {
                    self.reached.push(successor);
                }
            }
        }
        true
    }
}
