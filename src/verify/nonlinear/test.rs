//! The test of a point: its natural residual, each row alone, and then all rows together.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::correction::Correction;
use super::errors::Conditions;
use super::terms::{ROUNDING, Terms};
use super::vanished::vanished_terms;
use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::{are_finite, max_abs};
use crate::stop::Stopped;
use crate::verify::residual::{BACKWARD_LIMIT, LOCAL_LIMIT, LOOSEST_PLAIN_LIMIT, PLAIN_LIMIT};

/// A residual that is lost in rounding is replaced by this share of a unit of rounding. Its
/// correction is then small if rounding leaves six digits of x.
const SHARE_OF_ROUNDING: f64 = LOCAL_LIMIT / PLAIN_LIMIT;

/// A row may keep at most this share of its size at the start, unless the start is known to be far
/// too small. So a contradiction above that is never lost in the terms of an x that runs away.
const OF_THE_START: f64 = 1e-11;

/// Finds the step of a [`Correction`], if it can.
pub(crate) type SolveCorrection<'s> =
    dyn FnMut(&Correction) -> Result<Option<Vec<f64>>, Stopped> + 's;

/// Tests points on the user's own function.
pub(crate) struct Test<'a> {
    evaluator: &'a Evaluator<'a>,
    conditions: Conditions<'a>,
    tolerance: f64,
    /// The limits on the natural residual and on the local error.
    pub natural_limit: f64,
    pub local_limit: f64,
    /// The most that each row may keep, which its size at the start sets.
    most_kept: Vec<f64>,
}

/// Why a point is no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The natural residual is above its limit, and above rounding.
    Natural,
    /// A variable is near the bound that its row holds it to, but not on it.
    OffBound,
    /// No small change of x accounts for the rows.
    Unaccounted,
    /// Nor does one for a term that underflow or rounding has hidden.
    Vanished,
    /// Nor does one for the rounding of rows whose terms have grown far beyond those of the start.
    Rounding,
}

/// What the test has found at a point.
#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    /// The largest `|max(x_i − upper_i, min(x_i − lower_i, F of block i))|`.
    pub natural: f64,
    /// The largest violation of a row over its terms.
    pub local: f64,
    /// The same where the size of a variable is `|x_i|`, however small that is.
    pub componentwise: f64,
    pub failure: Option<Failure>,
    /// The rows that fail, the worst first.
    pub worst_rows: Vec<usize>,
}

impl Verdict {
    /// For a point of which only the `natural` residual is known.
    pub fn failing(natural: f64) -> Self {
        Self {
            natural,
            local: f64::INFINITY,
            componentwise: f64::INFINITY,
            failure: Some(Failure::Natural),
            worst_rows: Vec::new(),
        }
    }

    pub fn passes(&self) -> bool {
        self.failure.is_none()
    }
}

impl<'a> Test<'a> {
    /// The test with the `tolerance` and the `absolute` tolerance of the settings.
    pub fn new(evaluator: &'a Evaluator<'a>, tolerance: f64, absolute: f64) -> Self {
        let tightening = (tolerance / BACKWARD_LIMIT).min(1.0);
        let problem = &evaluator.shape.conditions;
        Self {
            evaluator,
            conditions: Conditions { problem, absolute },
            tolerance,
            natural_limit: tolerance.clamp(PLAIN_LIMIT, LOOSEST_PLAIN_LIMIT),
            local_limit: (tightening * LOCAL_LIMIT).max(tolerance).max(ROUNDING),
            most_kept: vec![0.0; problem.row_count()],
        }
    }

    /// Takes the size of each row from the `start`: its value or its terms, in which a variable
    /// that starts at 0 counts as 1. A value far above its terms shows that x has to grow as much.
    pub fn set_start(&mut self, start: &Linearisation) {
        let terms = start.terms(|x| if x == 0.0 { 1.0 } else { x.abs() });
        let growth = max_abs(
            &self
                .conditions
                .row_errors((&start.x, &start.slack), |j| terms[j]),
        );
        let share = (OF_THE_START * growth)
            .clamp(OF_THE_START, LOCAL_LIMIT)
            .max(self.tolerance);
        self.most_kept = parallel::map(terms.len(), |j| {
            let size = terms[j].max(start.slack[j].abs());
            share * if size.is_normal() { size } else { 1.0 }
        });
    }

