//! Policy evaluation: solves `(I − P) v = r`, one communicating class of the chain at a time.

use super::chain::Chain;
use super::class_factors::Breakdown;
use super::class_system::ClassSystem;
use super::eliminate::Elimination;
use super::options::Options;
use crate::linalg::{Backend, LinalgError, Square, Symmetry, System, Usage};
use crate::stop::Stopped;

/// How exact the values are, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exactness {
    /// Some class could not be solved, and has kept its values.
    Failed,
    /// As the forcing term asked.
    Inexact,
    Exact,
}

pub(super) struct Evaluator {
    backend: Backend,
    elimination: Elimination,
    /// One for each order of magnitude of a class, since what it learns holds for classes alike.
    systems: Vec<System>,
    class: ClassSystem,
    step: Vec<f64>,
    /// A state of the class that was factored last, while the transitions are still the same.
    factored: Option<u32>,
    unsettled: Vec<u32>,
    /// The fewest states in a class that was left to the back end, in the last evaluation and in
    /// this one. Elimination would most likely give up on as large a class again, and late.
    too_large: usize,
    smallest_left: usize,
    /// See [`Process::has_free_loops`](super::process::Process::has_free_loops).
    has_free_loops: bool,
}

impl Evaluator {
    pub fn new(backend: Backend) -> Self {
        Self {
            backend,
            elimination: Elimination::default(),
            systems: Vec::new(),
            class: ClassSystem::default(),
            step: Vec::new(),
            factored: None,
            unsettled: Vec::new(),
            too_large: usize::MAX,
            smallest_left: usize::MAX,
            has_free_loops: false,
        }
    }

    /// Prepares for the policies of another process.
    pub fn begin(&mut self, has_free_loops: bool) {
        self.has_free_loops = has_free_loops;
        self.smallest_left = usize::MAX;
    }

    /// Announces the chain of another policy, in which the class of a state that `is_unaffected`
    /// has its old transitions.
    pub fn next_policy(&mut self, is_unaffected: impl Fn(u32) -> bool) {
        self.too_large = std::mem::replace(&mut self.smallest_left, usize::MAX);
        self.factored = self.factored.filter(|&state| is_unaffected(state));
    }

    /// Announces that more than the rewards of the chain has changed.
    pub fn new_matrix(&mut self) {
        self.factored = None;
    }

    /// A state of each class that the last evaluation has not eliminated. Another may improve its
    /// values, since even a direct back end refines them only as far as it is asked.
    pub fn unsettled(&self) -> &[u32] {
        &self.unsettled
    }

    /// Sets the `values` of `chain` in these `classes`, none of which is closed, and each of which
    /// comes after those that it leads to. An iterative solve reduces its residual by `forcing`.
    ///
    /// Elimination suits paths, hubs and small classes, and the back end the rest.
    pub fn evaluate<'c>(
        &mut self,
        chain: &Chain,
        classes: impl Iterator<Item = &'c [u32]> + Clone,
        values: &mut [f64],
        (options, forcing): (&Options, f64),
        usage: &mut Usage,
    ) -> Result<Exactness, Stopped> {
        let (backend, too_large, factored) = (self.backend, self.too_large, self.factored);
        let suits_elimination = |class: &&[u32]| {
            backend == Backend::Auto
                && (2..too_large).contains(&class.len())
                && factored != Some(class[0])
        };
        let mut to_factor = classes.clone().filter(suits_elimination);
        let (mut exactness, mut factored_ahead) = (Exactness::Exact, 0);
        self.unsettled.clear();
        for (round, class) in classes.enumerate() {
            usage.stop.check_in_round(round)?;
            let eliminated = if let &[state] = class {
                solve_single(chain, state as usize, values)
            } else if suits_elimination(&class) {
                if factored_ahead == 0 {
                    let budget = options.evaluation.first;
                    factored_ahead = self
                        .elimination
                        .factor(chain, &mut to_factor, budget, usage);
                }
                factored_ahead -= 1;
                self.elimination.solve(class, values)
            } else {
                Err(Breakdown::TooCostly)
            };
            let of_class = match eliminated {
                Ok(()) => continue,
                Err(Breakdown::Singular) => Exactness::Failed,
                Err(Breakdown::TooCostly) => {
                    self.solve(chain, class, values, (options, forcing), usage)
                }
            };
            exactness = exactness.min(of_class);
            self.unsettled.push(class[0]);
        }
        usage.stop.check().map(|()| exactness)
    }

    /// Solves a `class` by the back end, or else by elimination at almost any cost. Only that copes
    /// with one that is nearly closed.
    fn solve(
        &mut self,
        chain: &Chain,
        class: &[u32],
        values: &mut [f64],
        (options, forcing): (&Options, f64),
        usage: &mut Usage,
    ) -> Exactness {
        self.smallest_left = self.smallest_left.min(class.len());
        if let Ok(exactness) = self.correct(chain, class, values, (options, forcing), usage) {
            return exactness;
        }
        let mut elimination = Elimination::default();
        elimination.factor(
            chain,
            std::iter::once(class),
            options.evaluation.last_resort,
            usage,
        );
        elimination
            .solve(class, values)
            .map_or(Exactness::Failed, |()| Exactness::Exact)
    }

    /// Corrects the values of `class` by the back end.
    fn correct(
        &mut self,
        chain: &Chain,
        class: &[u32],
        values: &mut [f64],
        (options, forcing): (&Options, f64),
        usage: &mut Usage,
    ) -> Result<Exactness, LinalgError> {
        self.class
            .assemble(chain, class, values, options.evaluation.sort_ratio);
        let matrix = Square {
            labels: Some(&self.class.states),
            may_be_nearly_singular: self.has_free_loops,
            has_new_rows: forcing >= options.control.loose_forcing,
            ..Square::new(self.class.matrix.rows(), Symmetry::General)
        };
        let magnitude = class.len().ilog10() as usize;
        if self.systems.len() <= magnitude {
            self.systems
                .resize_with(magnitude + 1, || System::new(self.backend));
        }
        let system = &mut self.systems[magnitude];
        if self.factored.take() != Some(class[0]) {
            system.new_pattern();
            system.factor(matrix, usage)?;
        }
        self.step.resize(class.len(), 0.0);
        system.solve(matrix, &self.class.rhs, &mut self.step, forcing, usage)?;
        self.factored = Some(class[0]);
        for (&state, step) in self.class.states.iter().zip(&self.step) {
            values[state as usize] += step;
        }
        Ok(if system.is_iterative() {
            Exactness::Inexact
        } else {
            Exactness::Exact
        })
    }
}

/// Sets the value of a `state` that is a class by itself. If it may stay where it is, it is divided
/// by the probability of leaving, which is summed as a pivot of the elimination is.
#[inline(always)]
fn solve_single(chain: &Chain, state: usize, values: &mut [f64]) -> Result<(), Breakdown> {
    if !chain.successors(state).contains(&(state as u32)) {
        values[state] = chain.q_value(state, values);
        return Ok(());
    }
    let (mut reward, mut leaving) = (chain.reward(state), chain.exit(state));
    for (next, p) in chain.transitions(state).filter(|&(next, _)| next != state) {
        reward += p * values[next];
        leaving += p;
    }
    if !(leaving > 0.0 && (reward / leaving).is_finite()) {
        return Err(Breakdown::Singular);
    }
    values[state] = reward / leaving;
    Ok(())
}
