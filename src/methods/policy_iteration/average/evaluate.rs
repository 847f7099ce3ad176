//! Policy evaluation by linear solves: corrects g and h so that `g + h = r + P h`.
//!
//! With the residuals `ρ = r − g + P h − h`, the corrections solve `γ + (I − P) δ = ρ`. In a closed
//! class, δ is 0 in a *reference* state k. The chain that ends on reaching k then gives the
//! expected sum s of the residuals and the expected time t until then, and
//!
//! ```text
//! γ = (ρ_k + P_k s) / (1 + P_k t),    δ = s − γ t.
//! ```
//!
//! The transient states follow by one more solve. Self-loops are divided out, so that each solve is
//! one for the total reward of the chain of jumps.
//!
//! A policy on the way may have sets of states that take 10¹⁰⁰ steps to leave. So the matrix may be
//! *shifted*: each jump also ends the chain with a small probability. That only damps the step,
//! since ρ is not changed, and a policy that comes again is evaluated without it.

use super::iterate::Iterate;
use super::options::Options;
use super::redirect::redirect;
use super::reference::ReferenceSearch;
use crate::graph::{ActionGraph, Components};
use crate::linalg::{Backend, Usage};
use crate::methods::policy_iteration::chain::Chain;
use crate::methods::policy_iteration::evaluate::{Evaluator, Exactness};
use crate::parallel::{self, set_length};
use crate::problem::Mdp;
use crate::sparse::{argmin, max_abs};
use crate::stop::{Stop, Stopped};

#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub shift: f64,
    /// The relative residual of an iterative solve.
    pub forcing: f64,
}

/// A closed class, by its number among the classes of the chain.
#[derive(Clone, Copy)]
struct ClosedClass {
    number: usize,
    reference: usize,
}

/// What the parts of one evaluation share.
struct Step<'a> {
    mdp: Mdp<'a>,
    precision: Precision,
    options: &'a Options,
    usage: &'a mut Usage,
}

pub(super) struct Evaluation {
    chain: Chain,
    classes: Components,
    closed: Vec<ClosedClass>,
    /// Where to seek a reference state if the last policy is evaluated again.
    next_start: Option<usize>,
    /// The expected number of steps before each state jumps to another.
    durations: Vec<f64>,
    /// t and s.
    times: Vec<f64>,
    sums: Vec<f64>,
    /// The bias before the evaluation.
    old_bias: Vec<f64>,
    evaluator: Evaluator,
    search: ReferenceSearch,
}

impl Evaluation {
    pub fn new(backend: Backend) -> Self {
        Self {
            chain: Chain::default(),
            classes: Components::default(),
            closed: Vec::new(),
            next_start: None,
            durations: Vec::new(),
            times: Vec::new(),
            sums: Vec::new(),
            old_bias: Vec::new(),
            evaluator: Evaluator::new(backend),
            search: ReferenceSearch::default(),
        }
    }

    /// Prepares for the policies of another process.
    pub fn begin(&mut self) {
        self.next_start = None;
        self.evaluator.begin(false);
    }

    /// Leaves the policy with its best closed class alone, and corrects its gain and bias. Returns
    /// `false`, with those as they were, if a system could not be solved.
    pub fn run(
        &mut self,
        (mdp, graph): (Mdp<'_>, &ActionGraph<'_>),
        iterate: &mut Iterate,
        precision: Precision,
        options: &Options,
        usage: &mut Usage,
    ) -> Result<bool, Stopped> {
        let mut step = Step {
            mdp,
            precision,
            options,
            usage,
        };
        let old_gain = iterate.gain;
        self.old_bias.clone_from(&iterate.bias);
        let is_solved = self.correct(&mut step, graph, iterate)?
            && iterate.gain.is_finite()
            && max_abs(&iterate.bias).is_finite();
        if !is_solved {
            iterate.gain = old_gain;
            iterate.bias.clone_from(&self.old_bias);
        }
        Ok(is_solved)
    }

