//! The errors of a point, and their limits.

use super::terms;
use super::underflow::underflowed_rows;
use crate::parallel;
use crate::problem::{Evaluator, Linearisation, Problem};
use crate::sparse::{self, are_finite, argmin, greatest, max_abs};
use crate::stop::Stopped;
use crate::verify::residual::{BACKWARD_LIMIT, LOCAL_LIMIT, LOOSEST_PLAIN_LIMIT, PLAIN_LIMIT};

/// The rounding of a row is at most this share of its terms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Tests points on the user's own function.
pub(crate) struct Test<'a> {
    evaluator: &'a Evaluator<'a>,
    tolerance: f64,
    absolute: f64,
    /// The limits on the natural residual and on the local error.
    pub natural_limit: f64,
    pub local_limit: f64,
    /// The most that rounding may excuse in each row.
    most_rounding: Vec<f64>,
}

/// What the test has found at a point.
#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    /// The largest `|max(x_i − upper_i, min(x_i − lower_i, F of block i))|`.
    pub natural: f64,
    /// The same with each row over its terms, and each variable over its size.
    pub local: f64,
    /// The local error where the size of a variable is `|x_i|`, however small that is.
    pub componentwise: f64,
    /// Whether the natural residual is within its limit or within rounding.
    pub is_natural_small: bool,
    pub passes: bool,
    /// The least row of each block that fails, the worst first.
    pub worst_rows: Vec<usize>,
    /// The rows that are 0 only by underflow.
    pub underflowed: Vec<usize>,
}

impl Verdict {
    /// For a point of which only the `natural` residual is known.
    pub fn failing(natural: f64) -> Self {
        Self {
            natural,
            local: f64::INFINITY,
            componentwise: f64::INFINITY,
            is_natural_small: false,
            passes: false,
            worst_rows: Vec::new(),
            underflowed: Vec::new(),
        }
    }
}

impl<'a> Test<'a> {
    /// The test with the `tolerance` and the `absolute` tolerance of the settings.
    pub fn new(evaluator: &'a Evaluator<'a>, tolerance: f64, absolute: f64) -> Self {
        let tightening = (tolerance / BACKWARD_LIMIT).min(1.0);
        Self {
            evaluator,
            tolerance,
            absolute,
            natural_limit: tolerance.clamp(PLAIN_LIMIT, LOOSEST_PLAIN_LIMIT),
            local_limit: (tightening * LOCAL_LIMIT).max(tolerance).max(ROUNDING),
            most_rounding: vec![0.0; evaluator.shape.row_count()],
        }
    }

    /// Lets rounding excuse a natural residual of up to 1e-6 of the data at the `start`: of the
    /// residual there, or of the row's terms. An x that runs away thus hides no contradiction.
    pub fn allow_rounding(&mut self, start: &Linearisation) {
        let residual = self.natural(&start.x, &start.slack);
        let residual = if residual.is_finite() { residual } else { 0.0 };
        self.most_rounding = start.terms(|x| x.abs().max(1.0));
        for most in &mut self.most_rounding {
            *most = PLAIN_LIMIT * most.max(residual);
        }
    }

    /// The natural residual. It is infinite if `x` leaves its bounds or a `slack` is not finite.
    pub fn natural(&self, x: &[f64], slack: &[f64]) -> f64 {
        let domain = &self.evaluator.shape.domain;
        let is_outside = |i: usize| f64::from(domain.within_bounds(i, x[i]) != x[i]);
        if parallel::total(x.len(), is_outside) == 0.0 && are_finite(slack) {
            max_abs(&self.errors((x, slack), |_| 1.0, |_| 1.0))
        } else {
            f64::INFINITY
        }
    }

    /// Whether a point with this `natural` residual is worth [measuring](Test::measure).
    pub fn may_pass(&self, natural: f64) -> bool {
        natural <= self.natural_limit.max(max_abs(&self.most_rounding))
    }

