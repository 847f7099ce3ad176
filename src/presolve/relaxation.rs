//! The problem without its large numbers, so that they lead neither the scaling nor the start.
//!
//! What can go is a guess. It costs time alone if it is wrong, since points and certificates
//! are tested on the user's problem.

use crate::by_name::by_name;
use crate::problem::Problem;

/// A row or bound is idle if x would have to move this many times farther to meet it than the
/// violated rows ask. Smoothing copes with lesser ratios, which ordinary linear programs have in
/// rows that matter.
const IDLE: f64 = 1e8;

/// A row is slight if x has to move at most this share of what the violated rows ask.
const SLIGHT: f64 = 1e-6;

/// Inequalities are eased by this share of the absolute tolerance. The rest is left for the error
/// of the solution.
const EASING: f64 = 0.99;

/// A form of the user's problem. Points and certificates are always tested on the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// The problem as it was given.
    Whole,
    /// Without the rows and bounds that are too far away to matter.
    WithoutIdle,
    /// No attempt uses it. It remains for programs that name it.
    Correction,
    /// Only the rows whose constants are slight beside the others.
    SlightRows,
    /// Only the rows in which the rounding of a solution could hide a contradiction.
    DoubtfulRows,
    /// Only the rows of a loop that makes a value infinite.
    LoopRows,
    /// With each inequality eased by nearly the absolute tolerance.
    Eased,
    /// Without the rows that are bounds or duplicates, and the variables that are fixed, defined by
    /// an equation, or multipliers of bounds.
    Presolved,
    /// One of the parts that do not depend on each other.
    Part,
    /// With the few variables fixed whose rows or columns are dense.
    WithoutBorder,
    /// The dense problem that is left when the variables without bounds are eliminated.
    Condensed,
    /// Without the rows that do not rise with their own variable, in blocks where another does.
    WithoutOpposing,
}

impl Variant {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::WithoutIdle => "without_idle",
            Self::Correction => "correction",
            Self::SlightRows => "slight_rows",
            Self::DoubtfulRows => "doubtful_rows",
            Self::LoopRows => "loop_rows",
            Self::Eased => "eased",
            Self::Presolved => "presolved",
            Self::Part => "part",
            Self::WithoutBorder => "without_border",
            Self::Condensed => "condensed",
            Self::WithoutOpposing => "without_opposing",
        }
    }
}

by_name!(Variant);

/// The user's problem with some rows left out. A block that would be empty keeps its first row as a
/// stand-in, with a constant of 0; unlike an empty row, that leaves N symmetric or skew if it was.
pub(crate) struct Relaxation {
    pub problem: Problem,
    /// The user's row behind each row; `None` for a stand-in.
    pub rows: Vec<Option<usize>>,
}

impl Relaxation {
    /// Leaves out the idle rows and bounds, if there are any. A variable that has no other row, or
    /// that is pushed as hard against its upper bound, is fixed on the bound.
    pub fn without_idle(original: &Problem) -> Option<Self> {
        let distances = Distances::new(original);
        let mut is_kept = vec![true; original.row_count()];
        let mut lower = original.lower().to_vec();
        let mut upper = original.upper().to_vec();
        for i in 0..original.variables() {
            let far = distances.far(original, i);
            let is_pushed_up = original.block(i).any(|j| distances.rows[j] < -far);
            for j in original.block(i) {
                is_kept[j] = distances.rows[j] <= far && !is_pushed_up;
            }
            if is_pushed_up {
                lower[i] = upper[i];
            } else if !is_kept[original.block(i)].contains(&true) {
                upper[i] = lower[i];
            } else {
                let start = original.within_bounds(i, 0.0);
                for bound in [&mut lower[i], &mut upper[i]]
                    .into_iter()
                    .filter(|bound| (**bound - start).abs() > far)
                {
                    *bound *= f64::INFINITY;
                }
            }
        }
        if !is_kept.contains(&false) && lower == original.lower() && upper == original.upper() {
            return None;
        }
        let mut relaxation = Self::keeping(original, &is_kept)?;
        relaxation.problem.set_bounds(&lower, &upper).ok()?;
        Some(relaxation)
    }

    /// Keeps the rows whose constants are slight beside the violations of their part, if any of
    /// them is violated. A contradiction among them is too small to show at the scale of the whole.
    pub fn of_slight_rows(original: &Problem) -> Option<Self> {
        let distances = Distances::new(original);
        let mut is_kept = vec![false; original.row_count()];
        let mut any_violated = false;
        for i in 0..original.variables() {
            let slight = SLIGHT * distances.parts[original.parts().of(i)];
            for j in original.block(i) {
                is_kept[j] = distances.rows[j].abs() <= slight;
            }
            any_violated |= distances.blocks[i] > 0.0 && distances.blocks[i] <= slight;
        }
        if any_violated {
            Self::keeping(original, &is_kept)
        } else {
            None
        }
    }

