//! Picks the row or bound of each block that the next step makes exact.

use std::ops::Range;

use crate::problem::max_abs;
use crate::{Problem, parallel};

/// The row that is made exact in a block, or one of two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::solver::auto) struct Choice(u32);

impl Choice {
    pub const LOWER: Self = Self(u32::MAX);
    pub const UPPER: Self = Self(u32::MAX - 1);
    /// Before the first step.
    pub const NONE: Self = Self(u32::MAX - 2);

    pub fn of_row(row: usize) -> Self {
        Self(row as u32)
    }

    #[inline(always)]
    pub fn row(self) -> Option<usize> {
        (self.0 < Self::NONE.0).then_some(self.0 as usize)
    }

    /// Puts `x` on the chosen bound of variable `i`, if a bound is chosen.
    #[inline(always)]
    pub fn snap(self, problem: &Problem, i: usize, x: &mut f64) {
        match self {
            Self::LOWER => *x = problem.lower()[i],
            Self::UPPER => *x = problem.upper()[i],
            _ => {}
        }
    }
}

/// The least slack of a block, over its row's 1-norm.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Least {
    pub slack: f64,
    pub row: u32,
    /// Whether the block just left a bound.
    pub released: bool,
}

/// What one pass over N shows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    /// The backward error, as the final test would find it.
    pub error: f64,
    /// The blocks whose choice changed.
    pub changes: usize,
}

/// A new choice must be better by this share of the data, so that rounding cannot cause a cycle.
const MARGIN: f64 = 4.0 * f64::EPSILON;

/// Updates `choices` to the least entry of each block at `x`.
pub(super) fn choose(problem: &Problem, x: &[f64], choices: &mut [Choice], least: &mut [Least]) -> Survey {
    let size = max_abs(x);
    let work = |blocks, outputs: (&mut [Choice], &mut [Least])| choose_in(problem, x, size, blocks, outputs.0, outputs.1);
    let merge = |a: Survey, b: Survey| Survey { error: a.error.max(b.error), changes: a.changes + b.changes };
    let survey = parallel::reduce_by(2048, x.len(), (choices, least), work, merge);
    if size.is_finite() { survey } else { Survey { error: f64::INFINITY, ..survey } }
}

fn choose_in(problem: &Problem, x: &[f64], size: f64, blocks: Range<usize>, choices: &mut [Choice], least: &mut [Least]) -> Survey {
    let (rows, q, margin) = (problem.rows(), problem.q(), MARGIN * size);
    let (mut survey, per_size) = (Survey::default(), size.max(1e-300).recip());
    for ((i, choice), least) in blocks.zip(choices).zip(least) {
        let (mut best, mut best_row, mut best_offset) = (f64::INFINITY, problem.block(i).start, 0.0);
        for j in problem.block(i) {
            let (product, norm) = if size == 0.0 {
                (0.0, rows.norm(j))
            } else {
                rows.row(j).fold((0.0, 0.0), |(sum, norm), (c, v)| (sum + v * x[c], norm + v.abs()))
            };
            let scale = if norm > 0.0 { norm.recip() } else { 1.0 };
            let slack = (product + q[j]) * scale - if choice.0 == j as u32 { margin } else { 0.0 };
            let better = slack < best;
            (best, best_row, best_offset) = if better { (slack, j, q[j] * scale) } else { (best, best_row, best_offset) };
        }
        best += if choice.0 == best_row as u32 { margin } else { 0.0 };
        let (above, below) = (x[i] - problem.lower()[i], x[i] - problem.upper()[i]);
        let relative = best / (size + best_offset.abs() + 1e-300);
        let inner = if above * per_size < relative { above * per_size } else { relative };
        let error = if below * per_size > inner { below * per_size } else { inner }.abs();
        survey.error = if error <= survey.error { survey.error } else { error.min(f64::INFINITY) };

        let stay = if choice.row().is_some() { -margin } else { margin };
        let new = if above <= best + stay {
            Choice::LOWER
        } else if below >= best - stay {
            Choice::UPPER
        } else {
            Choice::of_row(best_row)
        };
        let new = if above == below { Choice::LOWER } else { new };
        *least = Least { slack: best, row: best_row as u32, released: new.row().is_some() && choice.row().is_none() };
        survey.changes += usize::from(new != *choice);
        *choice = new;
    }
    survey
}
