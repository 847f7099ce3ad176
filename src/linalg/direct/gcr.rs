//! GCR in double precision, for factors whose error has low rank, and for operators.
//!
//! Without pivoting, each tiny pivot of a saddle-point matrix adds an error of about rank one.
//! Iterative refinement then diverges, but one GCR step removes it, without the fill of pivoting.
//! Unlike `krylov::gcr`, which is restarted and in single precision with classical Gram–Schmidt,
//! this one must reach a residual near rounding, so it uses modified Gram–Schmidt and no restart.

use crate::linalg::interface::LinalgError;
use crate::sparse::{dot, max_abs};

/// Bounds the memory, at two vectors for each step.
pub(super) const MOST_STEPS: usize = 24;
/// With factors, a step should remove an error of rank one.
const PATIENCE_WITH_FACTORS: usize = 6;

#[derive(Clone, Copy)]
pub(crate) struct GcrLimits {
    /// The steps end once `‖r‖∞ ≤ forcing · ‖rhs‖∞`.
    pub forcing: f64,
    pub most_steps: usize,
    /// The iteration has stagnated if this many steps together do not halve ‖r‖∞.
    pub patience: usize,
}

impl GcrLimits {
    pub(super) fn with_factors(forcing: f64, most_steps: usize) -> Self {
        Self {
            forcing,
            most_steps,
            patience: PATIENCE_WITH_FACTORS,
        }
    }
}

pub(crate) struct Cycle {
    pub steps: usize,
    /// `rhs − A x`, by its recurrence.
    pub residual: Vec<f64>,
}

/// Solves `A x = rhs`, where `multiply` applies A and `precondition` an approximate inverse. The
/// caller tests x.
pub(crate) fn gcr(
    multiply: impl Fn(&[f64], &mut [f64]),
    (rhs, x): (&[f64], &mut [f64]),
    limits: GcrLimits,
    mut precondition: impl FnMut(&mut [f64]) -> Result<(), LinalgError>,
) -> Result<Cycle, LinalgError> {
    let scale = max_abs(rhs);
    let mut residual: Vec<f64> = rhs.iter().map(|value| value / scale).collect();
    let mut errors = vec![1.0];
    // The pairs (z, A z). The vectors A z are orthonormal.
    let mut directions: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    x.fill(0.0);
    while directions.len() < limits.most_steps {
        let mut z = residual.clone();
        precondition(&mut z)?;
        let mut image = vec![0.0; z.len()];
        multiply(&z, &mut image);
        for (old_z, old_image) in &directions {
            let beta = dot(old_image, &image);
            axpy(&mut z, -beta, old_z);
            axpy(&mut image, -beta, old_image);
        }
        let norm = dot(&image, &image).sqrt();
        if !norm.is_normal() {
            break;
        }
        for value in z.iter_mut().chain(&mut image) {
            *value /= norm;
        }
        let alpha = dot(&image, &residual);
        axpy(x, alpha * scale, &z);
        axpy(&mut residual, -alpha, &image);
        directions.push((z, image));
        let error = max_abs(&residual);
        let stagnates = errors
            .iter()
            .rev()
            .nth(limits.patience - 1)
            .is_some_and(|&old| error > 0.5 * old);
        if error <= limits.forcing || stagnates {
            break;
        }
        errors.push(error);
    }
    residual.iter_mut().for_each(|value| *value *= scale);
    Ok(Cycle {
        steps: directions.len(),
        residual,
    })
}

fn axpy(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn each_wrong_direction_costs_one_step() {
        let mut matrix = Csr::with_width(50);
        for i in 0..50 {
            matrix.push_summed(&mut vec![(i, 2.0)]);
        }
        let perturbed = |vector: &mut [f64]| {
            vector[3] *= -40.0;
            vector[7] *= 9.0;
            Ok(())
        };
        let mut x = [0.0; 50];
        let multiply = |z: &[f64], out: &mut [f64]| matrix.rows().multiply(z, out);
        let limits = GcrLimits::with_factors(1e-10, 9);
        let cycle = gcr(multiply, (&[1.0; 50], &mut x), limits, perturbed);
        assert_eq!(cycle.map(|cycle| cycle.steps), Ok(3));
        assert!(x.iter().all(|x| (x - 0.5).abs() < 1e-10));
    }
}
