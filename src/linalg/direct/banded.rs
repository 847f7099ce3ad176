//! LU without pivoting for a narrow band.

use super::refine::Factorization;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::linalg::memory;
use crate::sparse::{Rows, bandwidth};
use crate::stop::Stop;

/// Row i holds columns `i − half..=i + half`: multipliers, the pivot's reciprocal, and U over its
/// pivot. `half` rows of zeros in front spare the loops their edge cases.
#[derive(Default)]
pub(crate) struct Banded {
    half: usize,
    band: Vec<f64>,
}

impl Factorization for Banded {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        self.half = bandwidth(matrix.rows, |i| i..i + 1, usize::MAX).max(1);
        memory::reserve(
            &mut self.band,
            (matrix.rows.width + self.half) * (2 * self.half + 1),
        )
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        self.band.fill(0.0);
        // A constant width lets the compiler unroll the common cases.
        let is_nonsingular = match self.half {
            1 => eliminate(matrix.rows, &mut self.band, 1),
            2 => eliminate(matrix.rows, &mut self.band, 2),
            half => eliminate(matrix.rows, &mut self.band, half),
        };
        is_nonsingular.then_some(()).ok_or(LinalgError::Singular)
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        let entries = (matrix.width * self.half) as f64;
        Cost {
            entries,
            work: entries * self.half as f64,
        }
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let band = &self.band[self.half * (2 * self.half + 1)..];
        match self.half {
            1 => substitute_narrow::<1>(band, rhs),
            2 => substitute_narrow::<2>(band, rhs),
            3 => substitute_narrow::<3>(band, rhs),
            4 => substitute_narrow::<4>(band, rhs),
            half => substitute(band, rhs, half),
        }
        Ok(())
    }
}

/// Forward and back substitution.
fn substitute(band: &[f64], x: &mut [f64], half: usize) {
    let rows = band.chunks_exact(2 * half + 1);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (i, row) in rows.clone().enumerate() {
        let count = i.min(half);
        x[i] = (x[i] - dot(&row[half - count..], &x[i - count..i])) * row[half];
    }
    for (i, row) in rows.enumerate().rev() {
        x[i] -= dot(&row[half + 1..], &x[i + 1..]);
    }
}

/// The same with the last `HALF` values in registers. The newest is used last, so that a row waits
/// for only one multiplication and one subtraction of the row before it.
fn substitute_narrow<const HALF: usize>(band: &[f64], x: &mut [f64]) {
    let rows = band.chunks_exact(2 * HALF + 1);
    let push = |last: [f64; HALF], new| std::array::from_fn(|k| *last.get(k + 1).unwrap_or(&new));
    let mut last = [0.0; HALF];
    for (x, row) in x.iter_mut().zip(rows.clone()) {
        *x = (0..HALF).fold(*x * row[HALF], |x, k| x - row[k] * row[HALF] * last[k]);
        last = push(last, *x);
    }
    last = [0.0; HALF];
    for (x, row) in x.iter_mut().zip(rows).rev() {
        *x = (0..HALF).fold(*x, |x, k| x - row[2 * HALF - k] * last[k]);
        last = push(last, *x);
    }
}

#[inline(always)]
fn eliminate(matrix: Rows<'_>, band: &mut [f64], half: usize) -> bool {
    let width = 2 * half + 1;
    let mut is_nonsingular = true;
    for i in 0..matrix.width {
        let (above, row) = band[i * width..][..(half + 1) * width].split_at_mut(half * width);
        matrix.fold(i, (), |(), c, v| row[c + half - i] = v);
        for (k, earlier) in above.chunks_exact(width).enumerate() {
            for step in 1..=half {
                row[k + step] -= row[k] * earlier[half + step];
            }
        }
        is_nonsingular &= row[half].is_normal();
        let reciprocal = row[half].recip();
        row[half] = reciprocal;
        for value in row[half + 1..].iter_mut() {
            *value *= reciprocal;
        }
    }
    is_nonsingular
}
