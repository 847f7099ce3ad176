//! The Markov chain that a policy makes of a process, packed so that searches stay in the cache.

use std::ops::Range;

use super::policy::Decision;
use super::process::Process;
use crate::parallel::{self, Ragged, prefetch, set_length};

/// The row of one state. A state on a bound has that for its reward, and terminates.
#[derive(Clone, Copy)]
struct Row {
    reward: f64,
    exit: f64,
    /// The decision that it was copied for, once there is one.
    decision: Option<Decision>,
}

impl Row {
    const TERMINAL: Self = Self {
        reward: 0.0,
        exit: 1.0,
        decision: None,
    };
}

#[derive(Default)]
pub(super) struct Chain {
    rows: Vec<Row>,
    /// Where the transitions of each state begin. There is room for those of its longest action.
    starts: Vec<u32>,
    /// Their number.
    counts: Vec<u32>,
    successors: Vec<u32>,
    probabilities: Vec<f64>,
}

/// The rows, counts, successors and probabilities of a chunk of states.
type Outputs<'a> = (
    &'a mut [Row],
    &'a mut [u32],
    Ragged<'a, u32>,
    Ragged<'a, f64>,
);

impl Chain {
    /// Prepares for the policies of `process`.
    pub fn begin(&mut self, process: &Process) {
        let transitions = process.transitions();
        self.allocate(process.len(), |state| {
            let lengths = process.actions(state).map(|j| transitions.span(j).len());
            lengths.max().unwrap_or(0)
        });
    }

    /// Gives each of `n` states `room` for so many transitions, and leaves it without any.
    fn allocate(&mut self, n: usize, room: impl Fn(usize) -> usize + Sync) {
        set_length(&mut self.starts, n + 1);
        parallel::fill(&mut self.starts[1..], |state| room(state) as u32);
        parallel::lengths_to_offsets(&mut self.starts);
        set_length(&mut self.successors, self.starts[n] as usize);
        set_length(&mut self.probabilities, self.starts[n] as usize);
        self.rows.clear();
        self.rows.resize(n, Row::TERMINAL);
        self.counts.clear();
        self.counts.resize(n, 0);
    }

    /// Takes over the `decisions` that have changed, and marks their states in `is_changed`.
    pub fn follow(&mut self, process: &Process, decisions: &[Decision], is_changed: &mut [bool]) {
        let transitions = process.transitions();
        let starts = &self.starts;
        let copy = |states: Range<usize>, (outputs, is_changed): (Outputs<'_>, &mut [bool])| {
            let (rows, counts, successors, probabilities) = outputs;
            let first = starts[states.start];
            for (k, (state, row)) in states.zip(rows).enumerate() {
                let decision = decisions[state];
                if row.decision.replace(decision) == Some(decision) {
                    continue;
                }
                is_changed[k] = true;
                let Some(action) = decision.active_action() else {
                    row.reward = decision.q_value(process, state, &[]);
                    row.exit = 1.0;
                    counts[k] = 0;
                    continue;
                };
                row.reward = process.rewards[action];
                row.exit = process.exits[action];
                counts[k] = transitions.span(action).len() as u32;
                for (place, (next, p)) in
                    ((starts[state] - first) as usize..).zip(transitions.row(action))
                {
                    successors.data[place] = next as u32;
                    probabilities.data[place] = p;
                }
            }
        };
        let outputs = (
            &mut self.rows[..],
            &mut self.counts[..],
            Ragged::new(&mut self.successors, starts),
            Ragged::new(&mut self.probabilities, starts),
        );
        parallel::for_each(decisions.len(), (outputs, is_changed), copy);
    }

    /// Makes it a chain of `n` states with no rewards, in which each has the `transitions` that are
    /// given for it and the same `exit` probability. Repeated successors are added up.
    pub fn fill<T>(&mut self, n: usize, exit: f64, transitions: impl Fn(usize) -> T + Sync)
    where
        T: Iterator<Item = (usize, f64)>,
    {
        self.allocate(n, |state| transitions(state).count());
        let starts = &self.starts;
        let copy = |states: Range<usize>,
                    (rows, counts, successors, probabilities): Outputs<'_>| {
            let first = starts[states.start];
            let mut entries = Vec::new();
            for ((state, row), count) in states.zip(rows).zip(counts) {
                entries.clear();
                entries.extend(transitions(state));
                entries.sort_unstable_by_key(|entry| entry.0);
                row.exit = exit;
                for same in entries.chunk_by(|a, b| a.0 == b.0) {
                    let place = (starts[state] - first + *count) as usize;
                    successors.data[place] = same[0].0 as u32;
                    probabilities.data[place] = same.iter().map(|entry| entry.1).sum();
                    *count += 1;
                }
            }
        };
        let outputs = (
            &mut self.rows[..],
            &mut self.counts[..],
            Ragged::new(&mut self.successors, starts),
            Ragged::new(&mut self.probabilities, starts),
        );
        parallel::for_each(n, outputs, copy);
    }

    pub fn set_rewards(&mut self, reward: impl Fn(usize) -> f64 + Sync) {
        parallel::update(&mut self.rows, |state, row| row.reward = reward(state));
    }

    /// Makes the chain end in `state`, without a reward.
    pub fn terminate(&mut self, state: usize) {
        self.rows[state] = Row::TERMINAL;
        self.counts[state] = 0;
    }

    /// Makes the chain end with this probability after each of the `states`, until they next
    /// [follow](Self::follow) a decision.
    pub fn discount(&mut self, states: &[u32], exit: f64) {
        for state in states.iter().map(|&state| state as usize) {
            let span = self.span(state);
            self.probabilities[span]
                .iter_mut()
                .for_each(|p| *p *= 1.0 - exit);
            (self.rows[state].exit, self.rows[state].decision) = (exit, None);
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub fn reward(&self, state: usize) -> f64 {
        self.rows[state].reward
    }

    /// The probability that the chain terminates after `state`.
    #[inline(always)]
    pub fn exit(&self, state: usize) -> f64 {
        self.rows[state].exit
    }

    #[inline(always)]
    fn span(&self, state: usize) -> Range<usize> {
        let start = self.starts[state] as usize;
        start..start + self.counts[state] as usize
    }

    #[inline(always)]
    pub fn successors(&self, state: usize) -> &[u32] {
        &self.successors[self.span(state)]
    }

    /// Prefetches the row of `state`. The states of a class may lie anywhere.
    #[inline(always)]
    pub fn prefetch(&self, state: usize) {
        let start = self.starts[state] as usize;
        prefetch(&self.rows, state);
        prefetch(&self.counts, state);
        prefetch(&self.successors, start);
        prefetch(&self.probabilities, start);
    }

    /// The successors of `state` with their probabilities.
    #[inline(always)]
    pub fn transitions(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let probabilities = &self.probabilities[self.span(state)];
        let transitions = self.successors(state).iter().zip(probabilities);
        transitions.map(|(&next, &p)| (next as usize, p))
    }

    /// `r + Σ_c P_c v_c` in the row of `state`, for the `values` v.
    #[inline(always)]
    pub fn q_value(&self, state: usize, values: &[f64]) -> f64 {
        let add = |sum, (next, p): (usize, f64)| sum + p * values[next];
        self.transitions(state).fold(self.reward(state), add)
    }
}
