//! Tells a row that is 0 from one that has only underflowed, like exp(−x) at x = 800.
//!
//! Both have a derivative of 0. But on the way to a point where it is not 0, the first rises from a
//! root or a kink to values of ordinary size at once, while the second passes through the smallest
//! numbers that there are.

use crate::problem::{Evaluator, Linearisation};
use crate::stop::Stopped;

/// A first value below this has come out of underflow, even after a factor of 1e50.
const UNDERFLOWING: f64 = 1e-250;
/// So many halvings find the edge to 1e-30 of the distance.
const HALVINGS: usize = 100;
/// If the row is not 0 after so many, at 1e-9 of the distance, x itself is the edge.
const HALVINGS_TO_A_ROOT: usize = 30;
/// Each search costs up to [`HALVINGS`] evaluations, so no more rows than this are followed.
const MOST_ROWS: usize = 8;
/// Other points are sought this many times the size of x away, since exp(−745) is the last number.
const FAR: f64 = 1e3;

/// The rows that have underflowed `at` a point, each with a tiny value of its true sign.
pub(super) fn underflowed_rows(
    evaluator: &Evaluator<'_>,
    at: &Linearisation,
) -> Result<Vec<(usize, f64)>, Stopped> {
    let is_flat = |&j: &usize| at.slack[j] == 0.0 && at.rows().row(j).all(|(_, v)| v == 0.0);
    let mut flat: Vec<usize> = (0..at.slack.len()).filter(is_flat).collect();
    if flat.is_empty() {
        return Ok(Vec::new());
    }
    let moved = |factor: f64| {
        let far = |&x: &f64| x + factor * x.abs().max(1.0);
        at.x.iter().map(far).collect::<Vec<_>>()
    };
    let mut found = Vec::new();
    let mut searches = 0..MOST_ROWS;
    for mut other in [vec![0.0; at.x.len()], moved(FAR), moved(-FAR)] {
        if flat.is_empty() {
            break;
        }
        evaluator.shape.domain.clamp(&mut other);
        let slack = evaluator.probe(&other)?;
        let rising = flat.iter().filter(|&&j| slack[j] != 0.0);
        for (&j, _) in rising.zip(&mut searches) {
            let first = first_value(evaluator, j, &at.x, (&other, slack[j]))?;
            found.extend((first.abs() < UNDERFLOWING).then_some((j, first)));
        }
        flat.retain(|&j| slack[j] == 0.0);
    }
    Ok(found)
}

/// The first value of row `j` that is not 0, between `x` and an `other` point with such a value.
fn first_value(
    evaluator: &Evaluator<'_>,
    j: usize,
    x: &[f64],
    (other, mut value): (&[f64], f64),
) -> Result<f64, Stopped> {
    let (mut zero, mut nonzero) = (x.to_vec(), other.to_vec());
    for halvings in 0..HALVINGS {
        evaluator.poll()?;
        let ends = zero.iter().zip(&nonzero);
        let middle: Vec<f64> = ends.map(|(&a, &b)| f64::midpoint(a, b)).collect();
        if middle == zero || middle == nonzero || (halvings == HALVINGS_TO_A_ROOT && zero == x) {
            break;
        }
        match evaluator.probe(&middle)?[j] {
            0.0 => zero = middle,
            found => (nonzero, value) = (middle, found),
        }
    }
    Ok(value)
}
