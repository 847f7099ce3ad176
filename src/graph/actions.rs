//! Qualitative analysis of an MDP: what depends on its graph, and not on its probabilities.

use std::ops::Range;
use std::sync::OnceLock;

use super::closed::{closed_actions, owners};
use crate::sparse::{Csr, Rows};
use crate::stop::{Stop, Stopped};

/// The graph of an MDP: states, their actions, and the successors of each action.
pub(crate) struct ActionGraph<'a> {
    /// State i has the actions `starts[i]..starts[i + 1]`.
    pub(super) starts: &'a [u32],
    /// Row j holds the states that action j leads to, with no zeros.
    pub(super) transitions: Rows<'a>,
    /// Both are found when first needed.
    predecessors: OnceLock<Csr>,
    owners: OnceLock<Vec<u32>>,
}

impl<'a> ActionGraph<'a> {
    pub fn new(starts: &'a [u32], transitions: Rows<'a>) -> Self {
        Self {
            starts,
            transitions,
            predecessors: OnceLock::new(),
            owners: OnceLock::new(),
        }
    }

    pub fn actions(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    pub fn owner(&self, action: usize) -> usize {
        self.owners.get_or_init(|| owners(self.starts))[action] as usize
    }

    /// The actions that may lead to `state`.
    pub fn predecessors(&self, state: usize) -> impl Iterator<Item = usize> {
        let transpose = self
            .predecessors
            .get_or_init(|| self.transitions.transpose());
        transpose.rows().row(state).map(|(action, _)| action)
    }

    pub(super) fn successors(&self, action: usize) -> impl Iterator<Item = usize> {
        self.transitions.row(action).map(|(next, _)| next)
    }

    /// Whether the only successor of `action` is its state.
    pub(super) fn is_self_loop(&self, action: usize) -> bool {
        let columns = &self.transitions.columns[self.transitions.span(action)];
        !columns.is_empty()
            && columns
                .iter()
                .all(|&next| next as usize == self.owner(action))
    }

    /// Extends `policy` to the attractor of the states where it is defined: those that can reach
    /// them by `allowed` actions. Each gets an action with a successor that is nearer.
    pub fn attract(&self, policy: &mut [Option<usize>], allowed: &[bool]) {
        let mut reached: Vec<usize> = (0..policy.len()).filter(|&i| policy[i].is_some()).collect();
        let mut next = 0;
        while let Some(&state) = reached.get(next) {
            next += 1;
            for action in self.predecessors(state) {
                let owner = self.owner(action);
                if allowed[action] && policy[owner].is_none() {
                    policy[owner] = Some(action);
                    reached.push(owner);
                }
            }
        }
    }

    /// Marks the actions after which some policy takes a `goal` action with probability 1. A
    /// self-loop is marked only if it is a goal.
    pub fn almost_sure_actions(&self, goal: &[bool], stop: &Stop) -> Result<Vec<bool>, Stopped> {
        // With self-loops, the fixed point could take one round for each state.
        let mut sure: Vec<bool> = (0..goal.len())
            .map(|j| goal[j] || !self.is_self_loop(j))
            .collect();
        loop {
            stop.check()?;
            let is_sure_goal = |&action: &usize| goal[action] && sure[action];
            let mut policy: Vec<_> = (0..self.transitions.width)
                .map(|state| self.actions(state).find(is_sure_goal))
                .collect();
            self.attract(&mut policy, &sure);
            let before = count(&sure);
            for (action, sure) in sure.iter_mut().enumerate() {
                *sure &= policy[self.owner(action)].is_some();
            }
            closed_actions(self.starts, self.transitions, &mut sure);
            if count(&sure) == before {
                return Ok(sure);
            }
        }
    }

    /// The fewest steps in which each state may reach a `target`, or `u32::MAX` if it cannot.
    pub fn distances(&self, target: &[bool]) -> Vec<u32> {
        let mut reached: Vec<usize> = (0..target.len()).filter(|&state| target[state]).collect();
        let mut distances: Vec<u32> = target
            .iter()
            .map(|&is| if is { 0 } else { u32::MAX })
            .collect();
        let mut next = 0;
        while let Some(&state) = reached.get(next) {
            next += 1;
            for owner in self.predecessors(state).map(|action| self.owner(action)) {
                if distances[owner] == u32::MAX {
                    distances[owner] = distances[state] + 1;
                    reached.push(owner);
                }
            }
        }
        distances
    }
}

fn count(marks: &[bool]) -> usize {
    marks.iter().filter(|&&mark| mark).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    const STARTS: [u32; 5] = [0, 2, 4, 5, 6];

    /// States 0 and 1 lead to each other. State 0 can also go at random to 2 or 3, which are
    /// absorbing, and state 1 to 0 or 2.
    fn transitions() -> Csr {
        let mut transitions = Csr::with_width(4);
        for successors in [&[1][..], &[2, 3], &[0], &[0, 2], &[2], &[3]] {
            transitions.push_summed(&mut successors.iter().map(|&next| (next, 0.5)).collect());
        }
        transitions
    }

    #[test]
    fn a_random_step_is_almost_sure_only_if_it_can_be_repeated() {
        let transitions = transitions();
        let graph = ActionGraph::new(&STARTS, transitions.rows());
        let sure = |goal: usize| {
            let goals: Vec<bool> = (0..6).map(|action| action == goal).collect();
            graph.almost_sure_actions(&goals, &Stop::default()).unwrap()
        };
        assert_eq!(sure(4), [true, false, true, true, true, false]);
        assert_eq!(sure(5), [false, false, false, false, false, true]);
    }

    #[test]
    fn an_action_that_may_leave_is_in_no_end_component() {
        let transitions = transitions();
        let mut allowed = [true; 6];
        let graph = ActionGraph::new(&STARTS, transitions.rows());
        graph
            .keep_end_components(&mut allowed, &Stop::default())
            .unwrap();
        assert_eq!(allowed, [true, false, true, false, true, true]);
    }
}
