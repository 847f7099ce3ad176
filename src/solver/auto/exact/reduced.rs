//! The square system of the chosen rows in the free variables. Settled variables are left out.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::choice::Choice;
use crate::parallel::{self, Ragged};
use crate::problem::{Csr, Problem, Rows};

/// Marks a variable that is on a bound, and so no unknown.
const HELD: u32 = u32::MAX;

/// The rows that one task builds, and those that it reads before it writes them.
const CHUNK: usize = 2048;
const BATCH: usize = 64;

#[derive(Default)]
pub(super) struct Reduced {
    /// The variable of each unknown, and its chosen row.
    pub variables: Vec<u32>,
    rows: Vec<u32>,
    /// The unknown of each variable, or [`HELD`].
    unknown: Vec<u32>,
    /// What each row is multiplied by.
    scale: Vec<f64>,
    room: Vec<u32>,
    pub matrix: Csr,
    pub rhs: Vec<f64>,
}

impl Reduced {
    /// Numbers the free variables and puts the others on their bounds. Returns whether the rows
    /// differ from the last call's.
    pub fn select(&mut self, problem: &Problem, choices: &[Choice], x: &mut [f64]) -> bool {
        let n = x.len();
        let before = self.variables.len();
        self.unknown.resize(n, HELD);
        self.variables.resize(n + 1, 0);
        self.rows.resize(n + 1, HELD);
        let mut count = 0;
        let mut differs = false;
        let bounds = problem.lower().iter().zip(problem.upper());
        for (i, (((choice, unknown), x), (&lower, &upper))) in choices
            .iter()
            .zip(&mut self.unknown)
            .zip(x)
            .zip(bounds)
            .enumerate()
        {
            let is_free = choice.row().is_some();
            let row = choice.row().unwrap_or(0) as u32;
            differs |= is_free & (self.rows[count] != row);
            (self.variables[count], self.rows[count]) = (
                i as u32,
                select_unpredictable(is_free, row, self.rows[count]),
            );
            *unknown = select_unpredictable(is_free, count as u32, HELD);
            let bound =
                select_unpredictable(*choice == Choice::UPPER, upper.to_bits(), lower.to_bits());
            *x = f64::from_bits(select_unpredictable(is_free, x.to_bits(), bound));
            count += usize::from(is_free);
        }
        self.variables.truncate(count);
        self.rows.truncate(count);
        differs || count != before
    }

