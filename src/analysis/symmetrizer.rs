//! The diagonal symmetrizer of a square N: row multipliers that make it symmetric.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::parallel;
use crate::parallel::vectorised;
use crate::problem::Problem;
use crate::sparse::{Rows, sample, spread};
use crate::stop::{Stop, Stopped};

/// The relative asymmetry that is tolerated. Iterative refinement removes its effect.
const TOLERANCE: f64 = 1e-9;

/// Advection makes the weights grow exponentially. Beyond this range the symmetry is of no use.
pub(crate) const USABLE: std::ops::Range<f64> = 1e-14..1e14;

/// Entries below this share of `√|N_ii N_cc|` may be what an assembly has left of 0.
const NOISE: f64 = 1e-10;
/// So many rows are compared with their columns, which refutes most matrices before any pass over them.
const FIRST_ROWS: usize = 64;

/// Finds w with `w_i N_ic = w_c N_ci`. It is 1 for a symmetric matrix, and ±1 for the KKT matrix of
/// a quadratic program.
pub(super) fn find(problem: &Problem, stop: &Stop) -> Result<Option<Vec<f64>>, Stopped> {
    let rows = problem.rows();
    let n = problem.variables();
    if problem.row_count() != n {
        return Ok(None);
    }
    let mut diagonal = vec![0.0; n];
    parallel::fill(&mut diagonal, |i| rows.entry(i, i).abs());
    let matrix = Matrix {
        rows,
        diagonal: &diagonal,
    };
    let ones = vec![1.0; n];
    let mirrors =
        |i: usize| spread(rows.span(i)).all(|entry| matrix.mirrors_entry(i, entry, &ones));
    let looks_symmetric = sample(n).take(FIRST_ROWS).all(mirrors);
    if looks_symmetric && matrix.is_symmetric(&ones) {
        return Ok(Some(ones));
    }
    let Some(weights) = matrix.weights_along_a_tree(stop)? else {
        return Ok(None);
    };
    let entry_by_entry = || (0..n).all(|i| matrix.mirrors(i, &weights));
    Ok((matrix.is_symmetric(&weights) || entry_by_entry()).then_some(weights))
}

/// N, with the magnitudes of its diagonal.
#[derive(Clone, Copy)]
struct Matrix<'a> {
    rows: Rows<'a>,
    diagonal: &'a [f64],
}

impl Matrix<'_> {
    /// Whether row `i` agrees with its column.
    fn mirrors(self, i: usize, weights: &[f64]) -> bool {
        self.rows
            .span(i)
            .all(|entry| self.mirrors_entry(i, entry, weights))
    }

    /// The same for one `entry` of it. A neighbour without a weight is taken to have that of i.
    fn mirrors_entry(self, i: usize, entry: usize, weights: &[f64]) -> bool {
        let (c, v) = (self.rows.columns[entry] as usize, self.rows.values[entry]);
        let other = if weights[c] == 0.0 {
            weights[i]
        } else {
            weights[c]
        };
        let size =
            (weights[i] * self.diagonal[i]).abs().sqrt() * (other * self.diagonal[c]).abs().sqrt();
        let difference = weights[i] * v - other * self.rows.entry(c, i);
        difference.abs() <= TOLERANCE * (weights[i] * v).abs() + NOISE * size
    }

    /// The only weights that can do, from the entries along a breadth-first forest. `None` if they
    /// are not usable, or if the first rows refute them.
    fn weights_along_a_tree(self, stop: &Stop) -> Result<Option<Vec<f64>>, Stopped> {
        let n = self.rows.width;
        let mut weights = vec![0.0f64; n];
        let mut queue = VecDeque::new();
        let mut visited = 0;
        for root in 0..n {
            if weights[root] == 0.0 {
                weights[root] = 1.0;
                queue.push_back(root);
            }
            while let Some(i) = queue.pop_front() {
                stop.check_in_round(visited)?;
                for (c, v) in self.rows.row(i) {
                    if weights[c] != 0.0 || v == 0.0 {
                        continue;
                    }
                    let back = self.rows.entry(c, i);
                    let coupling = (v / self.diagonal[i] * (back / self.diagonal[c])).abs();
                    if coupling < NOISE {
                        continue;
                    }
                    weights[c] = weights[i] * v / back;
                    if !USABLE.contains(&weights[c].abs()) {
                        return Ok(None);
                    }
                    queue.push_back(c);
                }
                visited += 1;
                if visited <= FIRST_ROWS && !self.mirrors(i, &weights) {
                    return Ok(None);
                }
            }
        }
        Ok(Some(weights))
    }

    /// The unit in which each variable's diagonal entry is 1. Without one, that in which its
    /// largest entry beside a variable with one is 1. It is infinite if there is no such entry
    /// either.
    fn units(self, weights: &[f64]) -> Vec<f64> {
        let by_diagonal = |i: usize| (weights[i] * self.diagonal[i]).abs().sqrt().recip();
        let mut units = vec![0.0; weights.len()];
        parallel::fill(&mut units, |i| {
            if self.diagonal[i] > 0.0 {
                return by_diagonal(i);
            }
            let sizes = self
                .rows
                .row(i)
                .map(|(c, v)| (weights[i] * v).abs() * by_diagonal(c));
            sizes.fold(0.0, f64::max).recip()
        });
        units
    }

    /// Freivalds' test: `uᵀW N v = vᵀW N u` for random u and v, in one pass over N. Both are in
    /// [units](Self::units) of the matrix, and it fails without those, or if they make some entries
    /// huge.
    fn is_symmetric(self, weights: &[f64]) -> bool {
        let rows = self.rows;
        let n = rows.width;
        let mut u = self.units(weights);
        if !u.iter().all(|unit| unit.is_normal()) {
            return false;
        }
        let mut v = vec![0.0; n];
        parallel::for_each(n, (&mut u[..], &mut v[..]), |items, (u, v)| {
            let mut random = Pcg64Mcg::seed_from_u64(items.start as u64);
            for (u, v) in u.iter_mut().zip(v) {
                *v = *u * (random.random::<f64>() - 0.5);
                *u *= random.random::<f64>() - 0.5;
            }
        });
        let difference = |items: std::ops::Range<usize>, ()| {
            vectorised(
                #[inline(always)]
                || {
                    let mut sum = 0.0;
                    for i in items {
                        sum += weights[i]
                            * (u[i] * rows.simd_dot(i, &v) - v[i] * rows.simd_dot(i, &u));
                    }
                    sum
                },
            )
        };
        parallel::reduce_by(rows.chunk(n), n, (), difference, |a, b| a + b).abs() <= TOLERANCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn one_wrong_entry_shows_and_the_noise_of_an_assembly_does_not() {
        let mut problem = Family::Elastic.build(6).unwrap();
        let units: Vec<f64> = (0..problem.variables())
            .map(|i| 10f64.powi(i as i32 % 9))
            .collect();
        problem.scale_matrix(&units, &units);
        problem.values_mut()[1] += 1e-16;
        assert!(find(&problem, &Stop::default()).unwrap().is_some());
        problem.values_mut()[1] += 1e-5;
        assert!(find(&problem, &Stop::default()).unwrap().is_none());
    }
}
