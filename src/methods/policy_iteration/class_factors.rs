//! The triangular factors of `I − P` on a class, by Gaussian elimination of its states in a given
//! order.
//!
//! Each pivot is `e_i + Σ_{c ≠ i} P_ic`, with the exit probability e_i, and never `1 − P_ii`, as in
//! Grassmann, Taksar and Heyman's method for Markov chains. With no subtraction, the values keep
//! their digits however long the process takes to terminate.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::chain::Chain;
use super::options::Budget;
use crate::sparse::Csr;
use crate::stop::Stop;

/// Smaller probabilities are dropped, since their products would be subnormal and slow.
const NEGLIGIBLE: f64 = 1e-150;

/// A row of the chain is prefetched so many states before it is needed.
const PREFETCH_DISTANCE: usize = 8;

/// Why an elimination was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Breakdown {
    /// It fills in more than allowed, or the run was stopped.
    TooCostly,
    /// A pivot is not positive, or a value overflows.
    Singular,
}

/// The states of a class in the order of their elimination.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub states: &'a [u32],
    /// `numbers[states[k]] = first + k`, and no other state has a number in that range.
    pub numbers: &'a [u32],
    pub first: u32,
}

impl Order<'_> {
    /// The place of `state` in the order, if it belongs to the class.
    #[inline(always)]
    fn place(self, state: usize) -> Option<usize> {
        let place = self.numbers[state].wrapping_sub(self.first) as usize;
        (place < self.states.len()).then_some(place)
    }
}

/// What becomes of a state once the earlier ones are eliminated.
#[derive(Clone, Copy)]
struct Pivot {
    reward: f64,
    reciprocal: f64,
    /// The probability that it leaves the class before it reaches a later state.
    leaving: f64,
}

/// The factors of several classes, one after the other, with a row for each state.
#[derive(Default)]
pub(super) struct Factors {
    /// By state: the weights of the earlier states, and of those outside the class.
    lower: Csr,
    /// By place: the probability that each later state is the next one reached.
    upper: Csr,
    pivots: Vec<Pivot>,
    row: SparseRow,
    /// The multiplications so far.
    pub work: usize,
}

impl Factors {
    pub fn clear(&mut self) {
        self.truncate(0);
        self.work = 0;
    }

    /// The states that it has memory for.
    pub fn capacity(&self) -> usize {
        self.pivots.capacity()
    }

    fn truncate(&mut self, rows: usize) {
        self.lower.truncate(rows);
        self.upper.truncate(rows);
        self.pivots.truncate(rows);
    }

    /// Adds the factors of a class, and returns the number of their first row.
    pub fn push(
        &mut self,
        chain: &Chain,
        order: Order<'_>,
        budget: Budget,
        stop: &Stop,
    ) -> Result<usize, Breakdown> {
        let first = self.pivots.len();
        self.row.widen(order.states.len());
        let prefetch = |&state: &u32| chain.prefetch(state as usize);
        order
            .states
            .iter()
            .take(PREFETCH_DISTANCE)
            .for_each(prefetch);
        let mut allowed = self.work + budget.initial;
        let outcome = (0..order.states.len()).try_for_each(|place| {
            if let Some(later) = order.states.get(place + PREFETCH_DISTANCE) {
                prefetch(later);
            }
            self.eliminate(chain, order, (first, place))?;
            allowed += budget.per_state;
            if self.work > allowed || stop.check_in_round(place).is_err() {
                return Err(Breakdown::TooCostly);
            }
            Ok(())
        });
        outcome
            .map(|()| first)
            .inspect_err(|_| self.truncate(first))
    }

    /// Follows the state at `place` through all earlier ones, whose rows begin with the `first`.
    #[inline(always)]
    fn eliminate(
        &mut self,
        chain: &Chain,
        order: Order<'_>,
        (first, place): (usize, usize),
    ) -> Result<(), Breakdown> {
        let state = order.states[place] as usize;
        let mut leaving = chain.exit(state);
        for (next, p) in chain.transitions(state) {
            if let Some(other) = order.place(next) {
                self.row.add(other, p);
            } else {
                self.lower.push(next, p);
                leaving += p;
            }
        }
        let start = self.upper.values.len();
        let mut onward = 0.0;
        while let Some((other, p)) = self.row.pop_first() {
            if other < place {
                self.lower.push(order.states[other] as usize, p);
                leaving += p * self.pivots[first + other].leaving;
                let entries = self.upper.offsets[first + other] as usize
                    ..self.upper.offsets[first + other + 1] as usize;
                self.work += entries.len() + 2;
                let columns = &self.upper.columns[entries.clone()];
                for (&next, weight) in columns.iter().zip(&self.upper.values[entries]) {
                    self.row.add(next as usize, p * weight);
                }
            } else if other > place {
                onward += p;
                if p > NEGLIGIBLE * onward {
                    self.upper.push(other, p);
                }
            }
        }
        let reciprocal = (leaving + onward).recip();
        for p in &mut self.upper.values[start..] {
            *p *= reciprocal;
        }
        self.lower.end_row();
        self.upper.end_row();
        self.pivots.push(Pivot {
            reward: chain.reward(state),
            reciprocal,
            leaving: leaving * reciprocal,
        });
        if reciprocal > 0.0 && reciprocal.is_finite() {
            Ok(())
        } else {
            Err(Breakdown::Singular)
        }
    }

    /// Sets the `values` of the `states` whose rows begin with the `first`, and returns whether they
    /// are finite. The other states that they lead to must have their values.
    pub fn substitute(&self, first: usize, states: &[u32], values: &mut [f64]) -> bool {
        let (lower, upper) = (self.lower.rows(), self.upper.rows());
        for (row, &state) in (first..).zip(states) {
            let pivot = self.pivots[row];
            values[state as usize] = (pivot.reward + lower.dot(row, values)) * pivot.reciprocal;
        }
        let mut are_finite = true;
        for (place, &state) in states.iter().enumerate().rev() {
            let add = |sum, next: usize, p| sum + p * values[states[next] as usize];
            let value: f64 = upper.fold(first + place, values[state as usize], add);
            values[state as usize] = value;
            are_finite &= value.is_finite();
        }
        are_finite
    }
}

/// A row that is added to in any order, and emptied from left to right.
#[derive(Default)]
struct SparseRow {
    values: Vec<f64>,
    /// A bit for each entry, and the words that have any. Most entries fall into a word that is
    /// listed already, so they take no branch that is hard to predict.
    words: Vec<u64>,
    occupied: BinaryHeap<Reverse<u32>>,
}

impl SparseRow {
    const BITS: usize = u64::BITS as usize;

    fn widen(&mut self, width: usize) {
        if self.values.len() < width {
            self.values.resize(width, 0.0);
            self.words.resize(width.div_ceil(Self::BITS), 0);
        }
    }

    #[inline(always)]
    fn add(&mut self, column: usize, value: f64) {
        let word = column / Self::BITS;
        if self.words[word] == 0 {
            self.occupied.push(Reverse(word as u32));
        }
        self.words[word] |= 1 << (column % Self::BITS);
        self.values[column] += value;
    }

    #[inline(always)]
    fn pop_first(&mut self) -> Option<(usize, f64)> {
        let word = self.occupied.peek()?.0 as usize;
        let bits = &mut self.words[word];
        let column = word * Self::BITS + bits.trailing_zeros() as usize;
        *bits &= *bits - 1;
        if *bits == 0 {
            self.occupied.pop();
        }
        Some((column, std::mem::take(&mut self.values[column])))
    }
}
