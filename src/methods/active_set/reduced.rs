//! The square system of the chosen rows in the free variables. Fixed variables are left out.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::writer::Writer;
use crate::parallel::{self, HEAVY_CHUNK, Ragged, even_chunk};
use crate::problem::{Choice, Problem};
use crate::sparse::{Csr, FIXED, Rows};

/// The rows that a task reads before it writes them, so that their cache misses overlap.
const BATCH: usize = 64;

/// A row is prefetched so many before it is read. The chosen rows lie too far apart for the processor
/// to foresee them.
const PREFETCH_DISTANCE: usize = 8;

/// A chunk's columns and values, and for each of its rows the scale and the right-hand side.
type Outputs<'a> = (
    Ragged<'a, u32>,
    Ragged<'a, f64>,
    &'a mut [f64],
    &'a mut [f64],
);

#[derive(Default)]
pub(super) struct Reduced {
    /// The variable of each unknown, and its chosen row.
    pub variables: Vec<u32>,
    rows: Vec<u32>,
    /// The unknown of each variable, or [`FIXED`].
    unknown: Vec<u32>,
    /// What each row is multiplied by.
    scale: Vec<f64>,
    pub matrix: Csr,
    pub rhs: Vec<f64>,
}

impl Reduced {
    /// Numbers the free variables and puts the others on their bounds. Returns whether the rows
    /// differ from the last call's.
    pub fn select(&mut self, problem: &Problem, choices: &[Choice], x: &mut [f64]) -> bool {
        let n = x.len();
        self.unknown.resize(n, FIXED);
        parallel::update(x, |i, x| choices[i].snap(problem, i, x));
        self.variables = parallel::filter(n, |i| choices[i].row().is_some());
        let variables = &self.variables;
        parallel::for_each(n, &mut self.unknown[..], |items, unknowns| {
            let mut next = variables.partition_point(|&i| (i as usize) < items.start) as u32;
            for (unknown, choice) in unknowns.iter_mut().zip(&choices[items]) {
                *unknown = select_unpredictable(choice.row().is_some(), next, FIXED);
                next += u32::from(choice.row().is_some());
            }
        });

        let has_other_size = self.rows.len() != variables.len();
        self.rows.resize(variables.len(), FIXED);
        let renew = |items: Range<usize>, rows: &mut [u32]| {
            let mut differs = has_other_size;
            for (row, &i) in rows.iter_mut().zip(&variables[items]) {
                let new = choices[i as usize].row().unwrap_or(0) as u32;
                differs |= std::mem::replace(row, new) != new;
            }
            differs
        };
        parallel::reduce(variables.len(), &mut self.rows[..], renew, |a, b| a || b)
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
        self.make_room(problem);
        let source = problem.rows();
        let variables = &self.variables;
        let rows = &self.rows;
        let unknown = &self.unknown;
        let are_all_free = variables.len() == x.len();
        let fill = |items: Range<usize>, (columns, values, scale, rhs): Outputs<'_>| {
            let mut out = Writer {
                columns: columns.data,
                values: values.data,
                unknown,
                are_all_free,
                end: 0,
            };
            for start in items.clone().step_by(BATCH) {
                // Stores whose place depends on a load hold up later loads. Reading a batch first
                // lets its cache misses overlap.
                let batch = start..items.end.min(start + BATCH);
                let mut found = [(0.0, 0.0, false); BATCH];
                for (found, k) in found.iter_mut().zip(batch.clone()) {
                    if let Some(&later) = rows.get(k + PREFETCH_DISTANCE) {
                        source.prefetch(later as usize);
                    }
                    *found = if are_all_free {
                        let (product, norm) = source.dot_and_norm(rows[k] as usize, x);
                        (product, norm, true)
                    } else {
                        read_row(source, rows[k] as usize, x, unknown)
                    };
                }
                for ((product, norm, whole), k) in found.into_iter().zip(batch) {
                    let i = variables[k] as usize;
                    let j = rows[k] as usize;
                    let place = k - items.start;
                    let norm = if norm > 0.0 { norm } else { 1.0 };
                    scale[place] = symmetrizer.map_or_else(|| norm.recip(), |weights| weights[i]);
                    rhs[place] = -(product + problem.q()[j]) * scale[place];
                    if !(whole && proximal == 0.0 && out.copy_row(source, i, j, scale[place])) {
                        out.cut_row(source, i, j, scale[place], proximal * norm);
                    }
                }
            }
        };
        let outputs = (
            Ragged::new(&mut self.matrix.columns, &self.matrix.offsets),
            Ragged::new(&mut self.matrix.values, &self.matrix.offsets),
            &mut self.scale[..],
            &mut self.rhs[..],
        );
        parallel::each_by(
            even_chunk(variables.len(), HEAVY_CHUNK),
            variables.len(),
            outputs,
            fill,
        );
    }

    /// Gives each row room for its diagonal entry and those of the other free variables.
    fn make_room(&mut self, problem: &Problem) {
        let source = problem.rows();
        let count = self.variables.len();
        let are_all_free = count == problem.variables();
        let lengths = |items: Range<usize>, lengths: &mut [u32]| {
            for (k, length) in items.zip(lengths) {
                if let Some(&later) = self.rows.get(k + PREFETCH_DISTANCE) {
                    parallel::prefetch(source.columns, source.span(later as usize).start);
                }
                let columns = source.columns[source.span(self.rows[k] as usize)].iter();
                let is_other = |c: u32| c != self.variables[k];
                let is_free = |c: u32| self.unknown[c as usize] != FIXED;
                *length = 1 + if are_all_free {
                    columns.map(|&c| u32::from(is_other(c))).sum::<u32>()
                } else {
                    columns.map(|&c| u32::from(is_other(c) & is_free(c))).sum()
                };
            }
        };
        let offsets = &mut self.matrix.offsets;
        offsets.resize(count + 1, 0);
        parallel::each_by(
            even_chunk(count, HEAVY_CHUNK),
            count,
            &mut offsets[1..],
            lengths,
        );
        parallel::lengths_to_offsets(offsets);
        let needed = offsets[count] as usize;
        if self.matrix.values.len() < needed {
            // Zeroed memory costs nothing until it is touched, so there is room for a growing free
            // set.
            let per_row = source.values.len() / problem.row_count().max(1) + 2;
            let size = needed.max(per_row * problem.variables());
            self.matrix.columns = vec![0; size];
            self.matrix.values = vec![0.0; size];
        }
        self.matrix.width = count;
        self.scale.resize(count, 0.0);
        self.rhs.resize(count, 0.0);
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

/// Row `j` times `x`, its 1-norm, and whether all its variables are free.
#[inline(always)]
fn read_row(source: Rows<'_>, j: usize, x: &[f64], unknown: &[u32]) -> (f64, f64, bool) {
    source.fold(j, (0.0, 0.0, true), |(product, norm, whole), c, v| {
        let is_free = unknown[c] != FIXED;
        (product + v * x[c], norm + v.abs(), whole & is_free)
    })
}
