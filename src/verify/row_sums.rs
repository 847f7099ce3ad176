//! The sums over each row that the test needs, in one pass with vector instructions.

use pulp::bytemuck::cast_slice_mut;
use pulp::{Simd, WithSimd};

use crate::sparse::{LONG, Rows, greatest};

/// The rows whose sums are stored at a time.
pub(super) const STRIP: usize = 128;

/// For row j: `N_j x`, `‖N_j‖₁`, `Σ |N_jc| max(|x_c|, floor)`, and `Σ |N_jc| sizes_on_bounds_c`.
#[derive(Clone, Copy)]
pub(super) struct RowSums<'a> {
    pub rows: Rows<'a>,
    pub x: &'a [f64],
    pub floor: f64,
    /// `None` if all are 0.
    pub sizes_on_bounds: Option<&'a [f64]>,
}

impl RowSums<'_> {
    #[inline(always)]
    pub fn of(self, j: usize) -> [f64; 4] {
        self.rows
            .fold(j, [0.0; 4], |sums, c, v| self.add_one(sums, c, v))
    }

    /// Writes each sum of `count` rows from row `first` on to its part of `out`.
    pub fn of_strip(self, first: usize, count: usize, out: &mut [[f64; STRIP]; 4]) {
        pulp::Arch::new().dispatch(Strip(self, first..first + count, out));
    }

    /// The sums of consecutive rows of one `length`, as on a grid, with one row in each lane.
    #[inline(always)]
    fn across<S: Simd>(self, simd: S, first: usize, length: usize) -> [S::f64s; 4] {
        let span = self.rows.span_of(first..first + S::F64_LANES);
        let columns = &self.rows.columns[span.clone()][..S::F64_LANES * length];
        let values = &self.rows.values[span][..S::F64_LANES * length];
        let mut sums = [simd.splat_f64s(0.0); 4];
        // If each row has the columns of the last plus 1, those of an entry are one vector load.
        let steps = columns.iter().zip(&columns[length..]);
        if steps.fold(0, |bits, (above, below)| bits | ((above + 1) ^ below)) == 0 {
            for (entry, &first) in columns[..length].iter().enumerate() {
                let v = lanes(simd, |l| values[l * length + entry]);
                self.add_adjacent(simd, &mut sums, v, first as usize);
            }
        } else {
            for entry in 0..length {
                let v = lanes(simd, |l| values[l * length + entry]);
                self.add_scattered(simd, &mut sums, v, |l| columns[l * length + entry]);
            }
        }
        sums
    }

    /// The sums of the long row `j`, with consecutive entries in the lanes.
    #[inline(always)]
    fn along<S: Simd>(self, simd: S, j: usize) -> [f64; 4] {
        let span = self.rows.span(j);
        let (columns, (values, last_values)) = (
            &self.rows.columns[span.clone()],
            S::as_simd_f64s(&self.rows.values[span]),
        );
        let mut sums = [simd.splat_f64s(0.0); 4];
        let run = self.rows.leading_run(j);
        let x = S::as_simd_f64s(&self.x[run.clone()]).0;
        if let Some(sizes) = self.sizes_on_bounds {
            for ((&v, &x), &size) in values.iter().zip(x).zip(S::as_simd_f64s(&sizes[run]).0) {
                self.add(simd, &mut sums, (v, x, Some(size)));
            }
        } else {
            for (&v, &x) in values.iter().zip(x) {
                self.add(simd, &mut sums, (v, x, None));
            }
        }
        let others = columns[x.len() * S::F64_LANES..].chunks_exact(S::F64_LANES);
        for (&v, columns) in values[x.len()..].iter().zip(others) {
            let first = columns[0] as usize;
            if columns[S::F64_LANES - 1] as usize == first + S::F64_LANES - 1 {
                self.add_adjacent(simd, &mut sums, v, first);
            } else {
                self.add_scattered(simd, &mut sums, v, |l| columns[l]);
            }
        }
        let mut totals = [0.0; 4];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = simd.reduce_sum_f64s(sum);
        }
        let rest = columns.iter().rev().zip(last_values.iter().rev());
        rest.fold(totals, |totals, (&c, &v)| {
            self.add_one(totals, c as usize, v)
        })
    }

    /// Adds the entries `v`, which lie in the columns from `first` on.
    #[inline(always)]
    fn add_adjacent<S: Simd>(self, simd: S, sums: &mut [S::f64s; 4], v: S::f64s, first: usize) {
        let read = |vector: &[f64]| S::as_simd_f64s(&vector[first..first + S::F64_LANES]).0[0];
        self.add(
            simd,
            sums,
            (v, read(self.x), self.sizes_on_bounds.map(read)),
        );
    }

    /// The same for the `column` of each lane.
    #[inline(always)]
    fn add_scattered<S: Simd>(
        self,
        simd: S,
        sums: &mut [S::f64s; 4],
        v: S::f64s,
        column: impl Fn(usize) -> u32,
    ) {
        let read = |vector: &[f64]| lanes(simd, |l| vector[column(l) as usize]);
        self.add(
            simd,
            sums,
            (v, read(self.x), self.sizes_on_bounds.map(read)),
        );
    }

    #[inline(always)]
    fn add<S: Simd>(
        self,
        simd: S,
        sums: &mut [S::f64s; 4],
        (v, x, on_bounds): (S::f64s, S::f64s, Option<S::f64s>),
    ) {
        let (size, weight) = (
            simd.max_f64s(simd.abs_f64s(x), simd.splat_f64s(self.floor)),
            simd.abs_f64s(v),
        );
        sums[0] = simd.add_f64s(sums[0], simd.mul_f64s(v, x));
        sums[1] = simd.add_f64s(sums[1], weight);
        sums[2] = simd.add_f64s(sums[2], simd.mul_f64s(weight, size));
        if let Some(size) = on_bounds {
            sums[3] = simd.add_f64s(sums[3], simd.mul_f64s(weight, size));
        }
    }

    #[inline(always)]
    fn add_one(self, [product, norm, terms, on_bounds]: [f64; 4], c: usize, v: f64) -> [f64; 4] {
        let (x, weight) = (self.x[c], v.abs());
        [
            product + v * x,
            norm + weight,
            terms + weight * greatest(x.abs(), self.floor),
            self.sizes_on_bounds
                .map_or(0.0, |sizes| on_bounds + weight * sizes[c]),
        ]
    }
}

