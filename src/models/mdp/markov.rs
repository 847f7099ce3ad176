//! Markov chains and decision processes with labelled states, as model checkers export them.

use std::collections::BTreeMap;
use std::ops::Range;

use sprs::{CsMatI, SpIndex};

use crate::models::error::{ModelError, require};
use crate::problem::{Mdp, narrow, rows_of};
use crate::sparse::{Csr, Rows};

/// How far from 1 the probabilities of a choice may add up. Files with six digits pass.
const SUM_TOLERANCE: f64 = 1e-5;

/// The label of the initial states.
pub(crate) const INITIAL: &str = "init";

/// The label of the states that had no choice, and were given a loop.
const DEADLOCK: &str = "deadlock";

/// A Markov decision process with labelled states. A chain has one choice in each state.
///
/// States and choices count from 0. The choices are sorted by state, every state has at least one,
/// and the probabilities of each add up to 1.
///
/// ```
/// use vlcp::{models::MarkovModel, sprs::CsMat};
///
/// // State 0 may stay or toss a coin; state 1 stays for ever.
/// let p = CsMat::new((3, 2), vec![0, 1, 3, 4], vec![0, 0, 1, 1], vec![1.0, 0.5, 0.5, 1.0]);
/// let model = MarkovModel::new(&[0, 0, 1], p)?.with_label("goal", &[1])?;
/// assert_eq!(model.choices(0), 0..2);
/// assert_eq!(model.label("goal"), Some(&[1][..]));
/// assert_eq!(model.initial_states(), [0]);
/// # Ok::<(), vlcp::models::ModelError>(())
/// ```
#[derive(Clone, Debug)]
pub struct MarkovModel {
    /// State i has the choices `starts[i]..starts[i + 1]`.
    starts: Vec<u32>,
    transitions: Csr,
    /// Each choice's place in `action_names`.
    actions: Vec<Option<u32>>,
    action_names: Vec<String>,
    labels: BTreeMap<String, Vec<usize>>,
    /// The number of states that its file left without a choice.
    loops_added: usize,
}

impl MarkovModel {
    /// Builds the model from its choices. Choice k belongs to `states[k]` and has the
    /// probabilities in row k of `transitions`, one column for each state.
    ///
    /// `states` must be sorted and name every state. Each row must add up to within 1e-5 of 1, and
    /// is divided by its sum.
    pub fn new<I: SpIndex, P: SpIndex>(
        states: &[usize],
        transitions: CsMatI<f64, I, P>,
    ) -> Result<Self, ModelError> {
        let (count, n) = transitions.shape();
        require(states.len() == count, || {
            format!(
                "there are {} states and {count} rows of transitions; each choice needs one of each",
                states.len()
            )
        })?;
        require(states.is_sorted(), || {
            "the choices must be sorted by state".into()
        })?;
        let transitions = narrow(transitions)?;
        let mut builder = MarkovBuilder::new(n);
        let mut row = Vec::new();
        for (choice, &state) in states.iter().enumerate() {
            row.extend(rows_of(&transitions).row(choice));
            builder.push_choice(state, None, &mut row)?;
        }
        builder.finish(Vec::new())
    }

    /// The same model with the label `name` on exactly these states, given in any order.
    pub fn with_label(mut self, name: &str, states: &[usize]) -> Result<Self, ModelError> {
        self.set_label(name, states.to_vec())?;
        Ok(self)
    }

    fn set_label(&mut self, name: &str, mut states: Vec<usize>) -> Result<(), ModelError> {
        states.sort_unstable();
        states.dedup();
        match states.last() {
            Some(&last) => require(last < self.states(), || {
                format!(
                    "the label `{name}` is on state {last}, but there are only {} states",
                    self.states()
                )
            })?,
            None => require(name != INITIAL, || {
                format!("no state has the label `{INITIAL}`")
            })?,
        }
        self.labels.insert(name.to_owned(), states);
        Ok(())
    }

    /// Puts the label `name` on these states too.
    pub(crate) fn add_label(&mut self, name: &str, states: &[usize]) -> Result<(), ModelError> {
        self.set_label(
            name,
            [self.label(name).unwrap_or_default(), states].concat(),
        )
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.transitions.width
    }

    /// The number of choices in all states together.
    pub fn choice_count(&self) -> usize {
        self.actions.len()
    }

    /// The number of choices without the loops that were given to deadlocks.
    pub(crate) fn stated_choice_count(&self) -> usize {
        self.choice_count() - self.loops_added
    }

    /// The choices of `state`. Panics if there is no such state.
    pub fn choices(&self, state: usize) -> Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    /// The states that `choice` leads to, in rising order, each with its positive probability.
    /// Panics if there is no such choice.
    pub fn successors(&self, choice: usize) -> impl Iterator<Item = (usize, f64)> {
        self.transitions().row(choice)
    }

