//! Row and column scales that take the user's units out of a problem.

use super::fit::fit_logarithms;
use crate::by_name::by_name;
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{greatest, least};
use crate::stop::{Stop, Stopped};

/// Each round about halves the logarithm of the largest entries.
const RUIZ_ROUNDS: usize = 6;

/// The sweeps for dominance cost about as much as one Newton step by multigrid.
const DOMINANCE_SWEEPS: usize = 24;
/// They end once the scales grow by less than this share on average, which changes no choice.
const SETTLED_GROWTH: f64 = 5e-3;

/// A scale for dominance stays below this, so that its products with N do not overflow.
const LARGEST_DOMINANT_SCALE: f64 = 1e100;
/// No scale exceeds 2 to this power, which leaves 2¹²³ for the entry that it multiplies.
const LARGEST_EXPONENT: f64 = 900.0;
/// The same limit, about, for the natural logarithms of the fit.
const LARGEST_LOGARITHM: f64 = 600.0;

/// How rows and columns are scaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// They keep the user's units.
    None,
    /// Columns are scaled to make the rows dominant, if they can be.
    Dominant,
    /// Rows, columns and the q of each independent part are of order 1, whatever the user's units
    /// were.
    Fitted,
    /// The same by Ruiz's rounds alone, which stay nearer to the user's units.
    Ruiz,
}

impl Scaling {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Dominant => "dominant",
            Self::Fitted => "fitted",
            Self::Ruiz => "ruiz",
        }
    }
}

by_name!(Scaling);

/// Multipliers for the rows and columns of N.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scales {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scales {
    pub fn ones(problem: &Problem) -> Self {
        Self {
            rows: vec![1.0; problem.row_count()],
            columns: vec![1.0; problem.variables()],
        }
    }

    /// The scales of the rows and then of the columns.
    fn all_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.rows.iter_mut().chain(&mut self.columns)
    }

    /// The largest scaled entry of each row and of each column. They are the same if the scaled matrix
    /// `is_symmetric` in magnitude.
    fn largest(&self, problem: &Problem, is_symmetric: bool) -> Self {
        if is_symmetric {
            let (matrix, mut rows) = (problem.rows(), vec![0.0; self.rows.len()]);
            let size = |v: f64, scale: f64| [(v * scale).abs()];
            matrix.fill(
                &mut rows,
                #[inline(always)]
                |j| self.rows[j] * matrix.reduce(j, &self.columns, size, greatest)[0],
            );
            let columns = rows.clone();
            return Self { rows, columns };
        }
        let mut largest = Self {
            rows: vec![0.0; self.rows.len()],
            columns: vec![0.0; self.columns.len()],
        };
        for (j, row) in largest.rows.iter_mut().enumerate() {
            *row = problem.rows().fold(j, 0.0, |row, c, v| {
                let size = (v * self.rows[j] * self.columns[c]).abs();
                largest.columns[c] = greatest(size, largest.columns[c]);
                greatest(size, row)
            });
        }
        largest
    }
}

pub(crate) fn power_of_two(value: f64) -> f64 {
    if value > 0.0 {
        value
            .log2()
            .round()
            .clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT)
            .exp2()
    } else {
        1.0
    }
}

