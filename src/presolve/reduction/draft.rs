//! What a rule decides about each variable and row, from which the smaller problem is built.

use std::ops::Range;

use crate::parallel::{self, Ragged};
use crate::problem::{Extreme, Problem, bound_or};
use crate::sparse::{Csr, FIXED, Rows, argmin, places_among};

/// A row that has become a bound of a `variable`: `factor` times it is
/// `coefficient · x + constant`.
#[derive(Clone, Copy)]
pub(super) struct BoundRow {
    pub row: usize,
    pub factor: f64,
    pub variable: usize,
    pub coefficient: f64,
    pub bound: f64,
    /// Whether that is to be 0, and not just at least 0.
    pub is_equation: bool,
    /// Whether the row may take part in a certificate.
    pub has_multiplier: bool,
}

impl BoundRow {
    /// `None` if the bound would be so large that it counts as none.
    pub fn new(
        (row, factor): (usize, f64),
        (variable, coefficient): (usize, f64),
        constant: f64,
    ) -> Option<Self> {
        let bound = bound_or(-constant / coefficient, f64::NAN) + 0.0;
        bound.is_finite().then_some(Self {
            row,
            factor,
            variable,
            coefficient,
            bound,
            is_equation: false,
            has_multiplier: true,
        })
    }

    /// Narrows the bounds of its variable.
    pub fn tighten(&self, lower: &mut [f64], upper: &mut [f64]) {
        let i = self.variable;
        if self.is_equation || self.coefficient > 0.0 {
            lower[i] = lower[i].max(self.bound);
        }
        if self.is_equation || self.coefficient < 0.0 {
            upper[i] = upper[i].min(self.bound);
        }
    }
}

/// How a variable that is removed gets its value back, if not from [`Draft::values`].
#[derive(Clone, Copy)]
pub(super) enum Recovery {
    /// From the `equation`. It occurs in at most one other row, the `user`, of the block
    /// `user_block`.
    Defined {
        variable: usize,
        equation: usize,
        user: Option<(usize, usize)>,
    },
    /// From the `equation` too, unless it is on its bound.
    Slack {
        variable: usize,
        equation: usize,
        rests: Rests,
    },
}

/// When a slack stays on its bound.
#[derive(Clone, Copy)]
pub(super) enum Rests {
    /// Unless the variable of this one of the [`Draft::bound_rows`] is on its bound.
    Unless(usize),
    /// If it is.
    If(usize),
    /// If its own row is relatively further from 0 than the slack is from its bound.
    ByItsRow,
}

/// What a rule has taken from q or the bounds, beside which bounds are finite and the
/// [`BoundRow`]s.
#[derive(Clone, Copy)]
pub(super) enum Premise {
    /// The first of two rows, each with its 1-norm, has no smaller `q_j / ‖N_j‖₁`.
    Dominated([(usize, f64); 2]),
    /// A variable is removed since its bounds are equal.
    Fixed(usize),
    /// One is on its lower bound, since all its rows have become bounds.
    OnLowerBound(usize),
    /// One has neither a row nor a column of N, and so its [`lone_value`].
    Lone(usize),
}

pub(super) struct Draft<'a> {
    pub source: &'a Problem,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// For each variable that is removed, the value that stands for it in the rows that stay.
    pub values: Vec<Option<f64>>,
    /// What takes the place of each row: a multiple of itself or of another, or nothing.
    pub rows: Vec<Option<(u32, f64)>>,
    /// `(j, k, factor)`: that multiple of row k is added to row j, wherever that goes.
    pub additions: Vec<(u32, u32, f64)>,
    /// `(i, j, factor)`: that multiple of row j is a further row of block i.
    pub further_rows: Vec<(u32, u32, f64)>,
    /// Whether each variable is negated.
    pub is_negated: Vec<bool>,
    pub bound_rows: Vec<BoundRow>,
    pub recoveries: Vec<Recovery>,
    pub premises: Vec<Premise>,
}

impl<'a> Draft<'a> {
    /// The draft that changes nothing.
    pub fn new(source: &'a Problem) -> Self {
        Self {
            source,
            lower: source.lower().to_vec(),
            upper: source.upper().to_vec(),
            values: vec![None; source.variables()],
            rows: (0..source.row_count() as u32)
                .map(|j| Some((j, 1.0)))
                .collect(),
            additions: Vec::new(),
            further_rows: Vec::new(),
            is_negated: vec![false; source.variables()],
            bound_rows: Vec::new(),
            recoveries: Vec::new(),
            premises: Vec::new(),
        }
    }

    /// Narrows the bounds by a `row`, and returns its place among the `bound_rows`.
    pub fn add_bound(&mut self, row: BoundRow) -> usize {
        row.tighten(&mut self.lower, &mut self.upper);
        self.bound_rows.push(row);
        self.bound_rows.len() - 1
    }

    #[inline(always)]
    pub fn sign(&self, i: usize) -> f64 {
        if self.is_negated[i] { -1.0 } else { 1.0 }
    }