    /// Moves each constant by less than the `absolute` tolerance, if there is one, in the direction
    /// that eases its row. A solution then passes the test on the original, which may have none.
    pub fn eased(original: &Problem, absolute: f64) -> Option<Self> {
        if absolute == 0.0 {
            return None;
        }
        let mut relaxation = Self::keeping(original, &vec![true; original.row_count()])?;
        let shift = EASING * absolute;
        let mut q = original.q().to_vec();
        for i in 0..original.variables() {
            for q in &mut q[original.block(i)] {
                match original.multiplier_signs(i) {
                    (false, true) => *q += shift,
                    (true, false) => *q -= shift,
                    (true, true) if q.abs() <= shift => *q = 0.0,
                    _ => {}
                }
            }
        }
        relaxation.problem.set_q(&q).ok()?;
        Some(relaxation)
    }

    /// Leaves out the rows for which `is_kept` is false.
    pub fn keeping(original: &Problem, is_kept: &[bool]) -> Option<Self> {
        let mut rows = Vec::new();
        let mut sources = Vec::new();
        let mut blocks = Vec::new();
        for i in 0..original.variables() {
            let first = rows.len();
            rows.extend(original.block(i).filter(|&j| is_kept[j]).map(Some));
            if rows.len() == first {
                rows.push(None);
            }
            blocks.push(rows.len() - first);
            sources.extend(
                rows[first..]
                    .iter()
                    .map(|row| row.unwrap_or(original.block(i).start)),
            );
        }
        let matrix = original.rows().pick(sources);
        let q = rows
            .iter()
            .map(|row| row.map_or(0.0, |j| original.q()[j]))
            .collect();
        let problem = Problem::from_csr(matrix, q, &blocks)
            .ok()?
            .with_bounds(original.lower(), original.upper());
        Some(Self {
            problem: problem.ok()?,
            rows,
        })
    }
}

/// How far the point nearest to 0 is from meeting each row and block, in units of x.
struct Distances {
    /// Each slack over its row's 1-norm.
    rows: Vec<f64>,
    /// The magnitude of the least of a block's distances, cut off at its bounds.
    blocks: Vec<f64>,
    /// For each independent part, the mean of `blocks` where it is not 0. A part that is solved as
    /// it stands takes the least of the others.
    parts: Vec<f64>,
}

impl Distances {
    fn new(problem: &Problem) -> Self {
        let x = problem.nearest_to_zero();
        let matrix = problem.rows();
        let mut rows = vec![0.0; problem.row_count()];
        crate::parallel::fill(&mut rows, |j| {
            let (product, norm) = matrix.dot_and_norm(j, &x);
            // A row of zeros has no distance: its sign alone matters.
            if norm > 0.0 {
                (product + problem.q()[j]) / norm
            } else {
                0.0
            }
        });
        let blocks: Vec<f64> = (0..x.len())
            .map(|i| problem.violation(i, x[i], &rows).abs())
            .collect();
        let mut parts = problem.parts().means_where_positive(&blocks);
        let least = parts
            .iter()
            .copied()
            .filter(|&mean| mean > 0.0)
            .fold(f64::INFINITY, f64::min);
        for mean in &mut parts {
            *mean = mean.max(least);
        }
        Self {
            rows,
            blocks,
            parts,
        }
    }

    /// The distance beyond which a row of block `i` is idle.
    fn far(&self, problem: &Problem, i: usize) -> f64 {
        IDLE * self.parts[problem.parts().of(i)].max(self.blocks[i])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    /// Block 0 has the rows `x0 + x1 + x2 − 1` and `cap − x0`; `x1` costs `cap`, and `x2 ≤ 1` earns
    /// it.
    fn capped(cap: f64) -> Problem {
        let mut matrix = Csr::with_width(3);
        for mut row in [
            vec![(0, 1.0), (1, 1.0), (2, 1.0)],
            vec![(0, -1.0)],
            vec![(1, 1.0)],
            vec![(2, 1.0)],
        ] {
            matrix.push_summed(&mut row);
        }
        let problem = Problem::from_csr(matrix, vec![-1.0, cap, cap, -cap], &[2, 1, 1]).unwrap();
        problem
            .with_bounds(&[0.0; 3], &[f64::INFINITY, f64::INFINITY, 1.0])
            .unwrap()
    }

    #[test]
    fn huge_constants_go_and_large_ones_stay() {
        assert!(Relaxation::without_idle(&capped(1e5)).is_none());
        let Relaxation { problem, rows, .. } = Relaxation::without_idle(&capped(1e12)).unwrap();
        assert_eq!(
            (rows, problem.q()),
            (vec![Some(0), None, None], &[-1.0, 0.0, 0.0][..])
        );
        assert_eq!(
            (problem.lower(), problem.upper()),
            (&[0.0, 0.0, 1.0][..], &[f64::INFINITY, 0.0, 1.0][..])
        );
    }
}