/// Gauss–Seidel sweeps that raise each column's scale `c_i` to `max_j Σ_{k≠i} |N_jk| c_k / N_ji`
/// over its block. They approach a dominant scaling if N has one. With a `symmetrizer` w they start
/// from `c_i = 1 / √(w_i N_ii)`, which does not depend on the user's units.
pub(super) fn make_dominant(
    problem: &Problem,
    symmetrizer: Option<&[f64]>,
    stop: &Stop,
) -> Result<Scales, Stopped> {
    let rows = problem.rows();
    let n = problem.variables();
    let mut scales = Scales::ones(problem);
    let diagonal = |i: usize| problem.block(i).map(move |j| rows.entry(j, i));
    let reciprocal: Vec<f64> = (0..n)
        .flat_map(diagonal)
        .map(|diagonal| {
            if diagonal > 0.0 {
                diagonal.recip()
            } else {
                0.0
            }
        })
        .collect();
    for (i, weight) in symmetrizer.unwrap_or_default().iter().enumerate() {
        let scale = (reciprocal[i] / weight).abs().sqrt();
        if (LARGEST_DOMINANT_SCALE.recip()..LARGEST_DOMINANT_SCALE).contains(&scale) {
            scales.columns[i] = scale;
        }
    }
    // The first rows of the blocks alone find the units. The others are read once those have
    // settled.
    let mut is_settled = problem.row_count() == n;
    for sweep in 0..DOMINANCE_SWEEPS {
        let reads_all = is_settled || sweep + 1 == DOMINANCE_SWEEPS;
        let columns = &mut scales.columns[..];
        let mut growth = 0.0;
        for k in 0..2 * n {
            stop.check_in_round(k)?;
            let i = k.min(2 * n - 1 - k);
            let block = problem.block(i);
            let end = if reads_all {
                block.end
            } else {
                block.start + 1
            };
            let old = columns[i];
            let mut new = old;
            for (j, reciprocal) in (block.start..end).zip(&reciprocal[block.start..]) {
                let weight = rows.fold(j, 0.0, |sum, c, v| sum + v.abs() * columns[c]);
                new = greatest(weight * reciprocal - old, new);
            }
            new = least(new, LARGEST_DOMINANT_SCALE);
            columns[i] = new;
            growth += 1.0 - old / new;
        }
        if growth <= SETTLED_GROWTH * n as f64 && std::mem::replace(&mut is_settled, true) {
            break;
        }
    }
    for (i, j) in (0..n).flat_map(|i| problem.block(i).map(move |j| (i, j))) {
        scales.rows[j] = Some(reciprocal[j] / scales.columns[i])
            .filter(|scale| scale.is_normal())
            .unwrap_or(1.0);
    }
    Ok(scales)
}

/// Scales that bring the largest entries to 1: Ruiz's rounds (*A scaling algorithm to equilibrate
/// both rows and columns norms in matrices*, 2001), after a [fit of the logarithms](fit_logarithms)
/// if `fit`. A matrix with a `symmetrizer` is made symmetric or skew and kept so, since a
/// one-sided scaling would spoil positive semidefiniteness.
pub(super) fn equilibrate(
    problem: &Problem,
    symmetrizer: Option<&[f64]>,
    fit: bool,
    stop: &Stop,
) -> Result<Scales, Stopped> {
    let mut scales = Scales::ones(problem);
    for (scale, weight) in scales.rows.iter_mut().zip(symmetrizer.unwrap_or_default()) {
        *scale = weight.abs();
    }
    let is_symmetric = symmetrizer.is_some();
    if fit {
        let largest = scales.largest(problem, is_symmetric);
        let largest = (&largest.rows[..], &largest.columns[..]);
        let logarithms = fit_logarithms(problem.rows(), &scales.rows, largest, is_symmetric, stop)?;
        for (scale, logarithm) in scales.all_mut().zip(logarithms) {
            *scale *= logarithm.clamp(-LARGEST_LOGARITHM, LARGEST_LOGARITHM).exp();
        }
    }
    ruiz(problem, (scales, is_symmetric), |_| stop.check())
}

/// Ruiz's rounds from these `scales`, with which N may be symmetric in magnitude, rounded to powers of
/// two. In each, `review` gets the largest entry of each column, and may raise it or end the rounds.
pub(crate) fn ruiz<E>(
    problem: &Problem,
    (mut scales, is_symmetric): (Scales, bool),
    mut review: impl FnMut(&mut [f64]) -> Result<(), E>,
) -> Result<Scales, E> {
    for _ in 0..RUIZ_ROUNDS {
        let mut largest = scales.largest(problem, is_symmetric);
        review(&mut largest.columns)?;
        for (scales, largest) in [
            (&mut scales.rows, largest.rows),
            (&mut scales.columns, largest.columns),
        ] {
            parallel::update(scales, |k, scale| {
                if largest[k].is_normal() {
                    *scale /= largest[k].sqrt();
                }
            });
        }
    }
    for scales in [&mut scales.rows, &mut scales.columns] {
        parallel::update(scales, |_, scale| *scale = power_of_two(*scale));
    }
    Ok(scales)
}

/// The magnitude of each block's violation where x is nearest to 0.
pub(crate) fn first_violations(problem: &Problem) -> Vec<f64> {
    let x = problem.nearest_to_zero();
    let mut slack = vec![0.0; problem.row_count()];
    problem.slack_into(&x, &mut slack);
    (0..x.len())
        .map(|i| problem.violation(i, x[i], &slack).abs())
        .collect()
}

/// The size of each independent part's data: of its [first violations](first_violations).
pub(super) fn data_sizes(problem: &Problem) -> Vec<f64> {
    problem
        .parts()
        .means_where_positive(&first_violations(problem))
        .into_iter()
        .map(power_of_two)
        .collect()
}