    /// Whether the local error is within the tolerance if the Jacobian is taken on trust.
    pub fn is_final_to_first_order(&self, at: &Linearisation) -> bool {
        let floor = max_abs(&at.x).min(1.0);
        let terms = at.terms(|x| x.abs().max(floor));
        let errors = self.errors((&at.x, &at.slack), |x| x.max(floor), |j| terms[j]);
        max_abs(&errors) <= self.tolerance
    }

    /// Whether no further step could matter: the point passes without an excuse, its local error
    /// is within the tolerance itself, and its smallest variables are right for their own size.
    pub fn is_final(&self, verdict: &Verdict) -> bool {
        verdict.passes
            && verdict.natural <= self.natural_limit
            && verdict.local <= self.tolerance
            && verdict.componentwise <= self.local_limit
    }

    /// The whole test. It evaluates F once or twice near the point.
    pub fn measure(&self, at: &Linearisation) -> Result<Verdict, Stopped> {
        let Linearisation { x, slack, .. } = at;
        let natural = self.natural(x, slack);
        if !natural.is_finite() {
            return Ok(Verdict::failing(natural));
        }
        let floor = max_abs(x).min(1.0);
        let terms = terms::confirmed(self.evaluator, at, floor)?;
        let own = at.terms(f64::abs);
        let most_rounding = &self.most_rounding;
        let rounding = |j: usize| (ROUNDING * own[j].min(terms[j])).min(most_rounding[j]);
        let limit = self.natural_limit;
        let plain = self.errors((x, slack), |_| limit, |j| limit.max(rounding(j)));
        let is_natural_small = max_abs(&plain) <= 1.0;

        let mut slack = slack.to_vec();
        let local_errors = |slack: &[f64]| self.errors((x, slack), |x| x.max(floor), |j| terms[j]);
        let mut local = local_errors(&slack);
        let mut underflowed = Vec::new();
        if is_natural_small && max_abs(&local) <= self.local_limit {
            for (j, value) in underflowed_rows(self.evaluator, at)? {
                slack[j] = value;
                underflowed.push(j);
            }
            local = local_errors(&slack);
        }
        let worst_rows = if is_natural_small {
            self.rows_above(self.local_limit, &local, &slack)
        } else {
            self.rows_above(1.0, &plain, &slack)
        };
        Ok(Verdict {
            natural,
            local: max_abs(&local),
            componentwise: max_abs(&self.errors((x, &slack), |x| x, |j| own[j])),
            is_natural_small,
            passes: worst_rows.is_empty(),
            worst_rows,
            underflowed,
        })
    }

    fn conditions(&self) -> &Problem {
        &self.evaluator.shape.conditions
    }

    /// The violation of each block, with `x_i` measured against `size(|x_i|)` and slack j against
    /// `terms(j)`.
    fn errors(
        &self,
        (x, slack): (&[f64], &[f64]),
        size: impl Fn(f64) -> f64 + Sync,
        terms: impl Fn(usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let (conditions, absolute) = (self.conditions(), self.absolute);
        let over = |value: f64, size: f64| if value == 0.0 { 0.0 } else { value / size };
        let row = |j: usize| match slack[j] {
            value if value.abs() <= absolute => 0.0,
            value => over(value, terms(j).abs()),
        };
        let block = |i: usize| {
            let from = |bound: f64| over(x[i] - bound, size(x[i].abs()));
            let (_, least) = argmin(conditions.block(i), row);
            let (lower, upper) = (conditions.lower()[i], conditions.upper()[i]);
            greatest(from(upper), sparse::least(from(lower), least)).abs()
        };
        parallel::map(x.len(), block)
    }

    /// The least row of each block whose error is above the `limit`, the worst first.
    fn rows_above(&self, limit: f64, errors: &[f64], slack: &[f64]) -> Vec<usize> {
        let mut blocks: Vec<usize> = (0..errors.len()).filter(|&i| errors[i] > limit).collect();
        blocks.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let least_row = |i: usize| argmin(self.conditions().block(i), |j| slack[j]).0;
        blocks.into_iter().map(least_row).collect()
    }
}
