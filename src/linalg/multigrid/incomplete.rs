//! Incomplete LU factors without fill, ILU(0), of `D⁻¹A` in single precision, where D is the
//! diagonal of A. For a symmetric matrix they are those of incomplete Cholesky.
//!
//! Entries between parts are dropped, so that each part is factored and solved by one thread.

use std::ops::Range;

use crate::linalg::interface::LinalgError;
use crate::linalg::selection::Selection;
use crate::parallel::{PerPart, each_by, reduce_by};
use crate::sparse::{FIXED, part_size};
use crate::stop::Stop;

/// The pivots of an M-matrix are positive. On other matrices the diagonal is raised by each of
/// these shares in turn until they are (Manteuffel, *An incomplete factorization technique for
/// positive definite linear systems*, 1980).
const SHIFTS: [f32; 6] = [0.0, 0.02, 0.08, 0.3, 1.5, 10.0];
/// A pivot of the unit diagonal must be above this, or else it is mostly rounding error.
const LEAST_PIVOT: f32 = 1e-5;
/// Smaller entries of `D⁻¹A` are dropped. Products of them would be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-6;
/// The share of the entries that may lie between parts. It is less than for a smoother, since
/// nothing but the factors carries a correction far.
const MOST_CUT: f64 = 0.03;

/// The strict lower or upper triangle of a part, by rows.
#[derive(Default)]
struct Triangle {
    offsets: Vec<u32>,
    entries: Vec<(u32, f32)>,
}

impl Triangle {
    fn clear(&mut self) {
        self.offsets.clear();
        self.offsets.push(0);
        self.entries.clear();
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[(u32, f32)] {
        &self.entries[self.offsets[i] as usize..self.offsets[i + 1] as usize]
    }

    fn end_row(&mut self) {
        self.offsets.push(self.entries.len() as u32);
    }
}

/// `(P + L)(I + U)` with the diagonal of pivots P. The rows of L are stored over their pivot.
#[derive(Default)]
struct Part {
    lower: Triangle,
    upper: Triangle,
    /// 1 over each pivot, or 0 for a fixed unknown.
    reciprocals: Vec<f32>,
}

#[derive(Default)]
pub(crate) struct Incomplete {
    parts: Vec<Part>,
    part_size: usize,
    size: usize,
}

impl Incomplete {
    /// Factors `system`, whose rows have this `diagonal`.
    pub fn factor(
        &mut self,
        system: Selection<'_>,
        diagonal: &[f64],
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        self.size = system.size();
        self.part_size = part_size(
            system.matrix,
            |i| system.rows_of(i),
            system.entries(),
            MOST_CUT,
        );

        self.parts
            .resize_with(self.size.div_ceil(self.part_size), Part::default);
        let factor = |rows: Range<usize>, part: PerPart<'_, Part>| {
            for shift in SHIFTS {
                if part.0[0].factor(system, diagonal, rows.clone(), shift, stop)? {
                    return Ok(());
                }
            }
            Err(LinalgError::Singular)
        };
        reduce_by(
            self.part_size,
            self.size,
            PerPart(&mut self.parts),
            factor,
            Result::and,
        )
    }

    /// `x = (L U)⁻¹ rhs`.
    pub fn solve(&self, rhs: &[f32], x: &mut [f32]) {
        x[self.size..].fill(0.0);
        each_by(self.part_size, self.size, &mut x[..self.size], |rows, x| {
            self.parts[rows.start / self.part_size].solve(&rhs[rows], x);
        });
    }
}

impl Part {
    /// Returns whether every pivot is positive with this `shift`.
    fn factor(
        &mut self,
        system: Selection<'_>,
        diagonal: &[f64],
        rows: Range<usize>,
        shift: f32,
        stop: &Stop,
    ) -> Result<bool, LinalgError> {
        self.lower.clear();
        self.upper.clear();
        self.reciprocals.clear();
        // The row at hand, with its diagonal last, and the place of each column in it.
        let mut row: Vec<(u32, f32)> = Vec::new();
        let mut places = vec![FIXED; rows.len()];
        for (k, i) in rows.clone().enumerate() {
            stop.check_in_round(k)?;
            let scale = diagonal[i].recip();
            for j in system.rows_of(i) {
                for (c, v) in system.matrix.row(j) {
                    let is_inside = c != i && rows.contains(&c) && system.is_free(c);
                    let scaled = (v * scale) as f32;
                    if is_inside && scaled.abs() > NEGLIGIBLE {
                        row.push(((c - rows.start) as u32, scaled));
                    }
                }
            }
            if !row.is_sorted_by_key(|entry| entry.0) {
                row.sort_unstable_by_key(|entry| entry.0);
            }
            let before = row.partition_point(|entry| (entry.0 as usize) < k);
            let count = row.len();
            row.push((k as u32, 1.0 + shift));
            for (entry, place) in row.iter().zip(0..) {
                places[entry.0 as usize] = place;
            }
            for place in 0..before {
                let (earlier, multiple) = row[place];
                for &(c, v) in self.upper.row(earlier as usize) {
                    if let Some(entry) = row.get_mut(places[c as usize] as usize) {
                        entry.1 -= multiple * v;
                    }
                }
            }
            let pivot = row[count].1;
            if !(pivot > LEAST_PIVOT && pivot.is_finite()) {
                return Ok(false);
            }
            let reciprocal = if system.is_free(i) {
                pivot.recip()
            } else {
                0.0
            };
            let over_pivot = |&(c, v): &(u32, f32)| (c, v * reciprocal);
            // The nearest column goes last, since its value is the last to be ready.
            self.lower
                .entries
                .extend(row[..before].iter().map(over_pivot));
            self.upper
                .entries
                .extend(row[before..count].iter().rev().map(over_pivot));
            self.lower.end_row();
            self.upper.end_row();
            self.reciprocals.push(reciprocal);
            for (c, _) in row.drain(..) {
                places[c as usize] = FIXED;
            }
        }
        Ok(true)
    }

    fn solve(&self, rhs: &[f32], x: &mut [f32]) {
        let subtract = |start: f32, row: &[(u32, f32)], x: &[f32]| {
            row.iter()
                .fold(start, |sum, &(c, v)| sum - v * x[c as usize])
        };
        for (i, (rhs, reciprocal)) in rhs.iter().zip(&self.reciprocals).enumerate() {
            x[i] = subtract(rhs * reciprocal, self.lower.row(i), x);
        }
        for i in (0..x.len()).rev() {
            x[i] = subtract(x[i], self.upper.row(i), x);
        }
    }
}
