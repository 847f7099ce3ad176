//! Why a point is not a solution: which test it fails, and where.

use std::fmt;

use serde::Serialize;

use super::evaluator::Evaluator;
use super::residual::{Criterion, Errors, Residual};
use crate::parallel;
use crate::problem::{Problem, ProblemError, check_length};

/// The blocks that a [`Shortfall`] lists.
const LISTED: usize = 3;

/// The first limit that a point misses.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Shortfall {
    /// Which error is too large.
    pub criterion: Criterion,
    /// That error.
    pub error: f64,
    /// Its limit.
    pub limit: f64,
    /// The blocks in which it is largest, worst first.
    pub worst: Vec<Violation>,
}

/// An error in one block.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The block, counted from 0.
    pub block: usize,
    /// The row of N that has the block's least slack for the size of its terms, counted from 0.
    pub row: usize,
    /// The block's error.
    pub error: f64,
}

impl Shortfall {
    /// The first limit that `residual` misses, with no blocks listed yet.
    pub(crate) fn of(residual: &Residual, tolerance: f64) -> Option<Self> {
        let criterion = residual.first_failure(tolerance)?;
        Some(Self {
            criterion,
            error: residual.error(criterion),
            limit: criterion.limit(tolerance),
            worst: Vec::new(),
        })
    }

    /// Lists the worst blocks of the point `x`, whose `parts` have these errors.
    pub(crate) fn locate(&mut self, problem: &Problem, x: &[f64], absolute: f64, parts: &[Errors]) {
        self.worst = problem.worst_by(x, absolute, LISTED, |i, errors| {
            let rhs_size = parts[problem.parts().of(i)].rhs_size;
            Errors { rhs_size, ..errors }
                .residual()
                .error(self.criterion)
        });
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            criterion,
            error,
            limit,
            worst,
        } = self;
        write!(
            out,
            "The {criterion} is {error:.1e}, above its limit of {limit:.1e}"
        )?;
        for (k, Violation { block, row, error }) in worst.iter().enumerate() {
            let lead = if k == 0 {
                ". Worst blocks, counted from 1:"
            } else {
                ","
            };
            write!(
                out,
                "{lead} {} (row {} of N, {error:.1e})",
                block + 1,
                row + 1
            )?;
        }
        out.write_str(".")
    }
}

impl Problem {
    /// The first limit that `x` misses, or `None` if its three errors are small enough.
    pub fn shortfall(&self, x: &[f64], tolerance: f64) -> Result<Option<Shortfall>, ProblemError> {
        self.shortfall_within(x, tolerance, 0.0)
    }

    /// [`Problem::shortfall`], where a slack of magnitude `absolute_tolerance` or less counts as 0.
    pub fn shortfall_within(
        &self,
        x: &[f64],
        tolerance: f64,
        absolute_tolerance: f64,
    ) -> Result<Option<Shortfall>, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        let parts = self.measure(x, absolute_tolerance, &mut vec![0.0; self.row_count()]);
        let mut shortfall = Shortfall::of(&Residual::of_parts(&parts), tolerance);
        if let Some(shortfall) = &mut shortfall {
            shortfall.locate(self, x, absolute_tolerance, &parts);
        }
        Ok(shortfall)
    }

    /// Up to `count` blocks with a nonzero backward error at `x`, with that error, worst first.
    pub fn worst_blocks(&self, x: &[f64], count: usize) -> Result<Vec<(usize, f64)>, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        Ok(self.worst_blocks_within(x, 0.0, count))
    }

    /// [`Problem::worst_blocks`] with an `absolute` tolerance.
    pub(crate) fn worst_blocks_within(
        &self,
        x: &[f64],
        absolute: f64,
        count: usize,
    ) -> Vec<(usize, f64)> {
        let worst = self.worst_by(x, absolute, count, |_, errors| errors.backward);
        worst
            .iter()
            .map(|violation| (violation.block, violation.error))
            .collect()
    }

    fn worst_by(
        &self,
        x: &[f64],
        absolute: f64,
        count: usize,
        error: impl Fn(usize, Errors) -> f64 + Sync,
    ) -> Vec<Violation> {
        let evaluator = Evaluator::new(self, x, self.parts().norms(x), absolute);
        let violation = |block: usize| {
            let (errors, row) = evaluator.block(block, |_, _| ());
            Violation {
                block,
                row,
                error: error(block, errors),
            }
        };
        let keep_worst = |mut found: Vec<Violation>| {
            let worst_first = |a: &Violation, b: &Violation| {
                b.error.total_cmp(&a.error).then(a.block.cmp(&b.block))
            };
            if found.len() > count {
                found.select_nth_unstable_by(count, worst_first);
                found.truncate(count);
            }
            found.sort_by(worst_first);
            found
        };
        parallel::reduce(
            self.variables(),
            (),
            |blocks, ()| {
                keep_worst(
                    blocks
                        .map(violation)
                        .filter(|found| found.error > 0.0)
                        .collect(),
                )
            },
            |left, right| keep_worst([left, right].concat()),
        )
    }
}
