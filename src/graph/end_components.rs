//! End components: sets of states that some of their actions connect strongly and never leave.
//! Only those actions can be taken infinitely often.

use super::actions::ActionGraph;
use super::closed::closed_actions;
use super::components::Components;
use crate::sparse::Csr;
use crate::stop::{Stop, Stopped};

/// The maximal end components of a process.
pub(crate) struct EndComponents {
    /// Whether each action lies in one.
    pub actions: Vec<bool>,
    /// Row k holds the states of component k in ascending order.
    states: Vec<u32>,
    ends: Vec<u32>,
    is_everything: bool,
}

impl EndComponents {
    /// The states of each component, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let spans = self.ends.windows(2);
        spans.map(|span| &self.states[span[0] as usize..span[1] as usize])
    }

    /// Whether the whole process is one end component.
    pub fn is_everything(&self) -> bool {
        self.is_everything
    }
}

impl ActionGraph<'_> {
    /// The maximal end components of a process that never terminates.
    pub fn maximal_end_components(&self, stop: &Stop) -> Result<EndComponents, Stopped> {
        let n = self.transitions.width;
        let edges =
            |state| &self.transitions.columns[self.transitions.span_of(self.actions(state))];
        let mut components = Components::default();
        components.find(n, edges, stop)?;
        let mut actions = vec![true; self.transitions.height()];
        let is_everything = components.len() == 1;
        if !is_everything {
            self.keep_within(&components, &mut actions);
            let is_final = |k| components.nodes(k).len() == 1 || components.is_closed(k, edges);
            if !(0..components.len()).all(is_final) {
                components = self.refine(&mut actions, stop)?;
            }
        }
        let (mut states, mut ends) = (Vec::new(), vec![0]);
        for component in components.iter() {
            if self
                .actions(component[0] as usize)
                .any(|action| actions[action])
            {
                let first = states.len();
                if is_everything {
                    states.extend(0..n as u32);
                } else {
                    states.extend_from_slice(component);
                    states[first..].sort_unstable();
                }
                ends.push(states.len() as u32);
            }
        }
        Ok(EndComponents {
            actions,
            states,
            ends,
            is_everything,
        })
    }

    /// Keeps the `allowed` actions that lie in an end component of such actions.
    pub fn keep_end_components(&self, allowed: &mut [bool], stop: &Stop) -> Result<(), Stopped> {
        self.refine(allowed, stop).map(drop)
    }

    /// Drops actions that leave their strongly connected component until none does, and returns the
    /// components of those that are left.
    fn refine(&self, allowed: &mut [bool], stop: &Stop) -> Result<Components, Stopped> {
        let self_loops: Vec<usize> = (0..allowed.len())
            .filter(|&j| allowed[j] && self.is_self_loop(j))
            .collect();
        for &action in &self_loops {
            allowed[action] = false;
        }
        let mut edges = Csr::default();
        let mut components = Components::default();
        loop {
            stop.check()?;
            closed_actions(self.starts, self.transitions, allowed);
            self.write_edges(allowed, &mut edges);
            let rows = edges.rows();
            components.find(rows.width, |state| &rows.columns[rows.span(state)], stop)?;
            let changed = self.keep_within(&components, allowed);
            if changed.is_empty() {
                break;
            }
            self.drop_entries_to_traps(allowed, changed, stop)?;
        }
        for action in self_loops {
            allowed[action] = true;
        }
        Ok(components)
    }

    /// Keeps the `allowed` actions that do not leave the component of their state. Returns the
    /// state of each that was dropped.
    fn keep_within(&self, components: &Components, allowed: &mut [bool]) -> Vec<usize> {
        let mut changed = Vec::new();
        for state in 0..self.transitions.width {
            let is_within = |next| components.of(next) == components.of(state);
            for action in self.actions(state) {
                if allowed[action] && !self.successors(action).all(is_within) {
                    allowed[action] = false;
                    changed.push(state);
                }
            }
        }
        changed
    }

    /// Writes for each state where its `allowed` actions lead.
    fn write_edges(&self, allowed: &[bool], edges: &mut Csr) {
        edges.clear(self.transitions.width);
        for state in 0..self.transitions.width {
            for action in self.actions(state).filter(|&action| allowed[action]) {
                for (next, probability) in self.transitions.row(action) {
                    edges.push(next, probability);
                }
            }
            edges.end_row();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_walk_between_small_components_takes_few_rounds() {
        thread_local!(static CHECKS: Cell<usize> = const { Cell::new(0) });
        // States 2k and 2k + 1 may change places, or step to k ± 1. The two ends cannot step.
        let n = 400;
        let mut transitions = Csr::with_width(n);
        for state in 0..n {
            transitions.push_summed(&mut vec![(state ^ 1, 1.0)]);
            let step = if (2..n - 2).contains(&state) { 2 } else { 0 };
            transitions.push_summed(&mut vec![(state - step, 0.5), (state + step, 0.5)]);
        }
        let starts: Vec<u32> = (0..=n as u32).map(|state| 2 * state).collect();
        let stop = Stop {
            ask: Some(|| CHECKS.replace(CHECKS.get() + 1) > 10),
            ..Stop::default()
        };
        let found = ActionGraph::new(&starts, transitions.rows())
            .maximal_end_components(&stop)
            .unwrap();
        let mut pairs: Vec<&[u32]> = found.iter().collect();
        pairs.sort();
        assert!(
            pairs
                .into_iter()
                .eq((0..n as u32).collect::<Vec<_>>().chunks(2))
        );
        assert_eq!(found.actions[2..8], [true, true, true, false, true, false]);
    }
}
