//! The errors of single rows and blocks at a point, from one pass over their entries.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::residual::{Errors, LOCAL_LIMIT};
use super::row_sums::{RowSums, STRIP};
use crate::parallel::{self, vectorised};
use crate::problem::Problem;
use crate::sparse::{Rows, greatest, least};

/// Keeps a measure finite where x, a row or q is zero.
pub(super) const TINY: f64 = 1e-300;

/// A point with the sizes that its errors are measured against.
pub(super) struct Evaluator<'a> {
    problem: &'a Problem,
    rows: Rows<'a>,
    x: &'a [f64],
    /// ‖x‖∞ of each part.
    norms: Vec<f64>,
    /// The largest slack that counts as 0.
    absolute: f64,
    /// `|x_i|` if the variable is on a bound, and so adds to the right-hand side, and else 0. It is
    /// empty if all are 0.
    sizes_on_bounds: Vec<f64>,
}

/// What the rows of one block give. Slacks are the least ones, and sizes those of tight rows.
#[derive(Clone, Copy)]
pub(super) struct RowErrors {
    slack: f64,
    backward: f64,
    local: f64,
    tight_terms: f64,
    tight_rhs: f64,
    /// The size of the right-hand side of the row with the least `local`.
    rhs: f64,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, x: &'a [f64], mut norms: Vec<f64>, absolute: f64) -> Self {
        norms.iter_mut().for_each(|norm| *norm = norm.max(TINY));
        let sizes = |items: Range<usize>| {
            let bounds = problem.lower()[items.clone()]
                .iter()
                .zip(&problem.upper()[items.clone()]);
            let size =
                |(x, (lower, upper)): (&f64, _)| select((x == lower) | (x == upper), x.abs(), 0.0);
            x[items].iter().zip(bounds).map(size)
        };
        let has_size = |items, ()| sizes(items).fold(false, |any, size| any | (size > 0.0));
        let mut sizes_on_bounds = Vec::new();
        if parallel::reduce(x.len(), (), has_size, |a, b| a || b) {
            sizes_on_bounds.extend(sizes(0..x.len()));
        }
        Self {
            problem,
            rows: problem.rows(),
            x,
            norms,
            absolute,
            sizes_on_bounds,
        }
    }

    /// Writes the `slack` of the rows of `blocks`, which lie in one part, and returns their errors.
    pub fn blocks(&self, mut blocks: Range<usize>, slack: &mut [f64]) -> Errors {
        vectorised(
            #[inline(always)]
            || {
                let (starts, mut rest) = (self.problem.starts(), slack);
                let mut errors = Errors::default();
                while !blocks.is_empty() {
                    let (i, first_row) = (blocks.start, starts[blocks.start] as usize);
                    let ends = &starts[i + 1..=blocks.end.min(i + STRIP)];
                    let count = ends.partition_point(|&end| end as usize <= first_row + STRIP);
                    let own;
                    blocks.start += count.max(1);
                    (own, rest) = rest.split_at_mut(starts[blocks.start] as usize - first_row);
                    self.rows.fetch(first_row..first_row + own.len(), self.x);
                    errors = errors.merge(match count {
                        0 | 1 => self.block(i, |j, value| own[j - first_row] = value).0,
                        _ => self.strip(i..blocks.start, own),
                    });
                }
                errors
            },
        )
    }

    /// The errors of block `i`, and its row with the least slack by the local measure. Each row's
    /// slack goes to `keep`.
    #[inline(always)]
    pub fn block(&self, i: usize, mut keep: impl FnMut(usize, f64)) -> (Errors, usize) {
        let problem = self.problem;
        let norm = self.norms[problem.parts().of(i)];
        let (mut all, mut least_row) = (RowErrors::NONE, problem.block(i).start);
        let mut is_finite = true;
        for j in problem.block(i) {
            let sums = self.sums(norm).of(j);
            let slack = sums[0] + problem.q()[j];
            keep(j, slack);
            is_finite &= slack.is_finite();
            let row = RowErrors::new(sums, problem.q()[j], norm, self.absolute);
            least_row = select(row.local < all.local, j, least_row);
            all = all.merge(row);
        }
        let bounds = (problem.lower()[i], problem.upper()[i]);
        let errors = all.of_block(self.x[i], bounds, norm);
        (errors.unless_overflowed(norm, is_finite), least_row)
    }

    /// The same for `blocks` that have at most [`STRIP`] rows in all.
    #[inline(always)]
    fn strip(&self, blocks: Range<usize>, slack: &mut [f64]) -> Errors {
        let (problem, count) = (self.problem, slack.len().min(STRIP));
        let norm = self.norms[problem.parts().of(blocks.start)];
        let first_row = problem.block(blocks.start).start;
        let mut sums = [[0.0; STRIP]; 4];
        self.sums(norm).of_strip(first_row, count, &mut sums);
        let q = &problem.q()[first_row..][..count];
        let [x, lower, upper] =
            [self.x, problem.lower(), problem.upper()].map(|all| &all[blocks.clone()]);
        let row = |k: usize| {
            RowErrors::new(
                [sums[0][k], sums[1][k], sums[2][k], sums[3][k]],
                q[k],
                norm,
                self.absolute,
            )
        };
        let (mut errors, mut is_finite) = (Errors::default(), true);
        for k in 0..count {
            slack[k] = sums[0][k] + q[k];
            is_finite &= slack[k].is_finite();
        }
        if x.len() == count {
            for k in 0..count {
                errors = errors.merge(row(k).of_block(x[k], (lower[k], upper[k]), norm));
            }
        } else {
            // A loop of its own lets vector instructions do the divisions.
            let mut by_row = [RowErrors::NONE; STRIP];
            for (k, errors) in by_row[..count].iter_mut().enumerate() {
                *errors = row(k);
            }
            for (k, ends) in problem.starts()[blocks.start..=blocks.end]
                .windows(2)
                .enumerate()
            {
                let rows = ends[0] as usize - first_row..ends[1] as usize - first_row;
                let all = by_row[rows]
                    .iter()
                    .fold(RowErrors::NONE, |all, &row| all.merge(row));
                errors = errors.merge(all.of_block(x[k], (lower[k], upper[k]), norm));
            }
        }
        errors.unless_overflowed(norm, is_finite)
    }

    /// The sums over the rows, where ‖x‖∞ is `norm`.
    #[inline(always)]
    fn sums(&self, norm: f64) -> RowSums<'_> {
        RowSums {
            rows: self.rows,
            x: self.x,
            floor: least(norm, 1.0),
            sizes_on_bounds: self.sizes_on_bounds.get(..self.x.len()),
        }
    }
}