    /// The natural residual. It is infinite if `x` leaves its bounds or a `slack` is not finite.
    pub fn natural(&self, x: &[f64], slack: &[f64]) -> f64 {
        let domain = &self.evaluator.shape.domain;
        let is_outside = |i: usize| f64::from(domain.within_bounds(i, x[i]) != x[i]);
        if parallel::total(x.len(), is_outside) == 0.0 && are_finite(slack) {
            max_abs(&self.conditions.errors((x, slack), |_| 1.0, |_| 1.0))
        } else {
            f64::INFINITY
        }
    }

    /// Whether a point with this `natural` residual is worth [measuring](Test::measure).
    pub fn may_pass(&self, at: &Linearisation, natural: f64) -> bool {
        natural <= self.natural_limit || natural <= ROUNDING * max_abs(&at.terms(f64::abs))
    }

    /// Whether the local error is within the tolerance if the Jacobian is taken on trust.
    pub fn is_final_to_first_order(&self, at: &Linearisation) -> bool {
        let floor = max_abs(&at.x).min(1.0);
        let terms = at.terms(|x| x.abs().max(floor));
        let errors = self.conditions.row_errors((&at.x, &at.slack), |j| terms[j]);
        max_abs(&errors) <= self.tolerance
    }

    /// Whether no further step could matter: the point passes without an excuse, its local error
    /// is within the tolerance itself, and its smallest variables are right for their own size.
    pub fn is_final(&self, verdict: &Verdict) -> bool {
        verdict.passes()
            && verdict.natural <= self.natural_limit
            && verdict.local <= self.tolerance
            && verdict.componentwise <= self.local_limit
    }

    /// The whole test. It evaluates F near the point, and may need to `solve` linear problems.
    pub fn measure(
        &self,
        at: &Linearisation,
        solve: &mut SolveCorrection<'_>,
    ) -> Result<Verdict, Stopped> {
        let (conditions, point) = (self.conditions, (&at.x[..], &at.slack[..]));
        let natural = self.natural(&at.x, &at.slack);
        if !natural.is_finite() {
            return Ok(Verdict::failing(natural));
        }
        let terms = Terms::at(self.evaluator, at)?;
        let limit = self.natural_limit;
        let plain = conditions.errors(point, |_| limit, |j| limit.max(ROUNDING * terms.own[j]));
        let local = conditions.row_errors(point, |j| terms.local[j]);
        let rows_above = |limit, errors: &[f64]| conditions.rows_above(limit, errors, &at.slack);
        let failure = if max_abs(&plain) > 1.0 {
            Some((Failure::Natural, rows_above(1.0, &plain)))
        } else if max_abs(&local) > self.local_limit {
            let near = conditions.errors(point, |x| terms.size(x), |j| terms.local[j]);
            Some(if max_abs(&near) > self.local_limit {
                (Failure::Unaccounted, rows_above(self.local_limit, &near))
            } else {
                (Failure::OffBound, rows_above(self.local_limit, &local))
            })
        } else {
            self.test_together((at, natural), &terms, solve)?
        };
        let (failure, worst_rows) = failure.unzip();
        let own = at.terms(f64::abs);
        Ok(Verdict {
            natural,
            local: max_abs(&local),
            componentwise: max_abs(&conditions.row_errors(point, |j| own[j])),
            failure,
            worst_rows: worst_rows.unwrap_or_default(),
        })
    }

