//! A certificate from one linear solve, for a row r that a solution of the other rows violates.
//!
//! Let A be the active rows in the variables off their bounds. The y with `Aᵀy = −r` there cancels
//! those variables from r. If A is an M-matrix and `r ≤ 0`, then `y ≥ 0`, and with r it is a
//! certificate: the solution is the least point that meets its rows, so none meets r.

use crate::driver::attempt::Intent;
use crate::driver::monitor::Monitor;
use crate::linalg::LinalgError;
use crate::methods::{Flow, Halt, Stall};
use crate::presolve::{Scaling, Variant};
use crate::problem::Problem;
use crate::sparse::{argmin, max_abs};
use crate::status::Strategy;
use crate::verify::{ActiveSystem, Side};

/// The relative residual of a solve. So many of them leave y right to its last bit.
const FORCING: f64 = 1e-9;
const ROUNDS: usize = 3;
/// Rows whose multipliers are below this share of the largest are left out, since an iterative
/// solver does not find their digits.
const LEAST_SHARE: f64 = 1e-7;

/// Ends the run if the worst of the `opposing` rows at `x`, which solves the others, refutes the
/// problem.
pub(in crate::driver) fn seek_at_vertex(
    monitor: &mut Monitor<'_>,
    x: &[f64],
    opposing: &[usize],
) -> Flow {
    let intent = Intent {
        strategy: Strategy::Certificate,
        variant: Variant::Whole,
        scaling: Scaling::None,
        reason: "the solution of the other rows violates one that opposes its variable",
    };
    let status = monitor.attempt(intent, |monitor| {
        let problem = monitor.problem;
        let distance = |j: usize| {
            let (product, norm) = problem.rows().dot_and_norm(j, x);
            (product + problem.q()[j]) / norm.max(f64::MIN_POSITIVE)
        };
        let violated = opposing[argmin(0..opposing.len(), |k| distance(opposing[k])).0];
        let all = least_rows(problem, |j| match opposing.binary_search(&j) {
            Ok(_) => f64::INFINITY,
            Err(_) => distance(j),
        });
        let is_free =
            |&(i, _): &(usize, usize)| problem.lower()[i] < x[i] && x[i] < problem.upper()[i];
        let free = all.iter().copied().filter(is_free).collect();
        // A row may also contradict others whatever the bounds are, and where those are active.
        for basis in [free, all] {
            match multipliers(monitor, basis, violated) {
                Ok(y) => monitor.stop_if_refuted(&y)?,
                Err(_) => monitor.ledger.poll()?,
            }
        }
        Ok(Stall("its multipliers have the wrong signs"))
    });
    status.map_err(Halt::Run)
}

/// Each variable with the row of its block that has the least `distance`.
fn least_rows(problem: &Problem, distance: impl Fn(usize) -> f64) -> Vec<(usize, usize)> {
    let least = |i: usize| (i, argmin(problem.block(i), &distance).0);
    (0..problem.variables()).map(least).collect()
}

/// The y that is 1 in the `violated` row, and cancels the variables of the `basis` by their rows.
fn multipliers(
    monitor: &mut Monitor<'_>,
    mut basis: Vec<(usize, usize)>,
    violated: usize,
) -> Result<Vec<f64>, LinalgError> {
    let problem = monitor.problem;
    let mut cancel = |basis: &[(usize, usize)], rounds: usize| {
        let mut system = ActiveSystem::new(problem, basis.to_vec(), monitor.settings.backend);
        let mut y = vec![0.0; problem.row_count()];
        y[violated] = 1.0;
        for _ in 0..rounds {
            let slopes = problem.transposed_product(&y);
            let rhs: Vec<f64> = basis.iter().map(|&(i, _)| -slopes[i].value()).collect();
            let change =
                system.solve(Side::Transposed, &rhs, FORCING, &mut monitor.ledger.usage)?;
            for ((&(_, j), scale), change) in basis.iter().zip(&system.scale).zip(change) {
                y[j] += scale * change;
            }
        }
        Ok::<_, LinalgError>(y)
    };
    let first = cancel(&basis, 1)?;
    let weight = |&(_, j): &(usize, usize)| first[j].abs() * problem.rows().norm(j);
    let largest = max_abs(&basis.iter().map(weight).collect::<Vec<_>>());
    basis.retain(|entry| weight(entry) > LEAST_SHARE * largest);
    cancel(&basis, ROUNDS)
}
