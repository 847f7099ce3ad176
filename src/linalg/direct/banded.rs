//! LU without pivoting for a narrow band.
//!
//! A long band is eliminated from both ends at once, which gives two threads half of the work each
//! and adds none (a twisted factorisation). The last rows of the upper part are a separator. The
//! lower part, in reverse order, only leaves its Schur complement there.

use std::ops::Range;

use super::refine::Factorization;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::linalg::memory;
use crate::parallel::{self, CHUNK};
use crate::sparse::{Rows, bandwidth};
use crate::stop::Stop;

/// Row i holds columns `i − half..=i + half`: multipliers, the pivot's reciprocal, and U over its
/// pivot. `half` rows of zeros in front spare the loops their edge cases.
#[derive(Default)]
struct Band {
    half: usize,
    values: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Banded {
    /// The rows of the separator. In a short band there are none, and the upper part is all.
    separator: Range<usize>,
    upper: Band,
    /// The rows after the separator from the last one back, and then the separator, likewise.
    lower: Band,
    reversed: Vec<f64>,
}

impl Factorization for Banded {
    fn analyse(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let n = matrix.rows.width;
        let half = bandwidth(matrix.rows, |i| i..i + 1, usize::MAX).max(1);
        let is_long = n > CHUNK && n > 4 * half;
        self.separator = if is_long { n / 2..n / 2 + half } else { n..n };
        self.upper.reserve(self.separator.end, half)?;
        self.lower.reserve(n - self.separator.start, half)
    }

    fn factor(&mut self, matrix: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
        let Self {
            separator,
            upper,
            lower,
            ..
        } = self;
        let (matrix, half) = (matrix.rows, upper.half);
        let mut eliminate_upper = || {
            upper.values.fill(0.0);
            upper.eliminate(0..separator.start, |i, row| {
                matrix.fold(i, (), |(), c, v| row[c + half - i] = v);
            })
        };
        if Range::is_empty(separator) {
            return eliminate_upper();
        }
        let eliminate_lower = || lower.eliminate_from_end(matrix, separator.end);
        let (outcome, complement) = parallel::join(eliminate_upper, eliminate_lower);
        let complement = outcome.and(complement)?;
        upper.eliminate(separator.clone(), |i, row| {
            for (c, v) in matrix.row(i).filter(|&(c, _)| c < separator.end) {
                row[c + half - i] = v;
            }
            let added = &complement[(separator.end - 1 - i) * half..][..half];
            for (c, added) in separator.clone().rev().zip(added) {
                row[c + half - i] += added;
            }
        })
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        let entries = (matrix.width * self.upper.half) as f64;
        Cost {
            entries,
            work: entries * self.upper.half as f64,
        }
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let Self {
            separator,
            upper,
            lower,
            reversed,
        } = self;
        let (x, rest) = rhs.split_at_mut(separator.end);
        let (above, below) = (0..separator.start, 0..rest.len());
        if rest.is_empty() {
            upper.forward(x, above.clone());
            upper.back(x, above);
            return Ok(());
        }
        let forward_lower = || {
            reversed.clear();
            reversed.extend(rest.iter().rev());
            reversed.resize(below.end + separator.len(), 0.0);
            lower.forward(reversed, 0..below.end + separator.len());
        };
        parallel::join(|| upper.forward(x, above.clone()), forward_lower);
        for (x, added) in x.iter_mut().rev().zip(&reversed[below.end..]) {
            *x += added;
        }
        upper.forward(x, separator.clone());
        upper.back(x, separator.clone());
        for (copy, x) in reversed[below.end..].iter_mut().zip(x.iter().rev()) {
            *copy = *x;
        }
        let back_lower = || {
            lower.back(reversed, below);
            rest.iter_mut()
                .rev()
                .zip(&*reversed)
                .for_each(|(x, value)| *x = *value);
        };
        parallel::join(|| upper.back(x, above), back_lower);
        Ok(())
    }
}

impl Band {
    fn reserve(&mut self, rows: usize, half: usize) -> Result<(), LinalgError> {
        self.half = half;
        memory::reserve(&mut self.values, (rows + half) * (2 * half + 1))
    }

    /// Eliminates these `rows`, which follow those that are done. `write` gives each its entries.
    fn eliminate(
        &mut self,
        rows: Range<usize>,
        write: impl Fn(usize, &mut [f64]),
    ) -> Result<(), LinalgError> {
        // A constant width lets the compiler unroll the common cases.
        let is_nonsingular = match self.half {
            1 => eliminate(&mut self.values, rows, 1, write),
            2 => eliminate(&mut self.values, rows, 2, write),
            half => eliminate(&mut self.values, rows, half, write),
        };
        is_nonsingular.then_some(()).ok_or(LinalgError::Singular)
    }

    /// Eliminates the rows of `matrix` from the last back to the `first`. Returns, by rows and in
    /// that order, what this adds to the block of the `half` rows and columns before them.
    fn eliminate_from_end(
        &mut self,
        matrix: Rows<'_>,
        first: usize,
    ) -> Result<Vec<f64>, LinalgError> {
        let (half, last, count) = (self.half, matrix.width - 1, matrix.width - first);
        self.values.fill(0.0);
        self.eliminate(0..count, |k, row| {
            matrix.fold(last - k, (), |(), c, v| row[last - k + half - c] = v);
        })?;
        let mut complement = Vec::new();
        for k in 0..half {
            let (i, (above, row)) = (first - 1 - k, rows_at(&mut self.values, count + k, half));
            for (c, v) in matrix.row(i).filter(|&(c, _)| c >= first) {
                row[i + half - c] = v;
            }
            subtract_earlier(above, row, half);
            complement.extend(&row[half - k..][..half]);
            // In the separator it becomes a row of the identity, which a substitution passes through.
            row[half - k..].fill(0.0);
            row[half] = 1.0;
        }
        Ok(complement)
    }

