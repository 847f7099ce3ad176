//! The chains of successive policies, each searched and evaluated only where it may differ.
//!
//! The class and the value of a state depend only on the states that it can reach. Late steps change
//! few decisions, and most states may then reach none of those.

use super::chain::Chain;
use super::evaluate::{Evaluator, Exactness};
use super::options::Options;
use super::policy::Decision;
use super::process::{Process, is_stochastic};
use crate::graph::Components;
use crate::linalg::{Backend, Usage};
use crate::parallel;
use crate::stop::{Stop, Stopped};

pub(super) struct PolicyChain {
    pub chain: Chain,
    /// Its communicating classes.
    pub classes: Components,
    evaluator: Evaluator,
    /// The values of the last evaluation, or none, and the states that have changed since then.
    values: Vec<f64>,
    is_changed: Vec<bool>,
    /// So many classes, at the front, reach no changed state.
    unaffected: usize,
}

impl PolicyChain {
    pub fn new(backend: Backend) -> Self {
        Self {
            chain: Chain::default(),
            classes: Components::default(),
            evaluator: Evaluator::new(backend),
            values: Vec::new(),
            is_changed: Vec::new(),
            unaffected: 0,
        }
    }

    /// Prepares for the policies of `process`.
    pub fn begin(&mut self, process: &Process) {
        self.chain.begin(process);
        self.evaluator.begin(process.has_free_loops());
        self.is_changed.resize(process.len(), false);
        self.forget_values();
    }

    /// Makes the next evaluation a whole one.
    pub fn forget_values(&mut self) {
        self.values.clear();
    }

    /// Makes the chain that of these `decisions`, and finds its classes.
    pub fn follow(
        &mut self,
        process: &Process,
        decisions: &[Decision],
        stop: &Stop,
    ) -> Result<(), Stopped> {
        self.chain.follow(process, decisions, &mut self.is_changed);
        let successors = |state| self.chain.successors(state);
        self.unaffected = if self.values.is_empty() {
            self.classes.find(process.len(), successors, stop)?;
            0
        } else {
            self.classes.renew(&self.is_changed, successors, stop)?
        };
        Ok(())
    }

    /// The classes in which the chain neither terminates nor leads on. One that has been evaluated
    /// is not among them.
    pub fn closed_classes(&self) -> Vec<u32> {
        let (chain, classes, first) = (&self.chain, &self.classes, self.unaffected);
        let is_closed = |k: usize| {
            let never_ends = |&state: &u32| is_stochastic(chain.exit(state as usize));
            classes.nodes(k).iter().all(never_ends) && classes.is_closed(k, |i| chain.successors(i))
        };
        let mut closed = parallel::filter(classes.len() - first, |k| is_closed(first + k));
        closed.iter_mut().for_each(|k| *k += first as u32);
        closed
    }

    /// Sets the `values` of the chain, which has no closed class. An iterative solve starts from
    /// them, and reduces its residual by `forcing`.
    pub fn evaluate(
        &mut self,
        values: &mut [f64],
        (options, forcing): (&Options, f64),
        usage: &mut Usage,
    ) -> Result<Exactness, Stopped> {
        let class_of = |state: u32| self.classes.of(state as usize);
        let is_unaffected = |state: u32| self.unaffected > 0 && class_of(state) < self.unaffected;
        let unsettled = self.evaluator.unsettled().iter().copied();
        let unsettled = unsettled
            .filter(|&state| is_unaffected(state))
            .map(class_of);
        let known = unsettled.min().unwrap_or(self.unaffected);
        for &state in self.classes.nodes_before(known) {
            values[state as usize] = self.values[state as usize];
        }
        self.evaluator.next_policy(is_unaffected);
        let classes = self.classes.iter_from(known);
        let exactness =
            self.evaluator
                .evaluate(&self.chain, classes, values, (options, forcing), usage)?;
        parallel::copy(values, &mut self.values);
        self.is_changed.fill(false);
        Ok(exactness)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    /// Enough for several batches of the elimination.
    const STATES: usize = 60_000;

    /// A path, on which each state steps down. By its second action it may also step up, which
    /// makes a class of it and the next state.
    fn path() -> Process {
        let mut transitions = Csr::with_width(STATES);
        for state in 0..STATES {
            let (down, up) = (state.saturating_sub(1), (STATES - 1).min(state + 1));
            transitions.push_summed(&mut vec![(down, 0.9)]);
            transitions.push_summed(&mut vec![(down, 0.5), (up, 0.4)]);
        }
        Process {
            variables: (0..STATES as u32).collect(),
            starts: (0..=STATES as u32).map(|state| 2 * state).collect(),
            transitions,
            rewards: (0..2 * STATES)
                .map(|action| (action as f64).sin())
                .collect(),
            exits: vec![0.1; 2 * STATES],
            ..Process::default()
        }
    }

    #[test]
    fn only_the_states_that_reach_a_change_are_evaluated_again() {
        let (process, options) = (path(), Options::default());
        let decision = |state: usize| Decision {
            action: (2 * state + usize::from(state % 4 != 3)) as u32,
            at_upper: false,
        };
        let mut decisions: Vec<_> = (0..STATES).map(decision).collect();
        let mut graph = PolicyChain::new(Backend::Auto);
        graph.begin(&process);
        let mut work_of = |decisions: &[Decision]| {
            let (mut values, mut usage) = (vec![f64::NAN; STATES], Usage::default());
            graph.follow(&process, decisions, &usage.stop).unwrap();
            let exactness = graph.evaluate(&mut values, (&options, 0.1), &mut usage);
            assert_eq!(exactness, Ok(Exactness::Exact));
            let residual = |i: usize| decisions[i].q_value(&process, i, &values) - values[i];
            assert!((0..STATES).all(|state| residual(state).abs() < 1e-14));
            usage.work
        };
        let whole = work_of(&decisions);
        assert_eq!(work_of(&decisions), 0.0);
        decisions[STATES - 601].action += 1;
        let partial = work_of(&decisions);
        assert!(0.0 < partial && partial < 0.02 * whole, "{partial} {whole}");
    }
}