    /// Builds the matrix and the right-hand side. Rows are multiplied by `symmetrizer`, or else
    /// divided by their 1-norm, and `proximal` times that norm is added to the diagonal.
    pub fn build(
        &mut self,
        problem: &Problem,
        x: &[f64],
        symmetrizer: Option<&[f64]>,
        proximal: f64,
    ) {
        let source = problem.rows();
        let count = self.variables.len();
        let Self {
            variables,
            rows,
            unknown,
            scale,
            room,
            matrix,
            rhs,
        } = self;
        let Csr {
            offsets,
            columns,
            values,
            width,
        } = matrix;
        // Each chunk gets room for its rows uncut, so that N is read only once. The gaps are closed
        // after.
        room.clear();
        room.extend(std::iter::once(0).chain(rows.iter().scan(0, |total, &j| {
            *total += source.span(j as usize).len() as u32 + 1;
            Some(*total)
        })));
        // Zeroed memory costs nothing until it is touched, so there is room for a growing free set.
        let most = (source.values.len() / problem.row_count().max(1) + 2) * x.len();
        let needed = room[count] as usize;
        if values.len() < needed {
            *columns = vec![0; most.max(needed)];
            *values = vec![0.0; most.max(needed)];
        }
        offsets.resize(count + 1, 0);
        scale.resize(count, 0.0);
        rhs.resize(count, 0.0);

        type Outputs<'a> = (
            (Ragged<'a, u32>, Ragged<'a, f64>),
            &'a mut [u32],
            &'a mut [f64],
            &'a mut [f64],
        );
        let fill = |items: Range<usize>, ((columns, values), ends, scale, rhs): Outputs<'_>| {
            let mut out = Writer {
                columns: columns.data,
                values: values.data,
                unknown,
                end: 0,
            };
            for batch in items
                .clone()
                .step_by(BATCH)
                .map(|start| start..items.end.min(start + BATCH))
            {
                // Stores whose place depends on a load hold up later loads. Reading a batch first
                // lets its cache misses overlap.
                let mut found = [(0.0, 0.0, false); BATCH];
                for (found, k) in found.iter_mut().zip(batch.clone()) {
                    *found = source.fold(
                        rows[k] as usize,
                        (0.0, 0.0, true),
                        |(product, norm, whole), c, v| {
                            (
                                product + v * x[c],
                                norm + v.abs(),
                                whole & (unknown[c] != HELD),
                            )
                        },
                    );
                }
                for ((product, norm, whole), k) in found.into_iter().zip(batch) {
                    let i = variables[k] as usize;
                    let j = rows[k] as usize;
                    let place = k - items.start;
                    let norm = if norm > 0.0 { norm } else { 1.0 };
                    scale[place] =
                        symmetrizer.map_or_else(|| norm.recip(), |symmetrizer| symmetrizer[i]);
                    rhs[place] = -(product + problem.q()[j]) * scale[place];
                    if !(whole && proximal == 0.0 && out.copy_row(source, i, j, scale[place])) {
                        out.cut_row(source, i, j, scale[place], proximal * norm);
                    }
                    ends[place] = out.end as u32;
                }
            }
        };
        let entries = (
            Ragged {
                data: &mut columns[..],
                offsets: room,
            },
            Ragged {
                data: &mut values[..],
                offsets: room,
            },
        );
        parallel::reduce_by(
            CHUNK,
            count,
            (entries, &mut offsets[1..], &mut scale[..], &mut rhs[..]),
            fill,
            |(), ()| (),
        );

        let mut total = 0;
        for (ends, &start) in offsets[1..]
            .chunks_mut(CHUNK)
            .zip(room.iter().step_by(CHUNK))
        {
            let span = start as usize..(start + ends[ends.len() - 1]) as usize;
            columns.copy_within(span.clone(), total);
            values.copy_within(span.clone(), total);
            for end in ends.iter_mut() {
                *end += total as u32;
            }
            total += span.len();
        }
        *width = count;
    }

    /// Adds `step` to the free variables, within their bounds if `project`.
    pub fn apply(&self, problem: &Problem, step: &[f64], project: bool, x: &mut [f64]) {
        parallel::for_each(x.len(), x, |items, x| {
            for ((x, &unknown), i) in x.iter_mut().zip(&self.unknown[items.clone()]).zip(items) {
                let moved = *x + step.get(unknown as usize).unwrap_or(&0.0);
                *x = if project {
                    problem.within_bounds(i, moved)
                } else {
                    moved
                };
            }
        });
    }

    /// Clears the right-hand side where it is only rounding, and brings the rest to a size of 1 in
    /// each independent part. A solve then spends its digits on what is wrong, however small that
    /// is. Returns what the step of each unknown must be multiplied by.
    pub fn focus_rhs(&mut self, problem: &Problem, sizes: &[f64]) -> Vec<f64> {
        let parts = problem.parts();
        let mut largest = vec![f64::MIN_POSITIVE; parts.count()];
        for (k, rhs) in self.rhs.iter_mut().enumerate() {
            if rhs.abs()
                <= problem.slack_rounding(self.rows[k] as usize, sizes) * self.scale[k].abs()
            {
                *rhs = 0.0;
            }
            let part = parts.of(self.variables[k] as usize);
            largest[part] = largest[part].max(rhs.abs());
        }
        let units: Vec<f64> = self
            .variables
            .iter()
            .map(|&i| largest[parts.of(i as usize)])
            .collect();
        for (rhs, unit) in self.rhs.iter_mut().zip(&units) {
            *rhs /= unit;
        }
        units
    }

    /// Recomputes the right-hand side alone.
    pub fn update_rhs(&mut self, problem: &Problem, x: &[f64]) {
        let source = problem.rows();
        let q = problem.q();
        parallel::fill(&mut self.rhs, |k| {
            -(source.dot(self.rows[k] as usize, x) + q[self.rows[k] as usize]) * self.scale[k]
        });
    }
}

/// Appends rows of N to the system.
struct Writer<'a> {
    columns: &'a mut [u32],
    values: &'a mut [f64],
    unknown: &'a [u32],
    end: usize,
}

impl Writer<'_> {
    /// Appends row `j`, whose variables are all free, unless it lacks its own variable `i`.
    #[inline(always)]
    fn copy_row(&mut self, source: Rows<'_>, i: usize, j: usize, scale: f64) -> bool {
        let (end, has_own) = source.fold(j, (self.end, false), |(place, has_own), c, v| {
            self.columns[place] = self.unknown[c];
            self.values[place] = v * scale;
            (place + 1, has_own | (c == i))
        });
        if has_own {
            self.end = end;
        }
        has_own
    }

    /// Appends row `j` without its held variables and with `shift` added to the entry of `i`.
    #[inline(always)]
    fn cut_row(&mut self, source: Rows<'_>, i: usize, j: usize, scale: f64, shift: f64) {
        // Every entry is written and only the kept ones advance, which avoids branches.
        let (own, end, diagonal) = source.fold(
            j,
            (0, self.end, self.end),
            |(own, place, diagonal), c, v| {
                let target = place + usize::from(c > i);
                self.columns[target] = self.unknown[c];
                self.values[target] = v * scale;
                let kept = (self.unknown[c] != HELD) & (c != i);
                (
                    select_unpredictable(c == i, v.to_bits(), own),
                    place + usize::from(kept),
                    diagonal + usize::from(kept & (c < i)),
                )
            },
        );
        self.columns[diagonal] = self.unknown[i];
        self.values[diagonal] = (f64::from_bits(own) + shift) * scale;
        self.end = end + 1;
    }
}
