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
        let inexact = self.evaluator.inexact_classes().iter().copied();
        let first_inexact = inexact
            .filter(|&state| is_unaffected(state))
            .map(class_of)
            .min();
        let known = first_inexact.unwrap_or(self.unaffected);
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
