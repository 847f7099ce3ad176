//! Measures the errors of a point in one pass over N.

use std::ops::Range;

use super::residual::{Errors, LOCAL_LIMIT, Residual};
use crate::parallel::{self, Ragged};
use crate::problem::{Problem, ProblemError, check_length};
use crate::sparse::{Rows, greatest, least};

/// Keeps a measure finite where x, a row or q is zero.
const TINY: f64 = 1e-300;

impl Problem {
    /// Measures how far `x` is from a solution.
    pub fn residual(&self, x: &[f64]) -> Result<Residual, ProblemError> {
        self.residual_within(x, 0.0)
    }

    /// [`Problem::residual`], where a slack of magnitude `absolute_tolerance` or less counts as 0.
    pub fn residual_within(
        &self,
        x: &[f64],
        absolute_tolerance: f64,
    ) -> Result<Residual, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        let parts = self.measure(x, absolute_tolerance, &mut vec![0.0; self.row_count()]);
        Ok(Residual::of_parts(&parts))
    }

    /// Writes the slacks at `x`, and returns the errors of each part. In those, a slack within the
    /// `absolute` tolerance counts as 0.
    pub(crate) fn measure(&self, x: &[f64], absolute: f64, slack: &mut [f64]) -> Vec<Errors> {
        self.measure_against(x, self.parts().norms(x), absolute, slack)
    }

    /// [`Problem::measure`], where each part is taken to have ‖x‖∞ as in `norms`.
    pub(crate) fn measure_against(
        &self,
        x: &[f64],
        norms: Vec<f64>,
        absolute: f64,
        slack: &mut [f64],
    ) -> Vec<Errors> {
        let evaluator = Evaluator::new(self, x, norms, absolute);
        let runs = parallel::reduce_by(
            self.rows().chunk(self.variables()),
            self.variables(),
            Ragged::new(slack, self.starts()),
            |blocks, slack| evaluator.runs(blocks, slack.data),
            |mut runs, more| {
                runs.extend(more);
                runs
            },
        );
        let mut parts = vec![Errors::default(); self.parts().count()];
        for (part, errors) in runs {
            parts[part] = parts[part].merge(errors);
        }
        parts
    }

    /// The size of each variable in the local error at `x`.
    pub(crate) fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        let parts = self.parts();
        let norms = parts.norms(x);
        x.iter()
            .enumerate()
            .map(|(i, x)| x.abs().max(norms[parts.of(i)].clamp(TINY, 1.0)))
            .collect()
    }

    /// The sum of the magnitudes of the terms of slack `j`, where the variables have these `sizes`.
    #[inline]
    pub(crate) fn row_terms(&self, j: usize, sizes: &[f64]) -> f64 {
        self.rows().fold(j, self.q()[j].abs(), |terms, c, v| {
            terms + v.abs() * sizes[c]
        })
    }

    /// How large rounding alone can make slack `j`, where the variables have these `sizes`.
    #[inline]
    pub(crate) fn slack_rounding(&self, j: usize, sizes: &[f64]) -> f64 {
        2.0 * f64::EPSILON * self.row_terms(j, sizes)
    }
}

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

