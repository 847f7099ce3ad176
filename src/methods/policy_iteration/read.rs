//! Reads blocks of a problem as a [`Process`].

use std::ops::Range;

use super::process::Process;
use super::task::Task;
use crate::methods::flow::{Flow, Halt};
use crate::parallel::{self, Ragged, set_length};
use crate::problem::{Problem, has_diagonal, sum_rounding};
use crate::sparse::{FIXED, sample};

const NO_Z_PATTERN: Halt = Halt::Unsuited(
    "some row of N is negative on its diagonal or positive off it, so N has no Z-pattern",
);

/// Where a chunk of states writes its transitions, and the ends, rewards and exits of its actions.
type Outputs<'a> = (
    (Ragged<'a, u32>, Ragged<'a, f64>),
    Ragged<'a, u32>,
    Ragged<'a, f64>,
    Ragged<'a, f64>,
);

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
        let problem = task.problem;
        self.number_states(task, variables, process);
        self.allocate(problem, process);
        let source = Source {
            problem,
            states: &self.states,
            x,
        };
        let copy = |states: Range<usize>, outputs: Outputs<'_>| {
            let first = self.first_transitions[states.start];
            source.copy(&process.variables[states], first, outputs)
        };
        let chunk = process.transitions().chunk(process.len());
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
        parallel::reduce_by(chunk, variables.len(), outputs, copy, Result::and)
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
        process.predecessors.take();
        variables.clone_into(&mut process.variables);
        self.index(process);
        process.is_nearly_acyclic = self.is_nearly_acyclic(task, process);
        if !process.is_nearly_acyclic {
            self.sort(&mut process.variables, task.options.evaluation.sort_ratio);
            self.index(process);
        }
        process.starts.clear();
        process.starts.push(0);
        process.lower.clear();
        process.upper.clear();
        let mut actions = 0;
        for &i in &process.variables {
            let i = i as usize;
            actions += problem.block(i).len() as u32;
            process.starts.push(actions);
            process.lower.push(problem.lower()[i]);
            process.upper.push(problem.upper()[i]);
        }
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

    fn allocate(&mut self, problem: &Problem, process: &mut Process) {
        let n = process.len();
        let rows = problem.rows();
        let count = |state: usize| {
            let i = process.variables[state] as usize;
            let mut count = 0;
            for j in problem.block(i) {
                let (transitions, diagonal) =
                    rows.fold(j, (0, 0.0), |(transitions, diagonal), c, v| {
                        let is_transition = (c != i) & (v != 0.0) & (self.states[c] != FIXED);
                        (
                            transitions + u32::from(is_transition),
                            if c == i { v } else { diagonal },
                        )
                    });
                count += transitions + u32::from(!has_diagonal(diagonal, problem.q()[j]));
            }
            count
        };
        self.first_transitions.resize(n + 1, 0);
        parallel::fill(&mut self.first_transitions[1..], count);
        for state in 0..n {
            self.first_transitions[state + 1] += self.first_transitions[state];
        }
        let transitions = self.first_transitions[n] as usize;
        let actions = process.starts[n] as usize;
        process.transitions.width = n;
        set_length(&mut process.transitions.columns, transitions);
        set_length(&mut process.transitions.values, transitions);
        set_length(&mut process.transitions.offsets, actions + 1);
        set_length(&mut process.rewards, actions);
        set_length(&mut process.exits, actions);
    }
}

/// The rows that a process is read from.
#[derive(Clone, Copy)]
struct Source<'a> {
    problem: &'a Problem,
    states: &'a [u32],
    x: &'a [f64],
}

impl Source<'_> {
    /// Writes the actions of `variables`, whose transitions begin at place `first`.
    fn copy(self, variables: &[u32], first: u32, outputs: Outputs<'_>) -> Flow {
        let ((columns, probabilities), ends, rewards, exits) = outputs;
        let rows = self.problem.rows();
        let mut end = 0;
        let mut action = 0;
        let mut has_z_pattern = true;
        for &i in variables {
            let i = i as usize;
            for j in self.problem.block(i) {
                let start = end;
                let mut diagonal = 0.0;
                let mut inside = 0.0;
                let mut outside = 0.0;
                let mut reward = -self.problem.q()[j];
                for (c, v) in rows.row(j) {
                    if c == i {
                        diagonal = v;
                        continue;
                    }
                    has_z_pattern &= v <= 0.0;
                    if self.states[c] == FIXED {
                        outside -= v;
                        reward -= v * self.x[c];
                    } else if v != 0.0 {
                        inside -= v;
                        columns.data[end] = self.states[c];
                        probabilities.data[end] = -v;
                        end += 1;
                    }
                }
                let mut sum = diagonal - inside - outside;
                if !has_diagonal(diagonal, self.problem.q()[j]) {
                    // Adding x_i to both sides makes the row an action with a self-loop.
                    diagonal = if inside > 0.0 { inside } else { 1.0 };
                    sum = -inside - outside;
                    columns.data[end] = self.states[i];
                    probabilities.data[end] = diagonal;
                    end += 1;
                } else if sum.abs() <= sum_rounding(diagonal, rows.span(j).len()) {
                    sum = 0.0;
                }
                has_z_pattern &= diagonal > 0.0;
                let scale = diagonal.recip();
                for p in &mut probabilities.data[start..end] {
                    *p *= scale;
                }
                ends.data[action] = first + end as u32;
                rewards.data[action] = reward * scale;
                exits.data[action] = (sum + outside) * scale;
                action += 1;
            }
        }
        has_z_pattern.then_some(()).ok_or(NO_Z_PATTERN)
    }
}