impl RowErrors {
    const NONE: Self = Self {
        slack: f64::INFINITY,
        backward: f64::INFINITY,
        local: f64::INFINITY,
        tight_terms: 0.0,
        tight_rhs: 0.0,
        rhs: 0.0,
    };

    /// One row with these [`RowSums`] and this `q`, where ‖x‖∞ is `norm`.
    #[inline(always)]
    pub fn new(
        [product, row_norm, terms, on_bounds]: [f64; 4],
        q: f64,
        norm: f64,
        absolute: f64,
    ) -> Self {
        let computed = product + q;
        let slack = select(computed.abs() > absolute, computed, 0.0);
        let constant = q.abs() + TINY;
        let local = slack / least(terms + constant, f64::MAX);
        let is_tight = local.abs() <= LOCAL_LIMIT;
        Self {
            slack,
            backward: slack / least(row_norm * norm + constant, f64::MAX),
            local,
            tight_terms: select(is_tight, terms, 0.0),
            tight_rhs: select(is_tight, q.abs() + on_bounds, 0.0),
            rhs: q.abs() + on_bounds,
        }
    }

    #[inline(always)]
    fn merge(self, other: Self) -> Self {
        Self {
            slack: least(self.slack, other.slack),
            backward: least(self.backward, other.backward),
            local: least(self.local, other.local),
            tight_terms: greatest(self.tight_terms, other.tight_terms),
            tight_rhs: greatest(self.tight_rhs, other.tight_rhs),
            rhs: select(other.local < self.local, other.rhs, self.rhs),
        }
    }

    /// The errors of the block that has these rows, and whose variable is `x`.
    #[inline(always)]
    pub fn of_block(self, x: f64, (lower, upper): (f64, f64), norm: f64) -> Errors {
        let (above, below) = (x - lower, x - upper);
        let error =
            |slack: f64, scale: f64| greatest(below * scale, least(above * scale, slack)).abs();
        let local = error(self.local, greatest(x.abs(), least(norm, 1.0)).recip());
        // A loose tolerance passes points at which no row is tight by the default limit. The active
        // row then counts as tight.
        let is_active = (local > LOCAL_LIMIT) & (local == self.local.abs());
        Errors {
            backward: error(self.backward, norm.recip()),
            local,
            violation: error(self.slack, 1.0),
            rhs_size: greatest(self.tight_rhs, select(is_active, self.rhs, 0.0)),
            tight_terms: self.tight_terms,
            leaves_bounds: (above < 0.0) | (below > 0.0),
        }
    }
}