    fn correct(
        &mut self,
        step: &mut Step<'_>,
        graph: &ActionGraph<'_>,
        iterate: &mut Iterate,
    ) -> Result<bool, Stopped> {
        self.evaluator.next_policy(|_| false);
        self.follow(step, &iterate.policy);
        self.find_classes(&step.usage.stop)?;
        self.find_closed(step, &iterate.bias);
        let mut has_times = self.solve_times(step)?;
        if step.precision.shift == 0.0 && self.replace_rare_references(step, &iterate.policy) {
            has_times = self.solve_times(step)?;
        }
        if !(has_times && self.solve_sums(step, iterate, true)?) {
            return Ok(false);
        }
        let best = self.correct_closed(step, iterate);
        self.next_start = self
            .farthest_if_rare(step, best, &iterate.policy)
            .or(Some(best.reference));
        iterate.normalise(best.reference);
        if self.closed.len() > 1 {
            let chain = (&self.chain, &self.classes);
            redirect((step.mdp, graph), chain, best.number, &mut iterate.policy);
            self.follow(step, &iterate.policy);
            self.find_classes(&step.usage.stop)?;
            let number = self.classes.of(best.reference);
            self.closed = vec![ClosedClass { number, ..best }];
        }
        if self.classes.len() == 1 {
            return Ok(true);
        }
        let is_solved = self.solve_sums(step, iterate, false)?;
        parallel::update(&mut iterate.bias, |state, bias| *bias += self.sums[state]);
        Ok(is_solved)
    }

    /// For each state of the closed class, about the probability that the `shift` of the last
    /// evaluation ends the chain before it reaches the reference state. It is 0 for the others.
    pub fn chances_to_end(&self, shift: f64) -> impl Iterator<Item = f64> {
        let times = self.times.iter().zip(&self.durations);
        times.map(move |(time, duration)| shift * time / duration)
    }

    /// Makes the chain of the jumps of `policy`.
    fn follow(&mut self, step: &Step<'_>, policy: &[u32]) {
        let jumps = |state: usize| {
            let row = step.mdp.transitions.row(policy[state] as usize);
            row.filter(move |&(next, _)| next != state)
        };
        set_length(&mut self.durations, policy.len());
        parallel::fill(&mut self.durations, |state| {
            let leaving: f64 = jumps(state).map(|(_, p)| p).sum();
            if leaving > 0.0 { leaving.recip() } else { 1.0 }
        });
        let shift = step.precision.shift;
        self.chain.fill(policy.len(), shift, |state| {
            let scale = (1.0 - shift) * self.durations[state];
            jumps(state).map(move |(next, p)| (next, scale * p))
        });
        self.evaluator.new_matrix();
    }

    fn find_classes(&mut self, stop: &Stop) -> Result<(), Stopped> {
        let chain = &self.chain;
        self.classes
            .find(chain.len(), |state| chain.successors(state), stop)
    }

    /// Lists the closed classes. Reference states are sought from the highest `bias`, which a good
    /// policy steers to. Without a shift, what the last evaluation has shown comes first.
    fn find_closed(&mut self, step: &Step<'_>, bias: &[f64]) {
        self.closed.clear();
        let known = self.next_start.filter(|_| step.precision.shift == 0.0);
        for (number, class) in self.classes.iter().enumerate() {
            if self
                .classes
                .is_closed(number, |state| self.chain.successors(state))
            {
                let start = known
                    .filter(|&state| self.classes.of(state) == number)
                    .unwrap_or_else(|| highest(class, bias));
                let reference =
                    self.search
                        .most_visited((&self.chain, &self.durations), class, start);
                self.closed.push(ClosedClass { number, reference });
            }
        }
    }

    /// Ends the chain in the reference states, and finds the times to reach them.
    fn solve_times(&mut self, step: &mut Step<'_>) -> Result<bool, Stopped> {
        self.chain.set_rewards(|state| self.durations[state]);
        let is_solved = self.solve(step, true)?;
        std::mem::swap(&mut self.times, &mut self.sums);
        Ok(is_solved)
    }

