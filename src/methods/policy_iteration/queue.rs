//! The states that a march has valued, best first. A state may be in it more than once.

use std::cmp::Reverse;
use std::collections::VecDeque;

/// The children of a node of the heap, which fill one cache line.
const BRANCHES: usize = 4;
const ABSENT: u32 = u32::MAX;

/// A state in the queue. Of equal values the one pushed first wins, which keeps paths short.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    value: i64,
    sequence: Reverse<u32>,
    state: u32,
}

impl Entry {
    /// The order of entries as one integer, which compares without a branch.
    #[inline(always)]
    fn rank(self) -> i128 {
        i128::from(self.value) << 64 | i128::from(!self.sequence.0)
    }
}

/// A heap with one entry for each state, which moves up when its value rises.
#[derive(Default)]
struct Heap {
    entries: Vec<Entry>,
    /// The place of each state among them, or [`ABSENT`].
    places: Vec<u32>,
}

impl Heap {
    fn peek(&self) -> Option<&Entry> {
        self.entries.first()
    }

    #[inline(always)]
    fn put(&mut self, place: usize, entry: Entry) {
        self.entries[place] = entry;
        self.places[entry.state as usize] = place as u32;
    }

    /// Adds the `entry`, in place of a lower one of its state.
    fn push(&mut self, entry: Entry) {
        let mut place = self.places[entry.state as usize] as usize;
        if place == ABSENT as usize {
            place = self.entries.len();
            self.entries.push(entry);
        }
        self.lift(place, entry);
    }

    #[inline(always)]
    fn lift(&mut self, mut place: usize, entry: Entry) {
        while place > 0
            && let parent = (place - 1) / BRANCHES
            && self.entries[parent].rank() < entry.rank()
        {
            self.put(place, self.entries[parent]);
            place = parent;
        }
        self.put(place, entry);
    }

    /// Moves the gap at the top down to a leaf, and fills it with the last entry.
    fn pop(&mut self) -> Option<Entry> {
        let top = *self.entries.first()?;
        let last = self.entries.pop()?;
        let mut place = 0;
        while let first = BRANCHES * place + 1
            && first < self.entries.len()
        {
            let mut best = first;
            for child in first + 1..self.entries.len().min(first + BRANCHES) {
                best = std::hint::select_unpredictable(
                    self.entries[child].rank() > self.entries[best].rank(),
                    child,
                    best,
                );
            }
            self.put(place, self.entries[best]);
            place = best;
        }
        if !self.entries.is_empty() {
            self.lift(place, last);
        }
        self.places[top.state as usize] = ABSENT;
        Some(top)
    }
}

#[derive(Default)]
pub(super) struct Queue {
    /// The entries that need no other state, with the best last. They may be many, and are sorted
    /// once so that the heap holds only the front.
    initial: Vec<Entry>,
    front: Heap,
    /// The states that were pushed at the value being settled. Probabilities often tie.
    ties: VecDeque<u32>,
    level: i64,
    sequence: u32,
}

impl Queue {
    fn entry(&mut self, state: usize, value: f64) -> Entry {
        self.sequence = self.sequence.wrapping_add(1);
        // As in `f64::total_cmp`, these integers are in the order of the numbers.
        let bits = value.to_bits() as i64;
        Entry {
            value: bits ^ ((bits >> 63) & i64::MAX),
            sequence: Reverse(self.sequence),
            state: state as u32,
        }
    }

    /// Adds a state before any is taken.
    pub fn push_initial(&mut self, state: usize, value: f64) {
        let entry = self.entry(state, value);
        self.initial.push(entry);
    }

    /// Sorts the initial entries, and makes room for so many `states`.
    pub fn begin(&mut self, states: usize) {
        self.front.places = vec![ABSENT; states];
        self.initial.sort();
    }

    pub fn push(&mut self, state: usize, value: f64) {
        let entry = self.entry(state, value);
        if entry.value == self.level {
            self.ties.push_back(entry.state);
        } else {
            self.front.push(entry);
        }
    }

    /// The state that is likely to be taken next.
    pub fn peek(&self) -> Option<usize> {
        let best = self.front.peek().map(|entry| entry.state);
        self.ties
            .front()
            .copied()
            .or(best)
            .map(|state| state as usize)
    }

    pub fn pop(&mut self) -> Option<usize> {
        let best = self.front.peek().max(self.initial.last());
        if best.is_none_or(|best| best.value < self.level)
            && let Some(state) = self.ties.pop_front()
        {
            return Some(state as usize);
        }
        let entry = if self.front.peek() > self.initial.last() {
            self.front.pop()?
        } else {
            self.initial.pop()?
        };
        if self.ties.is_empty() {
            self.level = entry.value;
        }
        Some(entry.state as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_comes_first_and_ties_take_turns() {
        let mut queue = Queue::default();
        for (state, value) in [-1.0, 2.0, 2.0].into_iter().enumerate() {
            queue.push_initial(state, value);
        }
        queue.begin(7);
        assert_eq!(queue.pop(), Some(1));
        for (state, value) in [(3, 2.0), (4, -0.5), (5, 3.0), (6, 2.0)] {
            queue.push(state, value);
        }
        let order: Vec<_> = std::iter::from_fn(|| queue.pop()).collect();
        assert_eq!(order, [5, 2, 3, 6, 4, 0]);
    }
}
