//! The errors of single rows and blocks at a point, from one pass over their entries.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::residual::{Errors, LOCAL_LIMIT};
use crate::parallel::{self, vectorised};
use crate::problem::Problem;
use crate::sparse::{Rows, greatest, least};

/// Keeps a measure finite where x, a row or q is zero.
pub(super) const TINY: f64 = 1e-300;

/// The rows whose sums are stored at a time, so that vector instructions can do their divisions.
const STRIP: usize = 128;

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
struct RowErrors {
    slack: f64,
    backward: f64,
    local: f64,
    tight_terms: f64,
    tight_rhs: f64,
    /// The size of the right-hand side of the row with the least `local`.
    rhs: f64,
    is_finite: bool,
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
    pub fn blocks(&self, blocks: Range<usize>, slack: &mut [f64]) -> Errors {
        vectorised(
            #[inline(always)]
            || {
                let mut errors = Errors::default();
                let first_row = self.problem.block(blocks.start).start;
                if slack.len() == blocks.len() && slack.len() > 1 {
                    for (i, slack) in blocks.step_by(STRIP).zip(slack.chunks_mut(STRIP)) {
                        errors = errors.merge(self.strip(i, slack));
                    }
                    return errors;
                }
                for i in blocks {
                    self.problem.fetch_ahead(i, self.x);
                    let (block, _) = self.block(i, |j, value| slack[j - first_row] = value);
                    errors = errors.merge(block);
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
        for j in problem.block(i) {
            let sums = self.sums(j, least(norm, 1.0));
            keep(j, sums[0] + problem.q()[j]);
            let row = RowErrors::new(sums, problem.q()[j], norm, self.absolute);
            least_row = select(row.local < all.local, j, least_row);
            all = all.merge(row);
        }
        let bounds = (problem.lower()[i], problem.upper()[i]);
        let errors = all.of_block(self.x[i], bounds, norm);
        (errors.unless_overflowed(norm, all.is_finite), least_row)
    }

    /// [`Evaluator::block`] for blocks of one row each, from block `first` on.
    #[inline(always)]
    fn strip(&self, first: usize, slack: &mut [f64]) -> Errors {
        let (problem, count) = (self.problem, slack.len().min(STRIP));
        let norm = self.norms[problem.parts().of(first)];
        let first_row = problem.block(first).start;
        let [mut row_norms, mut terms, mut on_bounds] = [[0.0; STRIP]; 3];
        self.rows.fetch(first_row..first_row + count, self.x);
        for k in 0..count {
            [slack[k], row_norms[k], terms[k], on_bounds[k]] =
                self.sums(first_row + k, least(norm, 1.0));
        }
        let (q, x) = (
            &problem.q()[first_row..][..count],
            &self.x[first..][..count],
        );
        let lower = &problem.lower()[first..][..count];
        let upper = &problem.upper()[first..][..count];
        let (mut errors, mut is_finite) = (Errors::default(), true);
        for k in 0..count {
            let sums = [slack[k], row_norms[k], terms[k], on_bounds[k]];
            let row = RowErrors::new(sums, q[k], norm, self.absolute);
            slack[k] += q[k];
            is_finite &= row.is_finite;
            errors = errors.merge(row.of_block(x[k], (lower[k], upper[k]), norm));
        }
        errors.unless_overflowed(norm, is_finite)
    }

    /// For row `j`: `N_j x`, `‖N_j‖₁`, `Σ |N_jc| max(|x_c|, floor)`, and `Σ |N_jc x_c|` over the
    /// variables on a bound.
    #[inline(always)]
    fn sums(&self, j: usize, floor: f64) -> [f64; 4] {
        let (x, on_bounds) = (self.x, &self.sizes_on_bounds[..]);
        let size = |x: f64| greatest(x.abs(), floor);
        if on_bounds.is_empty() {
            let terms = |v: f64, [x]: [f64; 1]| [v * x, v.abs(), v.abs() * size(x), 0.0];
            return self.rows.sums(j, [x], terms);
        }
        let terms = |v: f64, [x, b]: [f64; 2]| [v * x, v.abs(), v.abs() * size(x), v.abs() * b];
        self.rows.sums(j, [x, &on_bounds[..x.len()]], terms)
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
        is_finite: true,
    };

    /// One row with these [sums](Evaluator::sums) and this `q`, where ‖x‖∞ is `norm`.
    #[inline(always)]
    fn new(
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
            is_finite: computed.is_finite(),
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
            is_finite: self.is_finite & other.is_finite,
        }
    }

    /// The errors of the block that has these rows, and whose variable is `x`.
    #[inline(always)]
    fn of_block(self, x: f64, (lower, upper): (f64, f64), norm: f64) -> Errors {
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
