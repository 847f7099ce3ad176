//! Reads blocks of a problem as a [`Process`].

use std::ops::Range;

use super::process::Process;
use super::source::{Outputs, Source};
use super::task::Task;
use crate::methods::flow::Flow;
use crate::parallel::{self, Ragged};
use crate::sparse::{FIXED, sample};

#[derive(Default)]
pub(super) struct Reader {
    /// The state of each variable of the problem.
    states: Vec<u32>,
    /// Where the transitions of each state begin.
    first_transitions: Vec<u32>,
}

impl Reader {
    /// Makes `process` that of the `variables`. The others keep their values in `x`.
    pub fn read(
        &mut self,
        task: &Task<'_>,
        variables: &[u32],
        x: &[f64],
        process: &mut Process,
    ) -> Flow {
        self.number_states(task, variables, process);
        let source = Source {
            problem: task.problem,
            players: task.players,
            states: &self.states,
            x,
        };
        source.list_actions(process);
        source.allocate(&mut self.first_transitions, process);
        let copy = |states: Range<usize>, outputs: Outputs<'_>| {
            let first = self.first_transitions[states.start];
            source.copy(&process.variables[states], first, outputs)
        };
        let states = process.len();
        let chunk = process.transitions().chunk(states);
        let transitions = (
            Ragged::new(&mut process.transitions.columns, &self.first_transitions),
            Ragged::new(&mut process.transitions.values, &self.first_transitions),
        );
        let outputs = (
            transitions,
            Ragged::new(&mut process.transitions.offsets[1..], &process.starts),
            Ragged::new(&mut process.rewards, &process.starts),
            Ragged::new(&mut process.exits, &process.starts),
        );
        parallel::reduce_by(chunk, states, outputs, copy, Result::and)
    }

    /// `variables` are in the postorder of a depth-first search, in which only back edges lead to
    /// later states. Where those are few, a sweep in that order is nearly backward induction.
    /// Otherwise the order of the problem is taken, which has neighbours near each other.
    fn number_states(&mut self, task: &Task<'_>, variables: &[u32], process: &mut Process) {
        let problem = task.problem;
        self.states.resize(problem.variables(), FIXED);
        for &i in &process.variables {
            self.states[i as usize] = FIXED;
        }
        variables.clone_into(&mut process.variables);
        self.index(process);
        process.is_nearly_acyclic = self.is_nearly_acyclic(task, process);
        if let Some(players) = task.players {
            process.variables.retain(|&i| {
                let is_helper = players.is_helper(i as usize);
                if is_helper {
                    self.states[i as usize] = FIXED;
                }
                !is_helper
            });
        }
        if !process.is_nearly_acyclic {
            self.sort(&mut process.variables, task.options.evaluation.sort_ratio);
        }
        self.index(process);
    }

    /// Sorts the `variables`, which are those that have a state.
    fn sort(&self, variables: &mut Vec<u32>, sort_ratio: usize) {
        if variables.len() < self.states.len() / sort_ratio {
            return variables.sort_unstable();
        }
        variables.clear();
        variables
            .extend((0..self.states.len() as u32).filter(|&i| self.states[i as usize] != FIXED));
    }

    fn index(&mut self, process: &Process) {
        for (state, &i) in process.variables.iter().enumerate() {
            self.states[i as usize] = state as u32;
        }
    }

    fn is_nearly_acyclic(&self, task: &Task<'_>, process: &Process) -> bool {
        let problem = task.problem;
        let rows = problem.rows();
        let mut looked_at = 0;
        let mut on_back_edge = 0;
        for state in sample(process.len()) {
            let block = problem.block(process.variables[state] as usize);
            let mut next = rows.columns[rows.span_of(block)]
                .iter()
                .map(|&c| self.states[c as usize]);
            looked_at += 1;
            on_back_edge += usize::from(next.any(|next| next != FIXED && next as usize > state));
        }
        (on_back_edge as f64) <= task.options.most_back_edges * f64::from(looked_at)
    }
}