    /// Sums the residuals in the `closed` classes, or else in the transient ones.
    fn solve_sums(
        &mut self,
        step: &mut Step<'_>,
        iterate: &Iterate,
        closed: bool,
    ) -> Result<bool, Stopped> {
        let residual = |state| iterate.residual(step.mdp, state) * self.durations[state];
        self.chain.set_rewards(residual);
        self.solve(step, closed)
    }

    /// Sets `sums` to the total reward of the chain in the `closed` classes, or else in the others.
    fn solve(&mut self, step: &mut Step<'_>, closed: bool) -> Result<bool, Stopped> {
        for class in &self.closed {
            self.chain.terminate(class.reference);
        }
        self.sums.clear();
        self.sums.resize(self.chain.len(), 0.0);
        let mut listed = self.closed.iter().map(|class| class.number).peekable();
        let classes = self.classes.iter().enumerate();
        let classes =
            classes.filter(move |(number, _)| listed.next_if_eq(number).is_some() == closed);
        let exactness = self.evaluator.evaluate(
            &self.chain,
            classes.map(|(_, class)| class),
            &mut self.sums,
            (&step.options.steps, step.precision.forcing),
            step.usage,
        )?;
        Ok(exactness != Exactness::Failed)
    }

    /// The state of `class` that takes longest to reach the reference state, if the chain is rarely
    /// in that. By Kac's formula, the share of its time there is 1 over the time to return.
    fn farthest_if_rare(
        &self,
        step: &Step<'_>,
        class: ClosedClass,
        policy: &[u32],
    ) -> Option<usize> {
        let states = self.classes.nodes(class.number);
        let action = policy[class.reference] as usize;
        let return_time = 1.0 + step.mdp.transitions.dot(action, &self.times);
        let longest = step.options.rarest_reference * states.len() as f64;
        (!(1.0..=longest).contains(&return_time)).then(|| highest(states, &self.times))
    }

    /// Seeks each reference state that is rare anew, far from it. Returns whether there was any.
    fn replace_rare_references(&mut self, step: &Step<'_>, policy: &[u32]) -> bool {
        let farthest = |&class: &ClosedClass| self.farthest_if_rare(step, class, policy);
        let starts: Vec<Option<usize>> = self.closed.iter().map(farthest).collect();
        if starts.iter().all(Option::is_none) {
            return false;
        }
        self.follow(step, policy);
        for (class, start) in self.closed.iter_mut().zip(starts) {
            if let Some(start) = start {
                let (chain, states) = (
                    (&self.chain, &self.durations[..]),
                    self.classes.nodes(class.number),
                );
                class.reference = self.search.most_visited(chain, states, start);
            }
        }
        true
    }

    /// Corrects the bias in each closed class, and takes the gain of the best, which it returns.
    fn correct_closed(&self, step: &Step<'_>, iterate: &mut Iterate) -> ClosedClass {
        let mut best = (self.closed[0], f64::NEG_INFINITY);
        for &class in &self.closed {
            let action = iterate.policy[class.reference] as usize;
            let after_jump =
                |values| (1.0 - step.precision.shift) * step.mdp.transitions.dot(action, values);
            let sum = iterate.residual(step.mdp, class.reference) + after_jump(&self.sums);
            let correction = sum / (1.0 + after_jump(&self.times));
            let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
            for &state in self.classes.nodes(class.number) {
                let state = state as usize;
                iterate.bias[state] += self.sums[state] - correction * self.times[state];
                let reward = step.mdp.rewards[iterate.policy[state] as usize];
                (lowest, highest) = (lowest.min(reward), highest.max(reward));
            }
            // The gain is a mean of these rewards. If they are all 0, no rounding must be left in it.
            let gain = (iterate.gain + correction).clamp(lowest, highest);
            if gain > best.1 {
                best = (class, gain);
            }
        }
        iterate.gain = best.1;
        best.0
    }
}

/// The one of the `states` with the highest of the `values`.
fn highest(states: &[u32], values: &[f64]) -> usize {
    states[argmin(0..states.len(), |k| -values[states[k] as usize]).0] as usize
}
