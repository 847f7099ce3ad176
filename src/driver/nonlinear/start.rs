//! Starting points at which F and F′ are finite.

use crate::problem::{Evaluator, Linearisation, Shape};
use crate::sparse::are_finite;
use crate::stop::Stopped;

/// The shares by which a start is moved, until the function is defined. The least keeps the user's
/// point, and the last reaches 1 from 0.
const SHARES: [f64; 3] = [1e-6, 1e-2, 1.0];

/// No variable is moved further from a bound than this share of the distance to its other one.
const MOST_OF_A_RANGE: f64 = 0.25;

/// `x` with each variable at least `share · max(|x_i|, 1)` from its bounds.
fn inside(shape: &Shape, x: &[f64], share: f64) -> Vec<f64> {
    let domain = &shape.domain;
    let moved = |(i, &x): (usize, &f64)| {
        let (lower, upper) = (domain.lower()[i], domain.upper()[i]);
        let margin = (share * x.abs().max(1.0)).min(share.min(MOST_OF_A_RANGE) * (upper - lower));
        domain.within_bounds(i, x.max(lower + margin).min(upper - margin))
    };
    x.iter().enumerate().map(moved).collect()
}

/// `x` with each variable at least `share · |x_i|` from the bounds of its condition, or `share` if
/// it is 0. Prices and quantities that the user has started small thus stay so.
pub(super) fn off_bounds(shape: &Shape, x: &[f64], share: f64) -> Vec<f64> {
    let conditions = &shape.conditions;
    let moved = |(i, &x): (usize, &f64)| {
        let (lower, upper) = (conditions.lower()[i], conditions.upper()[i]);
        let size = if x.is_normal() { x.abs() } else { 1.0 };
        let margin = (share * size).min(MOST_OF_A_RANGE * (upper - lower));
        shape
            .domain
            .within_bounds(i, x.max(lower + margin).min(upper - margin))
    };
    x.iter().enumerate().map(moved).collect()
}

/// The function at `x`, if it is finite there with its derivative.
pub(super) fn defined_at(
    evaluator: &Evaluator<'_>,
    x: &[f64],
) -> Result<Option<Linearisation>, Stopped> {
    evaluator.poll()?;
    if !are_finite(&evaluator.slack(x)?) {
        return Ok(None);
    }
    Ok(Some(evaluator.linearise(x)?).filter(Linearisation::is_finite))
}

/// A point near `x` where the function is defined. Poles mostly lie on bounds, so variables first
/// move off those. Then all move, by unequal amounts, since a modelling language starts a variable
/// at 0 and a function may divide by it or by a difference.
pub(super) fn defined_near(
    evaluator: &Evaluator<'_>,
    x: &[f64],
) -> Result<Option<Linearisation>, Stopped> {
    let shape = evaluator.shape;
    let shifted = |share: f64| {
        let moved = |(i, &value): (usize, &f64)| {
            let step = share * (1.0 + 1.0 / (i + 2) as f64) * value.abs().max(1.0);
            shape.domain.within_bounds(i, value + step)
        };
        let moved: Vec<f64> = x.iter().enumerate().map(moved).collect();
        inside(shape, &moved, SHARES[1])
    };
    let off_bounds = SHARES.into_iter().map(|share| inside(shape, x, share));
    let anywhere = [SHARES[1], SHARES[2], -SHARES[1], -SHARES[2]].map(shifted);
    for candidate in off_bounds.chain(anywhere) {
        if let Some(point) = defined_at(evaluator, &candidate)? {
            return Ok(Some(point));
        }
    }
    Ok(None)
}