    /// One sorted row for each choice, without repeated columns or zeros.
    pub(crate) fn transitions(&self) -> Rows<'_> {
        self.transitions.rows()
    }

    /// The process in which each choice has its one of the `rewards`.
    pub(super) fn mdp<'a>(&'a self, rewards: &'a [f64]) -> Mdp<'a> {
        Mdp {
            starts: &self.starts,
            transitions: self.transitions(),
            rewards,
        }
    }

    /// The name of the action behind `choice`, if it has one.
    pub fn action(&self, choice: usize) -> Option<&str> {
        let place = (*self.actions.get(choice)?)?;
        self.action_names.get(place as usize).map(String::as_str)
    }

    /// The sorted states with this label, or `None` if there is no such label.
    pub fn label(&self, name: &str) -> Option<&[usize]> {
        self.labels.get(name).map(Vec::as_slice)
    }

    /// [`MarkovModel::label`] for a query. As in PRISM, every model has `init` and `deadlock`.
    pub(super) fn states_labelled(&self, name: &str) -> Option<&[usize]> {
        match name {
            INITIAL => Some(self.initial_states()),
            DEADLOCK => Some(self.label(name).unwrap_or_default()),
            _ => self.label(name),
        }
    }

    /// The names of the labels, sorted.
    pub fn label_names(&self) -> impl Iterator<Item = &str> {
        self.labels.keys().map(String::as_str)
    }

    /// The states with the label `init`, or state 0 if there is no such label. Never empty.
    pub fn initial_states(&self) -> &[usize] {
        self.label(INITIAL).unwrap_or(&[0])
    }
}

/// Validates and collects the choices of a [`MarkovModel`], in the order of their states.
pub(crate) struct MarkovBuilder {
    /// The first choice of each state so far.
    starts: Vec<u32>,
    transitions: Csr,
    actions: Vec<Option<u32>>,
    deadlocks: Vec<usize>,
}

impl MarkovBuilder {
    /// Allocates nothing for `states`, which may be a damaged file's claim.
    pub fn new(states: usize) -> Self {
        Self {
            starts: Vec::new(),
            transitions: Csr::with_width(states),
            actions: Vec::new(),
            deadlocks: Vec::new(),
        }
    }

    /// Adds a choice and empties `row`, whose successors are states, in any order and perhaps
    /// repeated. `action` is a place in the names that [`Self::finish`] gets.
    pub fn push_choice(
        &mut self,
        state: usize,
        action: Option<u32>,
        row: &mut Vec<(usize, f64)>,
    ) -> Result<(), ModelError> {
        let states = self.transitions.width;
        require(state < states, || {
            format!("a choice belongs to state {state}, but there are only {states} states")
        })?;
        self.require_choices_below(state)?;
        self.reserve(row.len())?;
        if state == self.starts.len() {
            self.starts.push(self.actions.len() as u32);
        }
        debug_assert!(state + 1 == self.starts.len() && row.iter().all(|entry| entry.0 < states));
        let position = self.actions.len() - self.starts[state] as usize;
        require(row.iter().all(|entry| entry.1 >= 0.0), || {
            format!("state {state}, choice {position} has a negative or NaN probability")
        })?;
        let total: f64 = row.iter().fold(0.0, |sum, entry| sum + entry.1);
        require((total - 1.0).abs() <= SUM_TOLERANCE, || {
            format!(
                "the probabilities of state {state}, choice {position} add up to {total}, not 1"
            )
        })?;
        row.retain(|entry| entry.1 > 0.0);
        let first = self.transitions.values.len();
        self.transitions.push_summed(row);
        for probability in &mut self.transitions.values[first..] {
            *probability /= total;
        }
        self.actions.push(action);
        Ok(())
    }

    /// Gives a state that has no choice a loop, as PRISM does.
    pub fn push_deadlock(&mut self, state: usize) -> Result<(), ModelError> {
        self.deadlocks.push(state);
        self.push_choice(state, None, &mut vec![(state, 1.0)])
    }

    /// The model, with no label but that of its deadlocks.
    pub fn finish(mut self, action_names: Vec<String>) -> Result<MarkovModel, ModelError> {
        require(self.transitions.width > 0, || {
            "the model has no states".into()
        })?;
        self.require_choices_below(self.transitions.width)?;
        self.starts.push(self.actions.len() as u32);
        let loops_added = self.deadlocks.len();
        let label = (loops_added > 0).then(|| (DEADLOCK.into(), self.deadlocks));
        Ok(MarkovModel {
            loops_added,
            starts: self.starts,
            transitions: self.transitions,
            actions: self.actions,
            action_names,
            labels: label.into_iter().collect(),
        })
    }

    fn require_choices_below(&self, state: usize) -> Result<(), ModelError> {
        require(state <= self.starts.len(), || {
            format!("state {} has no choice", self.starts.len())
        })
    }

    /// Makes room for one more choice, so that too large a model is an error and not an abort.
    fn reserve(&mut self, entries: usize) -> Result<(), ModelError> {
        let fits = self.transitions.values.len() + entries <= i32::MAX as usize
            && self.transitions.values.try_reserve(entries).is_ok()
            && self.transitions.columns.try_reserve(entries).is_ok()
            && self.transitions.offsets.try_reserve(1).is_ok()
            && self.actions.try_reserve(1).is_ok()
            && self.starts.try_reserve(1).is_ok();
        require(fits, || "the model does not fit in memory".into())
    }
}
