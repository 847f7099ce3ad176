//! What is active at a point.

use super::definition::Problem;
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
        let mut active = vec![Active::Row(0); x.len()];
        let bounds = self.lower.iter().zip(&self.upper);
        for (i, ((active, x), (lower, upper))) in active.iter_mut().zip(x).zip(bounds).enumerate() {
            match (x <= lower, x >= upper) {
                (true, true) if least(i).1 < 0.0 => *active = Active::Upper,
                (true, _) => *active = Active::Lower,
                (false, true) => *active = Active::Upper,
                (false, false) if is_square => {}
                (false, false) => *active = Active::Row(least(i).0),
            }
        }
        active
    }
}