    pub fn kept_variables(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.values.len()).filter(|&i| self.values[i].is_none())
    }

    /// The share of the rows that is removed.
    pub fn removed_share(&self) -> f64 {
        let kept = self
            .kept_variables()
            .flat_map(|i| &self.rows[self.source.block(i)])
            .flatten();
        1.0 - (kept.count() + self.further_rows.len()) as f64 / self.rows.len().max(1) as f64
    }

    /// Each new row as a combination of the old ones, and the size of each new block.
    pub fn combinations(&mut self) -> (Csr, Vec<usize>) {
        self.additions.sort_by_key(|addition| addition.0);
        self.further_rows.sort_by_key(|row| row.0);
        let mut first_addition = vec![self.additions.len(); self.rows.len()];
        for (place, addition) in self.additions.iter().enumerate().rev() {
            first_addition[addition.0 as usize] = place;
        }
        let mut further = self.further_rows.iter().peekable();
        let mut combinations = Csr::with_width(self.rows.len());
        let mut sizes = Vec::new();
        for i in self.kept_variables() {
            let own = self.rows[self.source.block(i)].iter().flatten().copied();
            let more = std::iter::from_fn(|| further.next_if(|row| row.0 as usize == i));
            let (first_row, first_entry) = (combinations.offsets.len(), combinations.values.len());
            for (j, factor) in own.chain(more.map(|&(_, j, factor)| (j, factor))) {
                combinations.push(j as usize, factor);
                let additions = self.additions[first_addition[j as usize]..].iter();
                for &(_, k, multiple) in additions.take_while(|addition| addition.0 == j) {
                    combinations.push(k as usize, factor * multiple);
                }
                combinations.end_row();
            }
            sizes.push(combinations.offsets.len() - first_row);
            // A single row changes sign with its variable.
            if sizes.last() == Some(&1) {
                combinations.values[first_entry..]
                    .iter_mut()
                    .for_each(|factor| *factor *= self.sign(i));
            }
        }
        (combinations, sizes)
    }

    /// The new N, with these `combinations` for rows.
    pub fn matrix(&self, combinations: Rows<'_>) -> Csr {
        let source = self.source.rows();
        let places = places_among(source.width, self.kept_variables());
        let write_row = |k: usize, row: &mut Vec<(u32, f64)>| {
            row.clear();
            for (j, factor) in combinations.row(k) {
                let entries = source.row(j).filter(|&(c, _)| places[c] != FIXED);
                row.extend(entries.map(|(c, v)| (places[c], self.sign(c) * factor * v)));
            }
            if !row.is_sorted_by(|a, b| a.0 < b.0) {
                row.sort_by_key(|entry| entry.0);
                row.dedup_by(|next, kept| {
                    kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                    next.0 == kept.0
                });
                row.retain(|entry| entry.1 != 0.0);
            }
        };
        let count = combinations.height();
        let chunk = source.chunk(source.height());
        let mut matrix = Csr::with_width(self.kept_variables().count());
        matrix.offsets.resize(count + 1, 0);
        parallel::each_by(chunk, count, &mut matrix.offsets[1..], |rows, lengths| {
            let mut row = Vec::new();
            for (k, length) in rows.zip(lengths) {
                write_row(k, &mut row);
                *length = row.len() as u32;
            }
        });
        parallel::lengths_to_offsets(&mut matrix.offsets);
        matrix.columns = vec![0; matrix.offsets[count] as usize];
        matrix.values = vec![0.0; matrix.columns.len()];
        let fill = |rows: Range<usize>, (columns, values): (Ragged<'_, u32>, Ragged<'_, f64>)| {
            let mut outputs = columns.data.iter_mut().zip(values.data);
            let mut row = Vec::new();
            for k in rows {
                write_row(k, &mut row);
                for (&entry, (column, value)) in row.iter().zip(&mut outputs) {
                    (*column, *value) = entry;
                }
            }
        };
        let offsets = &matrix.offsets;
        let outputs = (
            Ragged::new(&mut matrix.columns, offsets),
            Ragged::new(&mut matrix.values, offsets),
        );
        parallel::each_by(chunk, count, outputs, fill);
        matrix
    }
}

/// The only entry of row `j`, if it has just one and that is not 0.
pub(super) fn single_entry(rows: Rows<'_>, j: usize) -> Option<(usize, f64)> {
    rows.row(j)
        .next()
        .filter(|&(_, v)| rows.span(j).len() == 1 && v != 0.0)
}

/// The solution for a variable `i` that has neither a row nor a column of N, if it has one. Of many
/// it is the `extreme` one. The central path would let it drift.
pub(super) fn lone_value(problem: &Problem, i: usize, extreme: Option<Extreme>) -> Option<f64> {
    let (_, least) = argmin(problem.block(i), |j| problem.q()[j]);
    let value = match extreme {
        _ if least > 0.0 => problem.lower()[i],
        _ if least < 0.0 => problem.upper()[i],
        Some(Extreme::Least) => problem.lower()[i],
        Some(Extreme::Greatest) => problem.upper()[i],
        None => problem.within_bounds(i, 0.0),
    };
    value.is_finite().then_some(value)
}
