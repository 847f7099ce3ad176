//! Predicts how far the free boundary will move.
//!
//! On a mesh, a plain step frees only the variables next to the free region, so the boundary moves
//! by one cell. But the negative slack of a freed variable is a force that the contact region
//! behind it has to bear. Passing that force on, layer by layer, until positive slacks have
//! absorbed it is a Newton step for the boundary's position.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::options::FreeBoundaryOptions;
use super::survey::Least;
use crate::parallel;
use crate::problem::{Choice, Problem};
use crate::sparse::{Rows, finite_or_zero, greatest};

/// The variables of a layer that one task moves, some ten microseconds of work.
const PIECE: usize = 192;

/// A change of the slack of a variable on a bound, from a freed neighbour.
struct Push {
    variable: u32,
    change: f64,
    /// The slack of that neighbour. The variable is freed once its own slack has the same sign.
    source_slack: f64,
}

/// The 1-norm of the least row of each variable, or 0 until it is first needed. Every freed
/// neighbour needs it, so summing it each time would take the square of a row's length.
struct Norms(Vec<AtomicU64>);

impl Norms {
    fn of(&self, rows: Rows<'_>, variable: usize, row: usize) -> f64 {
        // Threads that meet here store the same number.
        let known = &self.0[variable];
        if known.load(Relaxed) == 0 {
            known.store(rows.norm(row).to_bits(), Relaxed);
        }
        f64::from_bits(known.load(Relaxed))
    }
}

/// Frees further variables, passing on the share `damping` of the force. Returns how many.
pub(super) fn predict(
    problem: &Problem,
    x: &[f64],
    choices: &mut [Choice],
    least: &mut [Least],
    (options, damping): (FreeBoundaryOptions, f64),
) -> usize {
    let mut layer = parallel::filter(least.len(), |i| least[i].released);
    for &i in &layer {
        least[i as usize].slack *= damping;
    }

    let saturation = [problem.lower(), problem.upper()]
        .map(|bounds| (options.saturation * farthest(x, bounds)).recip());
    let norms = Norms(x.iter().map(|_| AtomicU64::new(0)).collect());
    let mut pieces: Vec<Vec<Push>> = Vec::new();
    let mut freed = 0;
    while !layer.is_empty() {
        pieces.resize_with(layer.len().div_ceil(PIECE), Vec::new);
        parallel::each_chunk(&mut pieces, 1, |k, piece| {
            let mut pushes = std::mem::take(&mut piece[0]);
            for &i in layer.iter().skip(k * PIECE).take(PIECE) {
                pass_on(
                    problem,
                    i as usize,
                    saturation,
                    choices,
                    (least, &norms),
                    &mut pushes,
                );
            }
            piece[0] = pushes;
        });
        layer.clear();
        for push in pieces.iter_mut().flat_map(|pushes| pushes.drain(..)) {
            let c = push.variable as usize;
            let other = &mut least[c];
            other.slack += push.change;
            if other.slack * push.source_slack > 0.0
                && !other.released
                && problem.lower()[c] < problem.upper()[c]
            {
                other.released = true;
                choices[c] = Choice::of_row(other.row as usize);
                layer.push(push.variable);
            }
        }
        freed += layer.len();
    }
    freed
}

/// The largest finite distance of a variable from its bound.
fn farthest(x: &[f64], bounds: &[f64]) -> f64 {
    let farthest = |items: Range<usize>, ()| {
        let pairs = x[items.clone()].iter().zip(&bounds[items]);
        let gaps = pairs.map(|(x, bound)| finite_or_zero((x - bound).abs()));
        gaps.fold(0.0, greatest)
    };
    parallel::reduce(x.len(), (), farthest, f64::max)
}

/// Moves the freed variable `i` by `−s_i / (Σ |N_ic| + Σ_c N_ic)`, where the first sum is over the
/// neighbours on the bound, and adds what that does to their slacks to `pushes`. `saturation`
/// is 1 over the largest displacement, for the lower and for the upper bound.
#[inline]
fn pass_on(
    problem: &Problem,
    i: usize,
    saturation: [f64; 2],
    choices: &[Choice],
    (least, norms): (&[Least], &Norms),
    pushes: &mut Vec<Push>,
) {
    let rows = problem.rows();
    let Least { slack, row, .. } = least[i];
    let bound = if slack < 0.0 {
        Choice::LOWER
    } else {
        Choice::UPPER
    };
    let fixed = rows
        .row(row as usize)
        .filter(|&(c, v)| choices[c] == bound && v < 0.0);
    // Free neighbours move along, so only the fixed ones and the row sum resist.
    let stiffness: f64 = fixed.clone().map(|(_, v)| -v).sum();
    if stiffness == 0.0 {
        return;
    }
    let row_sum: f64 = rows.row(row as usize).map(|(_, v)| v).sum();
    let displacement = -slack * rows.norm(row as usize) / (stiffness + row_sum.max(0.0));
    let displacement =
        displacement / (1.0 + displacement.abs() * saturation[usize::from(slack >= 0.0)]);
    for (c, _) in fixed {
        let row = least[c].row as usize;
        pushes.push(Push {
            variable: c as u32,
            change: displacement * rows.entry(row, i).min(0.0) / norms.of(rows, c, row),
            source_slack: slack,
        });
    }
}
