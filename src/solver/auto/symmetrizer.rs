//! The diagonal symmetrizer of a square N: row multipliers that make it symmetric.

use crate::parallel;
use crate::problem::Problem;
use crate::stop::{Stop, Stopped};

/// Mirrored entries may differ by this share; refinement takes care of the rest.
const TOLERANCE: f64 = 1e-9;

/// Convection gives weights that grow without bound, and no use of the symmetry beyond this range.
pub(super) const USABLE: std::ops::Range<f64> = 1e-14..1e14;

/// Finds w with `w_i N_ic = w_c N_ci`. It is 1 for a symmetric matrix, and ±1 for the KKT matrix of
/// a quadratic program.
pub(super) fn find(problem: &Problem, stop: &Stop) -> Result<Option<Vec<f64>>, Stopped> {
    let rows = problem.rows();
    let n = problem.variables();
    if problem.row_count() != n {
        return Ok(None);
    }
    let row_fits = |weights: &[f64], i: usize| {
        rows.row(i).all(|(c, v)| {
            c == i
                || (weights[i] * v - weights[c] * rows.entry(c, i)).abs()
                    <= TOLERANCE * (weights[i] * v).abs()
        })
    };
    let fits = |weights: &[f64]| {
        parallel::reduce(
            n,
            (),
            |mut items, ()| items.all(|i| row_fits(weights, i)),
            |a, b| a && b,
        )
    };
    let mut weights = vec![1.0; n];
    if fits(&weights) {
        return Ok(Some(weights));
    }
    weights.fill(0.0);
    let mut queue = std::collections::VecDeque::new();
    for root in 0..n {
        if weights[root] == 0.0 {
            weights[root] = 1.0;
            queue.push_back(root);
        }
        while let Some(i) = queue.pop_front() {
            stop.check_in_round(i)?;
            for (c, v) in rows.row(i).filter(|&(c, v)| c != i && v != 0.0) {
                let weight = weights[i] * v / rows.entry(c, i);
                if weights[c] == 0.0 {
                    weights[c] = weight;
                    queue.push_back(c);
                }
                if !USABLE.contains(&weight.abs())
                    || (weight - weights[c]).abs() > TOLERANCE * weight.abs()
                {
                    return Ok(None);
                }
            }
        }
    }
    Ok(Some(weights))
}