    /// The stored `rows`.
    fn rows(&self, rows: &Range<usize>) -> &[f64] {
        let width = 2 * self.half + 1;
        &self.values[(rows.start + self.half) * width..(rows.end + self.half) * width]
    }

    /// Forward substitution in these `rows`, after the earlier ones.
    fn forward(&self, x: &mut [f64], rows: Range<usize>) {
        let (band, half) = (self.rows(&rows), self.half);
        match (half, rows.start) {
            (1, 0) => forward_narrow::<1>(band, x),
            (2, 0) => forward_narrow::<2>(band, x),
            (3, 0) => forward_narrow::<3>(band, x),
            (4, 0) => forward_narrow::<4>(band, x),
            _ => {
                for (i, row) in rows.zip(band.chunks_exact(2 * half + 1)) {
                    let count = i.min(half);
                    x[i] = (x[i] - dot(&row[half - count..], &x[i - count..i])) * row[half];
                }
            }
        }
    }

    /// Back substitution in these `rows`, after the later ones.
    fn back(&self, x: &mut [f64], rows: Range<usize>) {
        let band = self.rows(&rows);
        let (own, later) = x[rows.start..].split_at_mut(rows.len());
        match self.half {
            1 => back_narrow::<1>(band, own, later),
            2 => back_narrow::<2>(band, own, later),
            3 => back_narrow::<3>(band, own, later),
            4 => back_narrow::<4>(band, own, later),
            half => {
                for (i, row) in rows.zip(band.chunks_exact(2 * half + 1)).rev() {
                    x[i] -= dot(&row[half + 1..], &x[i + 1..]);
                }
            }
        }
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The `last` values with a `new` one at their end.
#[inline(always)]
fn push<const HALF: usize>(last: [f64; HALF], new: f64) -> [f64; HALF] {
    std::array::from_fn(|k| *last.get(k + 1).unwrap_or(&new))
}

/// Forward substitution with the last `HALF` values in registers. The newest is used last, so that a
/// row waits for only one multiplication and one subtraction of the row before it.
fn forward_narrow<const HALF: usize>(band: &[f64], x: &mut [f64]) {
    let mut last = [0.0; HALF];
    for (x, row) in x.iter_mut().zip(band.chunks_exact(2 * HALF + 1)) {
        *x = (0..HALF).fold(*x * row[HALF], |x, k| x - row[k] * row[HALF] * last[k]);
        last = push(last, *x);
    }
}

/// Back substitution in the same way, from the values of the `later` rows.
fn back_narrow<const HALF: usize>(band: &[f64], x: &mut [f64], later: &[f64]) {
    let mut last: [f64; HALF] = std::array::from_fn(|k| *later.get(HALF - 1 - k).unwrap_or(&0.0));
    for (x, row) in x.iter_mut().zip(band.chunks_exact(2 * HALF + 1)).rev() {
        *x = (0..HALF).fold(*x, |x, k| x - row[2 * HALF - k] * last[k]);
        last = push(last, *x);
    }
}

/// The `half` rows before row `i`, and that row.
#[inline(always)]
fn rows_at(band: &mut [f64], i: usize, half: usize) -> (&mut [f64], &mut [f64]) {
    let width = 2 * half + 1;
    band[i * width..][..(half + 1) * width].split_at_mut(half * width)
}

#[inline(always)]
fn subtract_earlier(above: &[f64], row: &mut [f64], half: usize) {
    for (k, earlier) in above.chunks_exact(2 * half + 1).enumerate() {
        for step in 1..=half {
            row[k + step] -= row[k] * earlier[half + step];
        }
    }
}

#[inline(always)]
fn eliminate(
    band: &mut [f64],
    rows: Range<usize>,
    half: usize,
    write: impl Fn(usize, &mut [f64]),
) -> bool {
    let mut is_nonsingular = true;
    for i in rows {
        let (above, row) = rows_at(band, i, half);
        write(i, row);
        subtract_earlier(above, row, half);
        is_nonsingular &= row[half].is_normal();
        let reciprocal = row[half].recip();
        row[half] = reciprocal;
        for value in row[half + 1..].iter_mut() {
            *value *= reciprocal;
        }
    }
    is_nonsingular
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::interface::Symmetry;
    use crate::sparse::Csr;

    #[test]
    fn a_band_is_solved_from_one_end_or_from_both() {
        for (n, half) in [CHUNK, CHUNK + 1]
            .into_iter()
            .flat_map(|n| (1..7).map(move |h| (n, h)))
        {
            let mut matrix = Csr::with_width(n);
            for i in 0..n {
                let entry = |c: usize| ((3 * i + 7 * c) as f64).sin() + 13.0 * f64::from(c == i);
                let columns = i.saturating_sub(half)..n.min(i + half + 1);
                matrix.push_summed(&mut columns.map(|c| (c, entry(c))).collect());
            }
            let wanted: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
            let mut x = vec![0.0; n];
            matrix.rows().multiply(&wanted, &mut x);

            let (mut banded, stop) = (Banded::default(), Stop::default());
            let square = Square::new(matrix.rows(), Symmetry::General);
            banded.analyse(square, &stop).unwrap();
            banded.factor(square, &stop).unwrap();
            banded.solve_in_place(&mut x).unwrap();
            assert_eq!(banded.separator.is_empty(), n == CHUNK);
            assert!(
                (0..n).all(|i| (x[i] - wanted[i]).abs() < 1e-13),
                "{n} {half}"
            );
        }
    }
}
