//! A copy of a matrix that is laid out for vector instructions, in single precision.
//!
//! Eight adjacent rows make a slice, and a *step* holds one entry of each. On a grid those lie in
//! adjacent columns, so a step is one load; elsewhere it gathers. Rows are divided by their
//! diagonal entry, and a product is taken as `sum_i x_i + Σ a_ic (x_c − x_i)` with the row's sum
//! from double precision. Rounding then disturbs the links and not the sums, on which the smooth
//! modes of an ill-conditioned matrix depend.

mod fill;
#[allow(unsafe_code)]
mod simd;

use std::array::from_fn;
use std::ops::Range;

use crate::linalg::lanes::{LANES, Lanes, vectorised};
use crate::problem::Rows;
use fill::Filler;
use simd::Steps;

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sweep {
    /// Forward and damped, before a coarse correction.
    Before,
    /// Its mirror image, after one.
    After,
    /// Forward and not damped, where no error needs to be left smooth.
    Plain,
}

/// The rows of one part of a matrix.
#[derive(Default)]
pub(super) struct Slices {
    /// The columns that the part reads. Vectors are passed cut to them.
    pub reach: Range<usize>,
    /// Where the part's own rows begin in such a vector, in slices.
    first: usize,
    steps: Steps,
    /// The sum of each row, or 1 where it is far from 0 and the plain product is the exacter one.
    sums: Vec<Lanes>,
    /// The share of its residual that a sweep adds to each row.
    damping: Vec<Lanes>,
    filler: Filler,
}

impl Slices {
    /// Copies these `rows`, which are whole slices and so may end past the matrix, and writes their
    /// diagonal entries. The rows past the end are those of the identity.
    pub fn fill(&mut self, matrix: Rows<'_>, rows: Range<usize>, diagonal: &mut [f64]) {
        self.reach = fill::reach(matrix, &rows);
        self.first = (rows.start - self.reach.start) / LANES;
        let entries = matrix.span_of(rows.start..rows.end.min(matrix.height()));
        self.steps.clear(self.reach.len(), entries.len());
        self.sums.clear();
        self.damping.clear();
        self.filler.begin(self.reach.clone());
        vectorised(
            #[inline(always)]
            || {
                let diagonals = diagonal.as_chunks_mut().0;
                for (first, diagonal) in rows.step_by(LANES).zip(diagonals) {
                    let added = self.filler.add_slice(matrix, first, &mut self.steps);
                    *diagonal = added.diagonal;
                    self.sums.push(added.sums);
                    self.damping.push(added.damping);
                }
            },
        );
    }

    /// Slice `k` times `x`, whose values in the slice's own rows are `own`.
    #[inline(always)]
    fn product(&self, k: usize, x: &[f32], own: Lanes) -> Lanes {
        let sums = self.sums[k];
        let centre = from_fn(|l| if sums[l] == 1.0 { 0.0 } else { own[l] });
        self.steps
            .add_differences(k, x, centre, from_fn(|l| sums[l] * own[l]))
    }

    /// Writes `finish(k, product)` to `out` for each slice k.
    #[inline(always)]
    pub fn multiply(&self, x: &[f32], out: &mut [f32], finish: impl Fn(usize, Lanes) -> Lanes) {
        let owns = &x.as_chunks().0[self.first..];
        vectorised(
            #[inline(always)]
            || {
                for (k, (out, &own)) in out.as_chunks_mut().0.iter_mut().zip(owns).enumerate() {
                    *out = finish(k, self.product(k, x, own));
                }
            },
        );
    }

    /// One Gauss–Seidel sweep over the slices, for a right-hand side of 0 if there is none.
    ///
    /// Each slice is stored after the next is computed, since a load across a fresh store stalls.
    /// So a row sees old values in its own slice and the two beside it.
    pub fn relax(&self, rhs: Option<&[f32]>, sweep: Sweep, x: &mut [f32]) {
        let count = self.sums.len();
        let rhs = rhs.map_or(&[][..], |rhs| rhs.as_chunks().0);
        let (start, stride) = match sweep {
            Sweep::Before | Sweep::Plain => (0, 1),
            Sweep::After => (count - 1, -1),
        };
        let damping = if sweep == Sweep::Plain {
            &[][..]
        } else {
            &self.damping
        };
        vectorised(
            #[inline(always)]
            || {
                let mut k = start;
                let mut waiting: (usize, Lanes) = (k, x.as_chunks().0[self.first + k]);
                for _ in 0..count {
                    let own: Lanes = x.as_chunks().0[self.first + k];
                    let product = self.product(k, x, own);
                    let rhs = rhs.get(k).unwrap_or(&[0.0; LANES]);
                    let damping = damping.get(k).unwrap_or(&[1.0; LANES]);
                    x.as_chunks_mut().0[self.first + waiting.0] = waiting.1;
                    waiting = (k, from_fn(|l| own[l] + damping[l] * (rhs[l] - product[l])));
                    k = k.wrapping_add_signed(stride);
                }
                x.as_chunks_mut().0[self.first + waiting.0] = waiting.1;
            },
        );
    }
}
