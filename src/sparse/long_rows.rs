//! Sums over long rows in several lanes, which the compiler turns into vector instructions.

use std::array::from_fn;
use std::ops::Range;

use super::rows::{Csr, Rows};
use crate::parallel::{each_by, vectorised};

/// Shorter rows are summed in order: they fill the [`LANES`] at most once.
pub(crate) const LONG: usize = 16;
const LANES: usize = 8;

impl Rows<'_> {
    /// [`Rows::dot`] of a sorted row, summed in any order. Adjacent columns are one vector load.
    #[inline(always)]
    pub fn simd_dot(&self, j: usize, x: &[f64]) -> f64 {
        match self.full_row(j) {
            Some(values) => dot(values, x),
            None => self.sums(j, x, |v, x| [v * x])[0],
        }
    }

    /// Sets `out[j] = value(j)` for each row, with vector instructions. `value` must be marked
    /// `#[inline(always)]`.
    pub fn fill<T: Send>(&self, out: &mut [T], value: impl Fn(usize) -> T + Sync) {
        each_by(self.chunk(out.len()), out.len(), out, |rows, out| {
            vectorised(
                #[inline(always)]
                || {
                    for (out, j) in out.iter_mut().zip(rows) {
                        *out = value(j);
                    }
                },
            )
        });
    }

    /// The sums of the `terms` of each entry of the sorted row `j`, in any order. They are given the
    /// entry, and the value of `x` in its column.
    #[inline(always)]
    pub fn sums<const K: usize>(
        &self,
        j: usize,
        x: &[f64],
        terms: impl Fn(f64, f64) -> [f64; K],
    ) -> [f64; K] {
        self.reduce(j, x, terms, |a, b| a + b)
    }

    /// [`Rows::sums`] with another way to `combine` terms, for which 0 is neutral.
    #[inline(always)]
    pub fn reduce<const K: usize>(
        &self,
        j: usize,
        x: &[f64],
        terms: impl Fn(f64, f64) -> [f64; K],
        combine: impl Fn(f64, f64) -> f64 + Copy,
    ) -> [f64; K] {
        let add = |sums: [f64; K], c: usize, v: f64| {
            let terms = terms(v, x[c]);
            from_fn(|k| combine(sums[k], terms[k]))
        };
        let span = self.span(j);
        if span.len() < LONG {
            return self.fold(j, [0.0; K], add);
        }
        let (columns, last_columns) = self.columns[span.clone()].as_chunks::<LANES>();
        let (values, last_values) = self.values[span].as_chunks::<LANES>();
        let mut sums = [[0.0; LANES]; K];
        let mut add_group = |values: &[f64; LANES], factors: &[f64; LANES]| {
            for lane in 0..LANES {
                let terms = terms(values[lane], factors[lane]);
                for k in 0..K {
                    sums[k][lane] = combine(sums[k][lane], terms[k]);
                }
            }
        };
        let run = x[self.leading_run(j)].as_chunks::<LANES>().0;
        for (values, factors) in values.iter().zip(run) {
            add_group(values, factors);
        }
        for (values, columns) in values[run.len()..].iter().zip(&columns[run.len()..]) {
            add_group(values, &gather(columns, x));
        }
        let rest = last_columns.iter().zip(last_values);
        rest.fold(
            from_fn(|k| combine_lanes(sums[k], combine)),
            |sums, (&c, &v)| add(sums, c as usize, v),
        )
    }

    /// Adjacent columns with which the sorted row `j` begins: all but the last few. It must have an
    /// entry.
    #[inline(always)]
    pub fn leading_run(&self, j: usize) -> Range<usize> {
        let columns = &self.columns[self.span(j)];
        if columns.len() == self.width {
            return 0..self.width;
        }
        let first = columns[0] as usize;
        let are_adjacent = |count: &usize| columns[count - 1] as usize + 1 == first + count;
        // A binary search would wait for each of its cache misses in turn.
        let counts = (LONG..columns.len()).step_by(LONG);
        let last = || counts.take_while(are_adjacent).last().unwrap_or(0);
        let whole = Some(columns.len()).filter(are_adjacent);
        first..first + whole.unwrap_or_else(last)
    }

    /// Adds the rows that `terms` names, each times its factor, to the `sums` of the columns from
    /// `first` on.
    pub fn add_rows(&self, terms: &[(usize, f64)], first: usize, sums: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                // Four rows at a time keep more reads under way, and spare passes over the sums.
                for group in terms.chunks(4) {
                    let full = |k: usize| {
                        let (j, factor) = group.get(k).copied().unwrap_or((group[0].0, 0.0));
                        Some((&self.full_row(j)?[first..][..sums.len()], factor))
                    };
                    if let [Some(a), Some(b), Some(c), Some(d)] = [0, 1, 2, 3].map(full) {
                        for (k, sum) in sums.iter_mut().enumerate() {
                            *sum += (a.1 * a.0[k] + b.1 * b.0[k]) + (c.1 * c.0[k] + d.1 * d.0[k]);
                        }
                        continue;
                    }
                    for &(j, factor) in group {
                        for (c, value) in self.row_within(j, first..first + sums.len()) {
                            sums[c - first] += factor * value;
                        }
                    }
                }
            },
        );
    }

    /// The transpose, with its zeros stored.
    pub fn full_transpose(&self) -> Csr {
        let height = self.height();
        let mut values = vec![0.0; height * self.width];
        for j in 0..height {
            self.fold(j, (), |(), c, v| values[c * height + j] = v);
        }
        Csr {
            offsets: (0..=self.width).map(|c| (c * height) as u32).collect(),
            columns: (0..self.width).flat_map(|_| 0..height as u32).collect(),
            values,
            width: height,
        }
    }

    /// The values of the sorted row `j`, if it has one in every column.
    #[inline(always)]
    pub fn full_row(&self, j: usize) -> Option<&[f64]> {
        Some(&self.values[self.span(j)]).filter(|values| values.len() == self.width)
    }

    /// The sum of row `j` and its 1-norm, summed in any order.
    #[inline(always)]
    pub fn sum_and_norm(&self, j: usize) -> (f64, f64) {
        let (groups, rest) = self.values[self.span(j)].as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        let mut norms = [0.0; LANES];
        for values in groups {
            for lane in 0..LANES {
                sums[lane] += values[lane];
                norms[lane] += values[lane].abs();
            }
        }
        let start = if groups.is_empty() {
            (0.0, 0.0)
        } else {
            (add_lanes(sums), add_lanes(norms))
        };
        rest.iter()
            .fold(start, |(sum, norm), v| (sum + v, norm + v.abs()))
    }
}

/// A dot product, summed in any order.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<LANES>();
    let (b, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    add_lanes(sums) + rest
}

#[inline(always)]
fn gather(columns: &[u32; LANES], x: &[f64]) -> [f64; LANES] {
    let (first, mut factors) = (columns[0] as usize, [0.0; LANES]);
    if columns[LANES - 1] as usize == first + LANES - 1 {
        factors.copy_from_slice(&x[first..first + LANES]);
        return factors;
    }
    for lane in 0..LANES {
        factors[lane] = x[columns[lane] as usize];
    }
    factors
}

#[inline(always)]
fn add_lanes(lanes: [f64; LANES]) -> f64 {
    combine_lanes(lanes, |a, b| a + b)
}

#[inline(always)]
fn combine_lanes([a, b, c, d, e, f, g, h]: [f64; LANES], op: impl Fn(f64, f64) -> f64) -> f64 {
    op(op(op(a, e), op(c, g)), op(op(b, f), op(d, h)))
}
