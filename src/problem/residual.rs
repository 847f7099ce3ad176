//! The test behind `solved`, and what is active at a point.

use serde::Serialize;

use super::{Problem, ProblemError, Rows, check_length};
use crate::parallel::{self, Ragged};

/// Keeps a measure finite where x, a row or q is zero.
const TINY: f64 = 1e-300;

/// How far a point is from solving a problem.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Residual {
    /// The backward error: slack j is measured against `‖N_j‖₁‖x‖∞ + |q_j|`, and x against `‖x‖∞`.
    pub backward: f64,
    /// The largest unscaled violation over `max |q|` (over 1 if q = 0), so that a huge x cannot pass.
    pub plain: f64,
    /// Whether x is finite and exactly within its bounds.
    pub within_bounds: bool,
}

impl Residual {
    pub(crate) const WORST: Self = Self { backward: f64::INFINITY, plain: f64::INFINITY, within_bounds: false };

    /// Whether the point counts as solved: within bounds, `backward ≤ tolerance`, and `plain` at
    /// most 1e-6, a limit that grows in proportion as `tolerance` rises above 1e-12.
    pub fn passes(&self, tolerance: f64) -> bool {
        self.within_bounds && self.backward <= tolerance && self.plain <= Self::plain_limit(tolerance)
    }

    pub(crate) fn plain_limit(tolerance: f64) -> f64 {
        1e-6 * (tolerance / 1e-12).max(1.0)
    }

    /// One figure to rank points by: at most 1 where the point passes.
    pub(crate) fn excess(&self, tolerance: f64) -> f64 {
        (self.backward / tolerance).max(self.plain / Self::plain_limit(tolerance))
    }
}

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

/// The smaller of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub(crate) fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The largest magnitude in `values`; infinite if one is NaN.
pub(crate) fn max_abs(values: &[f64]) -> f64 {
    // Magnitudes order like their bit patterns, and an integer maximum vectorises and keeps NaN.
    let bits = |items: std::ops::Range<usize>, ()| {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || values[items].iter().fold(0, |top, v| (v.abs().to_bits() as i64).max(top)),
        )
    };
    let top = f64::from_bits(parallel::reduce_by(1 << 16, values.len(), (), bits, i64::max) as u64);
    if top.is_nan() { f64::INFINITY } else { top }
}

impl Problem {
    /// Measures how far `x` is from a solution.
    pub fn residual(&self, x: &[f64]) -> Result<Residual, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        Ok(self.measure(x, &mut vec![0.0; self.row_count()]))
    }

    /// [`Problem::residual`] in one pass over N that also writes the slacks.
    pub(crate) fn measure(&self, x: &[f64], slack: &mut [f64]) -> Residual {
        let (rows, size) = (self.rows(), max_abs(x).max(TINY));
        let mut residual = parallel::reduce(
            self.variables(),
            Ragged { data: slack, offsets: &self.starts },
            |blocks, slack| {
                let first = self.starts[blocks.start] as usize;
                let mut worst = Residual { backward: 0.0, plain: 0.0, within_bounds: size.is_finite() };
                for i in blocks {
                    let (backward, plain) =
                        self.block_error(rows, i, x, size, |j, value| slack.data[j - first] = value);
                    worst.backward = worst.backward.max(backward);
                    worst.plain = worst.plain.max(plain);
                    worst.within_bounds &= (self.lower[i] <= x[i]) & (x[i] <= self.upper[i]);
                }
                worst
            },
            |a, b| Residual {
                backward: a.backward.max(b.backward),
                plain: a.plain.max(b.plain),
                within_bounds: a.within_bounds && b.within_bounds,
            },
        );
        let q_size = max_abs(&self.q);
        residual.plain /= if q_size > 0.0 { q_size } else { 1.0 };
        if size.is_finite() { residual } else { Residual::WORST }
    }

    /// The backward and the unscaled error of block `i`; infinite where a slack overflows.
    #[inline(always)]
    fn block_error(
        &self,
        rows: Rows<'_>,
        i: usize,
        x: &[f64],
        size: f64,
        mut keep: impl FnMut(usize, f64),
    ) -> (f64, f64) {
        let (above, below) = (x[i] - self.lower[i], x[i] - self.upper[i]);
        let (mut scaled, mut plain, mut finite) = (above / size, above, true);
        for j in self.block(i) {
            let (product, norm) = rows.dot_and_norm(j, x);
            let slack = product + self.q[j];
            keep(j, slack);
            finite &= slack.is_finite();
            scaled = least(scaled, slack / least(norm * size + self.q[j].abs() + TINY, f64::MAX));
            plain = least(plain, slack);
        }
        if finite { (scaled.max(below / size).abs(), plain.max(below).abs()) } else { (f64::INFINITY, f64::INFINITY) }
    }

    /// Up to `count` blocks with their backward errors at `x`, worst first. Exact blocks are left out.
    pub fn worst_blocks(&self, x: &[f64], count: usize) -> Result<Vec<(usize, f64)>, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        let (rows, size) = (self.rows(), max_abs(x).max(TINY));
        let errors = (0..self.variables()).map(|i| (i, self.block_error(rows, i, x, size, |_, _| ()).0));
        let mut errors: Vec<_> = errors.filter(|&(_, error)| error > 0.0).collect();
        errors.sort_by(|a, b| b.1.total_cmp(&a.1));
        errors.truncate(count);
        Ok(errors)
    }

    /// What is active in each block, given `x` within its bounds and its slacks. A bound wins a tie.
    pub(crate) fn active(&self, x: &[f64], slack: &[f64]) -> Vec<Active> {
        let mut active = vec![Active::Lower; self.variables()];
        parallel::fill(&mut active, |i| {
            let block = &slack[self.block(i)];
            let least = (1..block.len()).fold(0, |least, k| if block[k] < block[least] { k } else { least });
            match (x[i] <= self.lower[i], x[i] >= self.upper[i]) {
                (true, true) if block[least] < 0.0 => Active::Upper,
                (true, _) => Active::Lower,
                (false, true) => Active::Upper,
                (false, false) => Active::Row(least),
            }
        });
        active
    }
}
