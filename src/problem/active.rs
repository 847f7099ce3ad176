//! What is active at a point.

use super::definition::Problem;
use crate::parallel;
use crate::sparse::argmin;

/// What holds a variable at a point: the optimal policy, or the contact set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Active {
    /// The variable is at its lower bound.
    Lower,
    /// The variable is at its upper bound.
    Upper,
    /// The variable is between its bounds, and this row of its block (from 0) has the least slack.
    Row(usize),
}

impl Active {
    /// The number that stands for it in files: 0 for the lower bound, −1 for the upper, and k for
    /// row k of the block, counted from 1.
    pub fn code(self) -> i64 {
        match self {
            Self::Lower => 0,
            Self::Upper => -1,
            Self::Row(row) => row as i64 + 1,
        }
    }
}

impl Problem {
    /// What is active in each block, given `x` within its bounds and its slacks. A bound wins a
    /// tie.
    pub(crate) fn active(&self, x: &[f64], slack: &[f64]) -> Vec<Active> {
        let least = |i: usize| {
            let block = &slack[self.block(i)];
            argmin(0..block.len(), |k| block[k])
        };
        let is_square = slack.len() == x.len();
        let mut active = vec![Active::Lower; x.len()];
        parallel::fill(&mut active, |i| {
            match (x[i] <= self.lower[i], x[i] >= self.upper[i]) {
                (true, true) if least(i).1 < 0.0 => Active::Upper,
                (true, _) => Active::Lower,
                (false, true) => Active::Upper,
                (false, false) if is_square => Active::Row(0),
                (false, false) => Active::Row(least(i).0),
            }
        });
        active
    }
}