    /// Whether one small change of x leaves a negligible residual in every row. If not, returns why,
    /// with the rows that needed the change.
    fn test_together(
        &self,
        (at, natural): (&Linearisation, f64),
        terms: &Terms,
        solve: &mut SolveCorrection<'_>,
    ) -> Result<Option<(Failure, Vec<usize>)>, Stopped> {
        let (conditions, limit) = (self.conditions, self.local_limit);
        let is_tight = |&j: &usize| at.slack[j].abs() <= limit * terms.local[j];
        let tight: Vec<usize> = (0..at.slack.len()).filter(is_tight).collect();
        let mut residual = Residual {
            values: at.slack.to_vec(),
            negligible: self.negligible(terms),
            failure: Failure::Unaccounted,
        };
        residual.doubt_rounding(conditions, (&at.x, terms), natural > self.natural_limit);
        let mut vanished = vanished_terms(self.evaluator, at, terms, &tight)?;
        vanished.retain(|(_, value)| value.abs() > conditions.absolute);
        residual.restore(&vanished);

        let Residual {
            values,
            negligible,
            failure,
        } = residual;
        let errors = conditions.row_errors((&at.x, &values), |j| negligible[j]);
        let rows = conditions.rows_above(1.0, &errors, &values);
        if rows.is_empty() {
            return Ok(None);
        }
        // Each row must first be accounted for alone, which is less to ask.
        let local = conditions.row_errors((&at.x, &values), |j| terms.local[j]);
        if max_abs(&local) > limit {
            return Ok(Some((failure, rows)));
        }
        for correction in Correction::all(conditions, (at, terms), (values, &negligible), limit) {
            let Some(mut step) = solve(&correction)? else {
                return Ok(Some((failure, rows)));
            };
            // A Jacobian by differences may be regular only through its error, which must not be what
            // accounts for a residual of rounding.
            let share = max_abs(&parallel::map(step.len(), |i| {
                step[i] / terms.size(at.x[i])
            }));
            let by_error = share * self.evaluator.error_of_jacobian.get();
            if failure == Failure::Rounding && by_error > SHARE_OF_ROUNDING * f64::EPSILON
                || !correction.is_solved_by(conditions, self.evaluator, &mut step)
                || !correction.is_linear_along(
                    self.evaluator,
                    (at, terms),
                    (&step, limit),
                    &tight,
                )?
            {
                return Ok(Some((failure, rows)));
            }
        }
        Ok(None)
    }

    /// The residual that each row may keep.
    fn negligible(&self, terms: &Terms) -> Vec<f64> {
        let share = self.tolerance.max(ROUNDING);
        let (most, absolute) = (&self.most_kept, self.conditions.absolute);
        parallel::map(most.len(), |j| {
            (share * terms.own[j]).min(most[j]).max(absolute)
        })
    }
}

/// The residuals that the correction must account for: those computed, except where they prove
/// nothing.
struct Residual {
    values: Vec<f64>,
    negligible: Vec<f64>,
    /// What to blame if it cannot.
    failure: Failure,
}

impl Residual {
    /// Where rounding is more than negligible, a residual that is lost in it may be anything. A
    /// random one takes its place, which only a regular Jacobian accounts for.
    ///
    /// If the natural residual `is_excused` by that rounding, all rows get one. So a point far out
    /// on a ray of solutions fails, since a nearer one would need no excuse.
    fn doubt_rounding(
        &mut self,
        conditions: Conditions<'_>,
        (x, terms): (&[f64], &Terms),
        is_excused: bool,
    ) {
        let rounding = |j: usize| f64::EPSILON * terms.own[j];
        let is_lost = |j: usize, value: f64| value.abs() <= ROUNDING * terms.own[j];
        let has_grown = |j: usize| rounding(j) > self.negligible[j] && is_lost(j, self.values[j]);
        let grown: Vec<bool> = (0..self.values.len()).map(has_grown).collect();
        if !grown.contains(&true) {
            return;
        }
        self.failure = Failure::Rounding;
        let mut random = Pcg64Mcg::seed_from_u64(1);
        for (i, &x) in x.iter().enumerate() {
            for j in conditions.problem.block(i) {
                if grown[j] || is_excused && self.values[j].abs() <= self.negligible[j] {
                    // A row without terms gets one too, or it would hide a singular Jacobian.
                    let unit = match rounding(j) {
                        0.0 => (f64::EPSILON * terms.local[j]).max(f64::MIN_POSITIVE),
                        rounding => rounding,
                    };
                    let size = SHARE_OF_ROUNDING * unit * random.random_range(1.0..2.0);
                    self.values[j] = size * conditions.inward_sign(i, x);
                    self.negligible[j] = 0.0;
                }
            }
        }
    }

    /// Gives rows the terms that have `vanished` from them. Those are below what the other rows may
    /// keep, so the others count as exact and may keep nothing.
    fn restore(&mut self, vanished: &[(usize, f64)]) {
        if vanished.is_empty() {
            return;
        }
        for (value, negligible) in self.values.iter_mut().zip(&mut self.negligible) {
            if value.abs() <= std::mem::take(negligible) {
                *value = 0.0;
            }
        }
        for &(j, term) in vanished {
            self.values[j] += term;
        }
        self.failure = Failure::Vanished;
    }
}
