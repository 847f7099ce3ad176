//! Measures the errors of a point in one pass over N.

use std::ops::Range;

use super::evaluator::{Evaluator, TINY};
use super::residual::{Errors, Residual};
use crate::parallel::{self, Ragged};
use crate::problem::{Problem, ProblemError, check_length};
use crate::sparse::{greatest, least, max_abs, sample};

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
        // Consecutive blocks of one part are measured together.
        let measure = |mut blocks: Range<usize>, slack: Ragged<'_, f64>| {
            let (mut runs, mut rest) = (Vec::new(), slack.data);
            while !blocks.is_empty() {
                let run = self.parts().first_run(blocks.clone());
                let own;
                (own, rest) =
                    rest.split_at_mut(self.block(run.end - 1).end - self.block(run.start).start);
                blocks.start = run.end;
                runs.push((self.parts().of(run.start), evaluator.blocks(run, own)));
            }
            runs
        };
        let runs = parallel::reduce_by(
            self.rows().chunk(self.variables()),
            self.variables(),
            Ragged::new(slack, self.starts()),
            measure,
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

    /// Whether a sample of the blocks shows that `x` has a backward error above `limit`, so that it
    /// need not be measured.
    pub(crate) fn is_far_from_solved(&self, x: &[f64], limit: f64, absolute: f64) -> bool {
        let norm = max_abs(x);
        let is_far = |i: usize| {
            let error = |j: usize| {
                let [product, row_norm] = self.rows().sums(j, x, |v, x| [v * x, v.abs()]);
                let (slack, size) = (product + self.q()[j], row_norm * norm + self.q()[j].abs());
                f64::from(slack.abs() > absolute) * slack / (size + TINY)
            };
            let least_error = self.block(i).map(error).fold(f64::INFINITY, least);
            let [above, below] =
                [self.lower()[i], self.upper()[i]].map(|bound| (x[i] - bound) / (norm + TINY));
            greatest(below, least(above, least_error)).abs() > limit
        };
        sample(x.len()).any(is_far)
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
