//! Chord steps: further linear problems with the same Jacobian, whose factors are at hand.
//!
//! Each costs one evaluation of F and a solve, and raises the order of convergence of the whole step
//! by one (Shamanskii, *A modification of Newton's method*, Ukr. Math. J. 19, 1967).

use std::sync::Arc;

use super::options::Model;
use super::search::Search;
use super::subproblem::{Context, Direction, Subproblem};
use crate::methods::flow::Flow;
use crate::parallel;
use crate::problem::Linearisation;

/// Adds chord steps to the `direction` that solves a `problem`, for as long as they lower the
/// `merit` faster than Newton steps would. The `search` is along that direction.
pub(super) fn extend(
    (search, problem): (Search<'_, '_>, Subproblem<'_>),
    (direction, merit): (&Direction, f64),
    context: &mut dyn Context,
) -> Flow<Option<Vec<f64>>> {
    let options = search.options;
    let is_newtons = problem.proximal == 0.0 && problem.model == Model::Linearised;
    if !is_newtons || direction.is_iterative || direction.work < options.least_work_for_chords {
        return Ok(None);
    }
    let mut x = search.point(1.0);
    let (mut before, mut now) = (merit, search.merit_at(&x)?);
    let (mut extended, mut rate) = (None, options.chord_rate);
    // The merit is a 2-norm, so below the tolerance most rows are well within it.
    while now < rate * before && now > 0.1 * options.tolerance {
        let point = Linearisation {
            slack: search.evaluator.slack(&x)?,
            jacobian: Arc::clone(&problem.point.jacobian),
            x,
        };
        let Some(chord) = context.solve_linear(Subproblem {
            point: &point,
            ..problem
        })?
        else {
            break;
        };
        x = Search {
            x: &point.x,
            direction: &chord.step,
            ..search
        }
        .point(1.0);
        (before, now) = (now, search.merit_at(&x)?);
        if now < before {
            extended = Some(parallel::map(x.len(), |i| x[i] - search.x[i]));
        }
        rate = options
            .newton_rate
            .powf(chord.work / direction.work)
            .min(options.chord_rate);
    }
    Ok(extended)
}