/// The errors of one block.
pub(super) struct BlockErrors {
    pub errors: Errors,
    /// The row with the least slack by the local measure.
    pub row: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, x: &'a [f64], norms: Vec<f64>, absolute: f64) -> Self {
        let norms = norms.into_iter().map(|norm| norm.max(TINY)).collect();
        let size_on_bound = |i: usize| {
            let is_on_bound = (x[i] == problem.lower()[i]) | (x[i] == problem.upper()[i]);
            f64::from(is_on_bound) * x[i].abs()
        };
        let any_on_bound = |mut blocks: Range<usize>, ()| blocks.any(|i| size_on_bound(i) > 0.0);
        let mut sizes_on_bounds = Vec::new();
        if parallel::reduce(x.len(), (), any_on_bound, |a, b| a || b) {
            parallel::set_length(&mut sizes_on_bounds, x.len());
            parallel::fill(&mut sizes_on_bounds, size_on_bound);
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

    /// ‖x‖∞ over the part of variable `i`.
    pub fn norm(&self, i: usize) -> f64 {
        self.norms[self.problem.parts().of(i)]
    }

    /// The size of the right-hand side of row `j`: `|q_j| + Σ |N_jc x_c|` over the x_c on a bound.
    #[inline(always)]
    fn rhs_size(&self, j: usize) -> f64 {
        let constant = self.problem.q()[j].abs();
        if self.sizes_on_bounds.is_empty() {
            return constant;
        }
        self.rows.fold(j, constant, |rhs_size, c, v| {
            rhs_size + v.abs() * self.sizes_on_bounds[c]
        })
    }

    /// Writes the slacks of `blocks`, and returns the errors of each run of them within one part.
    fn runs(&self, blocks: Range<usize>, slack: &mut [f64]) -> Vec<(usize, Errors)> {
        let parts = self.problem.parts();
        let first_row = self.problem.starts()[blocks.start] as usize;
        let mut runs = Vec::new();
        let mut part = parts.of(blocks.start);
        let mut errors = Errors::default();
        for i in blocks {
            self.problem.fetch_ahead(i, self.x);
            if parts.of(i) != part {
                runs.push((part, std::mem::take(&mut errors)));
                part = parts.of(i);
            }
            let block = self.block(i, self.norms[part], |j, value| slack[j - first_row] = value);
            errors = errors.merge(block.errors);
        }
        runs.push((part, errors));
        runs
    }

    /// Measures block `i`, whose part has ‖x‖∞ = `norm`, and passes each row's slack to `keep`.
    #[inline(always)]
    pub fn block(&self, i: usize, norm: f64, mut keep: impl FnMut(usize, f64)) -> BlockErrors {
        let Self { problem, x, .. } = *self;
        let floor = least(norm, 1.0);
        let mut least_slack = f64::INFINITY;
        let mut least_backward = f64::INFINITY;
        let mut least_local = f64::INFINITY;
        let mut row = problem.block(i).start;
        let mut rhs_size = 0.0;
        let mut tight_terms = 0.0;
        let mut is_finite = true;
        for j in problem.block(i) {
            let (product, row_norm, terms) =
                self.rows
                    .fold(j, (0.0, 0.0, 0.0), |(product, row_norm, terms), c, v| {
                        (
                            product + v * x[c],
                            row_norm + v.abs(),
                            terms + v.abs() * greatest(x[c].abs(), floor),
                        )
                    });
            let slack = product + problem.q()[j];
            keep(j, slack);
            is_finite &= slack.is_finite();
            let slack = f64::from(slack.abs() > self.absolute) * slack;
            let constant = problem.q()[j].abs() + TINY;
            let local = slack / least(terms + constant, f64::MAX);
            row = std::hint::select_unpredictable(local < least_local, j, row);
            least_slack = least(least_slack, slack);
            least_backward = least(
                least_backward,
                slack / least(row_norm * norm + constant, f64::MAX),
            );
            least_local = least(least_local, local);
            let is_tight = local.abs() <= LOCAL_LIMIT;
            tight_terms = greatest(tight_terms, f64::from(is_tight) * terms);
            if self.sizes_on_bounds.is_empty() {
                rhs_size = greatest(rhs_size, f64::from(is_tight) * problem.q()[j].abs());
            } else if is_tight {
                rhs_size = greatest(rhs_size, self.rhs_size(j));
            }
        }

        let above = x[i] - problem.lower()[i];
        let below = x[i] - problem.upper()[i];
        let error =
            |slack: f64, scale: f64| greatest(below * scale, least(above * scale, slack)).abs();
        let local = error(least_local, greatest(x[i].abs(), floor).recip());
        // A loose tolerance passes points at which no row is tight by the default limit. The active
        // row then counts as tight.
        if local > LOCAL_LIMIT && local == least_local.abs() {
            rhs_size = greatest(rhs_size, self.rhs_size(row));
        }
        let errors = Errors {
            backward: error(least_backward, norm.recip()),
            local,
            violation: error(least_slack, 1.0),
            rhs_size,
            tight_terms,
            leaves_bounds: (above < 0.0) | (below > 0.0),
        };
        let errors = match (norm.is_finite(), is_finite) {
            (true, true) => errors,
            (true, false) => Errors {
                leaves_bounds: errors.leaves_bounds,
                ..Errors::WORST
            },
            (false, _) => Errors::WORST,
        };
        BlockErrors { errors, row }
    }
}
