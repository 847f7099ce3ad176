//! Picks the row or bound of each block that the next step makes exact.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::dormant::{Bounds, Dormancy, RowState};
use crate::parallel::{self, Ragged};
use crate::problem::{Problem, least, max_abs};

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
    /// Whether the block is on a bound and about to leave it.
    pub released: bool,
}

/// What one pass over N shows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    /// The largest violation over ‖x‖∞, with rows of 1-norm 1: the backward error, or a little
    /// more.
    pub error: f64,
    /// The blocks whose choice changed.
    pub changes: usize,
}

/// A new choice must be better by this share of the data, so that rounding cannot cause a cycle.
const MARGIN: f64 = 4.0 * f64::EPSILON;

/// What a step takes for rounding, and so leaves alone.
#[derive(Clone, Copy)]
pub(super) enum Rounding<'a> {
    /// All that is tiny beside ‖x‖∞.
    Normwise,
    /// In each row, what is tiny beside its own terms, where the variables have these sizes.
    Local(&'a [f64]),
}

/// The point that a pass looks at.
#[derive(Clone, Copy)]
struct Pass<'a> {
    problem: &'a Problem,
    x: &'a [f64],
    /// ‖x‖∞.
    size: f64,
    bounds: Bounds,
}

/// The choices, least slacks and rows of a chunk of blocks.
type Outputs<'a> = (&'a mut [Choice], &'a mut [Least], Ragged<'a, RowState>);

/// Updates `choices` to the least entry of each block at `x`.
pub(super) fn choose(
    problem: &Problem,
    x: &[f64],
    rounding: Rounding<'_>,
    (choices, leasts): (&mut [Choice], &mut [Least]),
    dormancy: &mut Dormancy,
) -> Survey {
    let size = max_abs(x);
    if matches!(rounding, Rounding::Local(_)) {
        dormancy.wake_all();
    }
    let pass = Pass {
        problem,
        x,
        size,
        bounds: dormancy.move_to(problem, x, size),
    };
    let work = |blocks, outputs: Outputs<'_>| {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || match rounding {
                // Passing the variant anew makes it a constant in the inlined loop.
                Rounding::Normwise => choose_in(pass, Rounding::Normwise, blocks, outputs),
                local => choose_in(pass, local, blocks, outputs),
            },
        )
    };
    let merge = |a: Survey, b: Survey| Survey {
        error: a.error.max(b.error),
        changes: a.changes + b.changes,
    };
    let outputs = (
        choices,
        leasts,
        Ragged::new(&mut dormancy.rows, problem.starts()),
    );
    let survey = parallel::reduce_by(problem.rows().chunk(x.len()), x.len(), outputs, work, merge);
    let error = if survey.error == 0.0 {
        0.0
    } else {
        survey.error / size.max(survey.error)
    };
    Survey {
        error: if size.is_finite() && error <= 1.0 {
            error
        } else {
            f64::INFINITY
        },
        ..survey
    }
}

/// Which entry is least is as good as random, so the loop has no branch that depends on it.
#[inline(always)]
fn choose_in(
    pass: Pass<'_>,
    rounding: Rounding<'_>,
    blocks: Range<usize>,
    outputs: Outputs<'_>,
) -> Survey {
    let Pass {
        problem, x, size, ..
    } = pass;
    let (choices, leasts, states) = outputs;
    let first_row = problem.starts()[blocks.start] as usize;
    let rows = problem.rows();
    let q = problem.q();
    let margin = match rounding {
        Rounding::Normwise => MARGIN * size,
        // With each slack's rounding taken for 0, ties are exact, and the least margin settles
        // them.
        Rounding::Local(_) => f64::MIN_POSITIVE,
    };
    let mut changes = 0;
    let mut error = 0.0f64;
    let bounds = problem.lower()[blocks.clone()]
        .iter()
        .zip(&problem.upper()[blocks.clone()]);
    for (((i, choice), out), (lower, upper)) in blocks.zip(choices).zip(leasts).zip(bounds) {
        let mut best = f64::INFINITY;
        let mut row = problem.block(i).start;
        let mut true_best = f64::INFINITY;
        let block = problem.block(i);
        let states = &mut states.data[block.start - first_row..block.end - first_row];
        let last_least = states.get((out.row as usize).wrapping_sub(block.start));
        let dormant = last_least.map_or(f64::INFINITY, |state| state.mark + pass.bounds.lead);
        for (j, state) in block.zip(states.iter_mut()) {
            if state.mark > dormant {
                continue;
            }
            let product = if size == 0.0 {
                0.0
            } else {
                rows.quick_dot(j, x)
            };
            let slack = match rounding {
                Rounding::Local(sizes)
                    if (product + q[j]).abs() <= problem.slack_rounding(j, sizes) =>
                {
                    0.0
                }
                _ => product + q[j],
            };
            let slack = slack * state.scale;
            state.mark = slack + pass.bounds.fall;
            let favoured = slack
                - f64::from_bits(select_unpredictable(
                    choice.0 == j as u32,
                    margin.to_bits(),
                    0,
                ));
            row = select_unpredictable(favoured < best, j, row);
            best = least(favoured, best);
            true_best = least(slack, true_best);
        }
        let above = x[i] - lower;
        let below = x[i] - upper;
        error = -least(-error, -least(-below, -least(above, true_best)).abs());

        // A bound is left only for a row that is better by the margin, and likewise a row for a
        // bound.
        let stay = f64::from_bits(select_unpredictable(
            choice.row().is_some(),
            0,
            margin.to_bits(),
        ));
        let inside = select_unpredictable(
            below >= true_best + margin - 2.0 * stay,
            Choice::UPPER,
            Choice::of_row(row),
        );
        let new = select_unpredictable(
            (above <= best + stay) | (lower == upper),
            Choice::LOWER,
            inside,
        );
        *out = Least {
            slack: true_best,
            row: row as u32,
            released: new.row().is_some() & ((above <= 0.0) | (below >= 0.0)),
        };
        changes += usize::from(new != *choice);
        *choice = new;
    }
    Survey { error, changes }
}
