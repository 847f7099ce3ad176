//! The search along a direction.

use super::descent::Descent;
use super::merit::merit;
use super::options::Options;
use super::subproblem::Context;
use crate::methods::flow::Flow;
use crate::methods::units::Units;
use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::are_finite;

/// The ray `x + θ d`, projected onto the bounds.
#[derive(Clone, Copy)]
pub(super) struct Search<'a, 'f> {
    pub evaluator: &'a Evaluator<'f>,
    pub options: &'a Options,
    pub units: &'a Units,
    pub x: &'a [f64],
    pub direction: &'a [f64],
}

impl Search<'_, '_> {
    /// The first of θ = `length`, `length`/2, … at which F and F′ are finite, and which gives this
    /// `descent`. Returns the point and θ.
    pub fn backtrack(
        &self,
        mut length: f64,
        descent: &Descent<'_>,
        context: &mut dyn Context,
    ) -> Flow<Option<(Linearisation, f64)>> {
        let options = self.options;
        let mut after_pole = options.short_of_a_pole;
        let least = match descent {
            Descent::Energy { .. } => options.least_length.max(options.least_length_in_energy),
            _ => options.least_length,
        };
        while length >= least {
            self.evaluator.poll()?;
            let x = self.point(length);
            if x == self.x || !self.descends(&x, length, descent)? {
                length /= 2.0;
                continue;
            }
            let point = self.evaluator.linearise(&x)?;
            if point.is_finite() {
                return Ok(Some((point, length)));
            }
            // No step can start there, but it may be the solution.
            context.submit(&point)?;
            length *= std::mem::replace(&mut after_pole, 0.5);
        }
        Ok(None)
    }

    /// Whether a step of this `length` to `x` gives the `descent`.
    fn descends(&self, x: &[f64], length: f64, descent: &Descent<'_>) -> Flow<bool> {
        let share = self.options.sufficient_decrease;
        let slack = self.evaluator.slack(x)?;
        Ok(are_finite(&slack)
            && match descent {
                Descent::Any => true,
                Descent::Merit {
                    current,
                    reference: (known, find),
                } => {
                    let needed = self.merit_at(x)? + share * length * current;
                    needed.is_finite() && (needed <= *current || needed <= *known.get_or_init(find))
                }
                // The slope of a convex energy grows along the step, so its value at the end of
                // each half bounds its mean over that half.
                Descent::Energy { slope } => {
                    let at_end = self.slope(&slack);
                    let halfway = || self.evaluator.probe(&self.point(length / 2.0));
                    at_end <= 0.0 || f64::midpoint(self.slope(&halfway()?), at_end) <= share * slope
                }
            })
    }

    /// `F · d`, for F with this `slack`.
    pub fn slope(&self, slack: &[f64]) -> f64 {
        let direction = self.direction;
        parallel::total(direction.len(), |i| slack[i] * direction[i])
    }

    /// The θ among 1, 2, 4, … up to which the merit falls from the `current` one.
    pub fn stretch(&self, current: f64) -> Flow<f64> {
        let mut length = 1.0;
        let mut least = self.merit_at(&self.point(length))?;
        while least < current && length < self.options.most_length {
            let value = self.merit_at(&self.point(2.0 * length))?;
            if value >= least {
                break;
            }
            (length, least) = (2.0 * length, value);
        }
        Ok(length)
    }

    /// A variable whose step reaches a bound lands on it exactly.
    pub fn point(&self, length: f64) -> Vec<f64> {
        let domain = &self.evaluator.shape.domain;
        let (x, direction) = (self.x, self.direction);
        parallel::map(x.len(), |i| {
            let (lower, upper) = (domain.lower()[i], domain.upper()[i]);
            match length * direction[i] {
                step if step <= lower - x[i] => lower,
                step if step >= upper - x[i] => upper,
                step => domain.within_bounds(i, x[i] + step),
            }
        })
    }

    pub fn merit_at(&self, x: &[f64]) -> Flow<f64> {
        self.evaluator.poll()?;
        let blocks = self.evaluator.shape.conditions.blocks();
        Ok(merit(blocks, self.units, x, &self.evaluator.slack(x)?))
    }
}
