//! Finds an equation that is a combination of the others, with constant weights.
//!
//! Only such an equation can go without changing the model. A count or a matching cannot tell
//! which it is, and nor can the Jacobian at one point, where more equations than variables always
//! depend on each other.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::model::MixedModel;
use crate::linalg::{Backend, least_squares};
use crate::sparse::{Csr, Rows, argmin};
use crate::stop::Stop;

/// The points lie up to this share of their size from the start.
const SPREAD: f64 = 0.1;
/// The weights are fitted at so many points, and then tested at one more.
const FITTED_POINTS: usize = 2;
/// A combination counts as 0 below this share of its terms.
const CANCELLED: f64 = 1e-9;

impl MixedModel {
    pub(super) fn dependent_equation(&self) -> Option<usize> {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let (equations, samples) = self.sample_equations(&mut random);
        if equations.len() < 2 {
            return None;
        }
        let fitted = FITTED_POINTS * (self.variables() + 1);
        let solve = |matrix: Rows<'_>, rhs: &[f64]| {
            Some(
                least_squares(matrix, rhs, Backend::Auto, &Stop::default())
                    .ok()?
                    .x,
            )
        };

        // Least squares leave a residual only in rows that depend on others.
        let rows = samples.rows();
        let targets: Vec<f64> = equations
            .iter()
            .map(|_| random.random_range(1.0..2.0))
            .collect();
        let nearest = solve(rows, &targets)?;
        let miss = |k: usize| (rows.dot(k, &nearest) - targets[k]).abs();
        let (candidate, _) = argmin(0..equations.len(), |k| -miss(k));

        let mut wanted = vec![0.0; rows.width];
        rows.row(candidate).for_each(|(c, v)| wanted[c] = v);
        let others = rows.transpose_of(|k| k != candidate);
        let weights = solve(others.rows().pick(0..fitted).rows(), &wanted[..fitted])?;
        let largest = weights
            .iter()
            .fold(1.0, |top: f64, weight| top.max(weight.abs()));
        let holds =
            |c: usize| (others.rows().dot(c, &weights) - wanted[c]).abs() <= CANCELLED * largest;
        (0..rows.width).all(holds).then(|| equations[candidate])
    }

    /// The equations that are finite at some random points, each with a row of its gradients and
    /// values there. A row has a 1-norm of 1, with each variable in the unit of its start.
    fn sample_equations(&self, random: &mut Pcg64Mcg) -> (Vec<usize>, Csr) {
        let (n, start) = (self.variables(), self.start_within_bounds());
        let size = |i: usize| if start[i] == 0.0 { 1.0 } else { start[i].abs() };
        let mut rows = vec![Vec::new(); self.row_count()];
        for point in 0..=FITTED_POINTS {
            let mut near = |i: usize| {
                let step = SPREAD * size(i) * random.random::<f64>();
                let ahead = self.clamp(i, start[i] + step);
                if ahead == start[i] {
                    self.clamp(i, start[i] - step)
                } else {
                    ahead
                }
            };
            let x: Vec<f64> = (0..n).map(&mut near).collect();
            let (values, jacobian) = (self.values(&x), self.jacobian(&x));
            let first = point * (n + 1);
            for j in self.equations() {
                let gradient = jacobian.rows().row(j).filter(|&(i, _)| !self.is_fixed(i));
                rows[j].extend(gradient.map(|(i, v)| (first + i, v * size(i))));
                rows[j].push((first + n, values[j]));
            }
        }
        let mut samples = Csr::with_width((FITTED_POINTS + 1) * (n + 1));
        let mut equations = Vec::new();
        for j in self.equations() {
            let norm: f64 = rows[j].iter().map(|entry| entry.1.abs()).sum();
            if norm.is_normal() {
                rows[j].iter().for_each(|&(c, v)| samples.push(c, v / norm));
                samples.end_row();
                equations.push(j);
            }
        }
        (equations, samples)
    }
}
