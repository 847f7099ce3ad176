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
        let terms = |v: f64, x: f64, on_bound: f64| {
            [
                v * x,
                v.abs(),
                v.abs() * greatest(x.abs(), self.floor),
                v.abs() * on_bound,
            ]
        };
        match self.sizes_on_bounds {
            Some(sizes) => self
                .rows
                .sums(j, [self.x, sizes], |v, [x, size]| terms(v, x, size)),
            None => self.rows.sums(j, [self.x], |v, [x]| terms(v, x, 0.0)),
        }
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
        for entry in 0..length {
            let column = |l: usize| columns[l * length + entry] as usize;
            let (v, x) = (
                lanes(simd, |l| values[l * length + entry]),
                lanes(simd, |l| self.x[column(l)]),
            );
            let (size, weight) = (
                simd.max_f64s(simd.abs_f64s(x), simd.splat_f64s(self.floor)),
                simd.abs_f64s(v),
            );
            sums[0] = simd.add_f64s(sums[0], simd.mul_f64s(v, x));
            sums[1] = simd.add_f64s(sums[1], weight);
            sums[2] = simd.add_f64s(sums[2], simd.mul_f64s(weight, size));
            if let Some(sizes) = self.sizes_on_bounds {
                let size = lanes(simd, |l| sizes[column(l)]);
                sums[3] = simd.add_f64s(sums[3], simd.mul_f64s(weight, size));
            }
        }
        sums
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
                    [out[0][k], out[1][k], out[2][k], out[3][k]] = sums.of(j);
                }
                continue;
            }
            // A constant length lets the compiler drop the loop and most checks of indices.
            let found = match length {
                3 => sums.across(simd, first, 3),
                5 => sums.across(simd, first, 5),
                _ => sums.across(simd, first, length),
            };
            for (out, found) in out.iter_mut().zip(found) {
                out[k..k + S::F64_LANES].copy_from_slice(cast_slice_mut(&mut [found]));
            }
        }
    }
}
