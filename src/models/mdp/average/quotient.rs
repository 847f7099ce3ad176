//! A process in which some end components are merged into one node each.
//!
//! Within an end component a policy can go from any state to any other. So a node offers the
//! actions that leave it from any of its states, and the choice to remain for ever.

use crate::driver::{Report, Settings, SolveError};
use crate::models::mdp::bellman;
use crate::problem::{Mdp, MdpBuilder};
use crate::status::Status;

pub(super) struct Quotient<'a> {
    mdp: Mdp<'a>,
    /// The node of each state.
    nodes: Vec<u32>,
    /// The states, sorted by node.
    members: Vec<u32>,
    /// The first so many nodes are end components, and the others single states.
    merged: usize,
    count: usize,
}

/// The total reward of a quotient.
pub(super) struct NodeValues {
    pub status: Status,
    pub report: Report,
    pub values: Vec<f64>,
    /// The action of the whole process that each node takes, or `None` if it remains.
    pub exits: Vec<Option<usize>>,
}

impl<'a> Quotient<'a> {
    /// The quotient in which each of the `components`, a list of states, is a node.
    pub fn new<'c>(mdp: Mdp<'a>, components: impl Iterator<Item = &'c [u32]>) -> Self {
        let mut nodes = vec![u32::MAX; mdp.states()];
        let mut members = Vec::with_capacity(nodes.len());
        let mut count = 0;
        for states in components {
            for &state in states {
                nodes[state as usize] = count;
            }
            members.extend_from_slice(states);
            count += 1;
        }
        let merged = count as usize;
        for (state, node) in nodes
            .iter_mut()
            .enumerate()
            .filter(|(_, node)| **node == u32::MAX)
        {
            *node = count;
            members.push(state as u32);
            count += 1;
        }
        Self {
            mdp,
            nodes,
            members,
            merged,
            count: count as usize,
        }
    }

    pub fn node(&self, state: usize) -> usize {
        self.nodes[state] as usize
    }

    pub fn is_merged(&self, node: usize) -> bool {
        node < self.merged
    }

    /// The transitions by which `action` leaves the node of `state`, with the nodes that they
    /// reach.
    fn exits(&self, state: usize, action: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.node(state);
        let row = self.mdp.transitions.row(action);
        row.map(|(next, p)| (self.node(next), p))
            .filter(move |&(node, _)| node != own)
    }

    /// The probability that `action` leaves the node of `state`.
    pub fn leaving(&self, state: usize, action: usize) -> f64 {
        self.exits(state, action).map(|(_, p)| p).sum()
    }

    /// Maximises the total reward until a merged node k chooses to remain, which pays
    /// `remaining(k)`. `reward` takes a state and an action, and gives `None` to leave that out.
    /// An action is repeated until it leaves its node.
    pub fn solve(
        &self,
        reward: impl Fn(usize, usize) -> Option<f64>,
        remaining: impl Fn(usize) -> f64,
        settings: &Settings,
    ) -> Result<NodeValues, SolveError> {
        let mut process = MdpBuilder::default();
        process.begin(self.count);
        let mut origins = Vec::new();
        let same_node = |&a: &u32, &b: &u32| self.nodes[a as usize] == self.nodes[b as usize];
        for (node, states) in self.members.chunk_by(same_node).enumerate() {
            let first = origins.len();
            if self.is_merged(node) {
                process.push(remaining(node), std::iter::empty());
                origins.push(None);
            }
            for state in states.iter().map(|&state| state as usize) {
                for action in self.mdp.actions(state) {
                    let leaving = self.leaving(state, action);
                    if leaving > 0.0
                        && let Some(total) = reward(state, action).map(|reward| reward / leaving)
                        && total.is_finite()
                    {
                        let exits = self.exits(state, action);
                        process.push(total, exits.map(|(next, p)| (next, p / leaving)));
                        origins.push(Some(action));
                    }
                }
            }
            if origins.len() == first {
                // Its rewards have overflowed, which the test of the answer will show.
                process.push(0.0, std::iter::empty());
                origins.push(None);
            }
            process.end_state();
        }
        let solution = bellman::solve(process.mdp(), 1.0, settings)?;
        let exits = solution
            .actions
            .iter()
            .map(|&action| origins[action])
            .collect();
        Ok(NodeValues {
            status: solution.status,
            report: solution.report,
            values: solution.values,
            exits,
        })
    }
}