#[inline(always)]
fn lanes<S: Simd>(simd: S, value: impl Fn(usize) -> f64) -> S::f64s {
    let mut vector = [simd.splat_f64s(0.0)];
    for (l, lane) in cast_slice_mut(&mut vector).iter_mut().enumerate() {
        *lane = value(l);
    }
    vector[0]
}

struct Strip<'a>(
    RowSums<'a>,
    std::ops::Range<usize>,
    &'a mut [[f64; STRIP]; 4],
);

impl WithSimd for Strip<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(sums, rows, out) = self;
        for first in rows.clone().step_by(S::F64_LANES) {
            let (k, end) = (first - rows.start, rows.end.min(first + S::F64_LANES));
            let length = sums.rows.span(first).len();
            let ends = sums.rows.offsets[first..=rows.end].get(..=S::F64_LANES);
            let are_alike = |ends: &[u32]| {
                ends.windows(2)
                    .all(|pair| (pair[1] - pair[0]) as usize == length)
            };
            if length >= LONG || !ends.is_some_and(are_alike) {
                for (k, j) in (k..).zip(first..end) {
                    [out[0][k], out[1][k], out[2][k], out[3][k]] = if sums.rows.span(j).len() < LONG
                    {
                        sums.of(j)
                    } else {
                        sums.along(simd, j)
                    };
                }
                continue;
            }
            // A constant length lets the compiler drop the loop and most checks of indices.
            let found = match length {
                3 => sums.across(simd, first, 3),
                5 => sums.across(simd, first, 5),
                7 => sums.across(simd, first, 7),
                9 => sums.across(simd, first, 9),
                _ => sums.across(simd, first, length),
            };
            for (out, found) in out.iter_mut().zip(found) {
                out[k..k + S::F64_LANES].copy_from_slice(cast_slice_mut(&mut [found]));
            }
        }
    }
}
