//! Flexible conjugate gradients, which allow a nonlinear preconditioner such as the K-cycle.

use super::iteration::{Iteration, Round};
use crate::linalg::lanes::{accumulate, combine, sum_products};
use crate::linalg::multigrid::Level;
use crate::parallel::{self, each_part, set_length, sum_parts};

/// No step is expected to leave less than this share of the squared error, however well it began.
const FASTEST_DECAY: f64 = 0.1;

#[derive(Default)]
pub(super) struct FlexibleCg {
    preconditioned: Vec<f32>,
    direction: Vec<f32>,
    /// A p, for the direction p.
    image: Vec<f32>,
    /// `pᵀA p`, once there is a direction. The direction is kept from round to round.
    curvature: Option<f64>,
    /// What each step has taken from the squared error in the A-norm: `(pᵀr)² / pᵀA p`.
    gains: Vec<f64>,
}

impl Iteration for FlexibleCg {
    fn reset(&mut self) {
        self.curvature = None;
        self.gains.clear();
    }

    fn begin(&mut self, _: &mut Level, round: &mut Round<'_>) -> Option<f64> {
        for buffer in [
            &mut self.preconditioned,
            &mut self.direction,
            &mut self.image,
        ] {
            set_length(buffer, round.residual.len());
        }
        None
    }

    fn step(&mut self, level: &mut Level, round: &mut Round<'_>) -> f64 {
        let n = round.residual.len();
        // Without coarse levels, the two sweeps of a symmetric step would cost more than they spare.
        if level.only_sweeps() {
            parallel::copy(round.residual, &mut self.preconditioned);
        } else {
            level.apply(round.residual, &mut self.preconditioned);
        }
        let weights = &level.smoother.weights;
        self.conjugate(weights);
        let direction = &self.direction;
        let [curvature, projection] =
            level
                .smoother
                .multiply(direction, &mut self.image, |rows, image| {
                    let others = [image, &round.residual[rows.clone()]];
                    let (weights, direction) = (&weights[rows.clone()], &direction[rows]);
                    others.map(|other| sum_products([weights, direction, other]))
                });
        self.curvature = Some(curvature);
        let alpha = projection / curvature;
        self.gains.push(alpha * projection);
        let vectors = (&mut *round.x, &mut *round.residual);
        let [square] = sum_parts(n, vectors, |rows, (x, residual)| {
            accumulate(x, alpha * round.scale, &direction[rows.clone()]);
            combine(1.0, residual, -alpha, &self.image[rows]);
            [sum_products([residual, residual])]
        });
        square.sqrt()
    }

    /// The squared error is the sum of the gains to come (Hestenes and Stiefel, 1952), which are
    /// taken to decay as the last two have.
    fn energy_error(&self) -> Option<f64> {
        let &[.., before, last] = &self.gains[..] else {
            return None;
        };
        let decay = (last / before).max(FASTEST_DECAY);
        let to_come = last * decay / (1.0 - decay);
        let is_definite = self.gains.iter().all(|&gain| gain > 0.0);
        (is_definite && decay < 1.0).then(|| (to_come / self.gains.iter().sum::<f64>()).sqrt())
    }
}

impl FlexibleCg {
    /// `p = z − (zᵀA p / pᵀA p) p`, for the preconditioned residual z.
    fn conjugate(&mut self, weights: &[f32]) {
        let Some(curvature) = self.curvature else {
            return std::mem::swap(&mut self.direction, &mut self.preconditioned);
        };
        let new = &self.preconditioned;
        let [product] = sum_parts(new.len(), (), |rows, ()| {
            let factors = [weights, new, &self.image].map(|vector| &vector[rows.clone()]);
            [sum_products(factors)]
        });
        each_part(new.len(), &mut self.direction[..], |rows, direction| {
            combine(-product / curvature, direction, 1.0, &new[rows]);
        });
    }
}
