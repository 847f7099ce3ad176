//! The square system of the chosen rows in the free variables. Settled variables are left out.

use std::ops::Range;

use super::choice::Choice;
use crate::Problem;
use crate::parallel::{self, Ragged};
use crate::problem::Csr;

const HELD: u32 = u32::MAX;
const CHUNK: usize = 2048;

#[derive(Default)]
pub(super) struct Reduced {
    /// The variable of each unknown, and its chosen row.
    pub variables: Vec<u32>,
    rows: Vec<u32>,
    /// The unknown of each variable, or [`HELD`].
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
        let (n, before) = (x.len(), self.variables.len());
        self.unknown.resize(n, HELD);
        self.variables.resize(n + 1, 0);
        self.rows.resize(n + 1, HELD);
        let (mut count, mut differs) = (0, false);
        for (i, ((choice, unknown), x)) in choices.iter().zip(&mut self.unknown).zip(x).enumerate() {
            if let Some(row) = choice.row() {
                differs |= self.rows[count] != row as u32;
                (self.variables[count], self.rows[count], *unknown) = (i as u32, row as u32, count as u32);
                count += 1;
            } else {
                *unknown = HELD;
                choice.snap(problem, i, x);
            }
        }
        self.variables.truncate(count);
        self.rows.truncate(count);
        differs || count != before
    }

    /// Builds the matrix and the right-hand side. Rows are multiplied by `balance`, or else divided
    /// by their 1-norm, and `proximal` times that norm is added to the diagonal.
    pub fn build(&mut self, problem: &Problem, x: &[f64], balance: Option<&[f64]>, proximal: f64) {
        let (source, count) = (problem.rows(), self.variables.len());
        let Self { variables, rows, unknown, scale, matrix, rhs } = self;
        let Csr { offsets, columns, values, width } = matrix;
        *width = count;
        offsets.resize(count + 1, 0);
        let measure = |items: Range<usize>, lengths: &mut [u32]| {
            for (k, length) in items.zip(lengths) {
                let others = source.columns[source.span(rows[k] as usize)].iter().map(|&c| unknown[c as usize]);
                *length = 1 + others.filter(|&other| (other != HELD) & (other != k as u32)).count() as u32;
            }
        };
        parallel::reduce_by(CHUNK, count, &mut offsets[1..], measure, |(), ()| ());
        offsets.iter_mut().fold(0, |total, offset| {
            *offset += total;
            *offset
        });
        // Room for every row up front, so that a growing free set does not copy the buffers.
        let room = (source.values.len() / problem.row_count().max(1) + 2) * x.len();
        columns.reserve(room.saturating_sub(columns.len()));
        values.reserve(room.saturating_sub(values.len()));
        columns.resize(offsets[count] as usize, 0);
        values.resize(offsets[count] as usize, 0.0);
        scale.resize(count, 0.0);
        rhs.resize(count, 0.0);

        let outputs = (Ragged { data: &mut columns[..], offsets }, Ragged { data: &mut values[..], offsets }, &mut scale[..], &mut rhs[..]);
        type Outputs<'a> = (Ragged<'a, u32>, Ragged<'a, f64>, &'a mut [f64], &'a mut [f64]);
        let fill = |items: Range<usize>, (columns, values, scale, rhs): Outputs<'_>| {
            let first = offsets[items.start];
            for ((k, scale), rhs) in items.zip(scale).zip(rhs) {
                let (i, j) = (variables[k] as usize, rows[k] as usize);
                let span = (offsets[k] - first) as usize..(offsets[k + 1] - first) as usize;
                let (columns, values) = (&mut columns.data[span.clone()], &mut values.data[span]);
                // Every entry is written and only the kept ones advance, which avoids branches. The
                // diagonal's place is skipped, and written last.
                let (mut product, mut norm, mut own, mut kept, mut before) = (0.0, 0.0, 0.0, 0, 0);
                for (c, v) in source.row(j) {
                    let (other, place) = (unknown[c], kept + usize::from(c > i));
                    if place < values.len() {
                        (columns[place], values[place]) = (other, v);
                    }
                    kept += usize::from((other != HELD) & (c != i));
                    before += usize::from((other != HELD) & (c < i));
                    own += if c == i { v } else { 0.0 };
                    product += v * x[c];
                    norm += v.abs();
                }
                let norm = if norm > 0.0 { norm } else { 1.0 };
                (columns[before], values[before]) = (k as u32, own + proximal * norm);
                *scale = balance.map_or_else(|| norm.recip(), |balance| balance[i]);
                values.iter_mut().for_each(|value| *value *= *scale);
                *rhs = -(product + problem.q()[j]) * *scale;
            }
        };
        parallel::reduce_by(CHUNK, count, outputs, fill, |(), ()| ());
    }

    /// Recomputes the right-hand side alone.
    pub fn update_rhs(&mut self, problem: &Problem, x: &[f64]) {
        let (source, q) = (problem.rows(), problem.q());
        parallel::fill(&mut self.rhs, |k| -(source.dot(self.rows[k] as usize, x) + q[self.rows[k] as usize]) * self.scale[k]);
    }
}
