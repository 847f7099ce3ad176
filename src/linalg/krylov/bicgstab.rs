//! BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 1992), with a preconditioner M.
//!
//! Where M is the Gauss–Seidel splitting, it works on `M⁻¹A x = M⁻¹b`: one sweep gives
//! `(I − M⁻¹A) v`, so no product with A is needed. Any other M is applied from the right.

use std::ops::Range;

use super::iteration::{Iteration, Round};
use crate::linalg::lanes::{accumulate, combine, sum_products};
use crate::linalg::multigrid::Level;
use crate::linalg::sell::Sweep;
use crate::parallel::{each_part, set_length, sum_parts};

#[derive(Default)]
pub(super) struct Bicgstab {
    shadow: Vec<f32>,
    direction: Vec<f32>,
    /// `v = M⁻¹A p` and `t = M⁻¹A s`, for the direction p and the residual s after half a step.
    images: [Vec<f32>; 2],
    /// From the right, those are `A M⁻¹p` and `A M⁻¹s`, and this is `M⁻¹p` or `M⁻¹s`. Else it is
    /// empty.
    preconditioned: Vec<f32>,
    /// `ρ = r̂ᵀr` with the shadow residual r̂, and α between the two halves of a step.
    rho: f64,
    alpha: Option<f64>,
}

impl Iteration for Bicgstab {
    fn begin(&mut self, level: &mut Level, round: &mut Round<'_>) -> Option<f64> {
        let vectors = [&mut self.shadow, &mut self.direction];
        for buffer in self.images.iter_mut().chain(vectors) {
            set_length(buffer, round.residual.len());
        }
        if level.only_sweeps() {
            self.preconditioned.clear();
            level
                .smoother
                .sweep_from_zero((round.residual, Sweep::Undamped), &mut self.direction);
        } else {
            set_length(&mut self.preconditioned, round.residual.len());
            self.direction.copy_from_slice(round.residual);
        }
        self.alpha = None;
        Some(self.restart(round.residual))
    }

    /// Takes half a step, with one sweep.
    fn step(&mut self, level: &mut Level, round: &mut Round<'_>) -> f64 {
        let norm = match self.alpha.take() {
            None => self.first_half(level, round),
            Some(alpha) => self.second_half(level, round, alpha),
        };
        norm.unwrap_or_else(|| {
            self.direction.copy_from_slice(round.residual);
            self.restart(round.residual)
        })
    }
}

impl Bicgstab {
    /// Starts from the residual that the direction holds, and returns its norm.
    fn restart(&mut self, residual: &mut [f32]) -> f64 {
        let n = residual.len();
        let vectors = (residual, &mut self.shadow[..]);
        [self.rho] = sum_parts(n, vectors, |rows, (residual, shadow)| {
            residual.copy_from_slice(&self.direction[rows]);
            shadow.copy_from_slice(residual);
            [sum_products([shadow, residual])]
        });
        self.rho.sqrt()
    }

    /// `x += α p` with `α = ρ / r̂ᵀv`. `None` on a breakdown.
    fn first_half(&mut self, level: &mut Level, round: &mut Round<'_>) -> Option<f64> {
        let [image, _] = &mut self.images;
        let [product] = multiply(
            level,
            &self.direction,
            &mut self.preconditioned,
            image,
            |rows, image| [sum_products([image, &self.shadow[rows]])],
        );
        let alpha = Some(self.rho / product).filter(|step| step.is_normal())?;
        self.alpha = Some(alpha);
        let vectors = (&mut *round.x, &mut *round.residual);
        let [square] = sum_parts(image.len(), vectors, |rows, (x, residual)| {
            let step = self.preconditioned.get(rows.clone());
            accumulate(
                x,
                alpha * round.scale,
                step.unwrap_or(&self.direction[rows.clone()]),
            );
            combine(1.0, residual, -alpha, &image[rows]);
            [sum_products([residual, residual])]
        });
        Some(square.sqrt())
    }

    /// `x += ω s` with `ω = tᵀs / tᵀt`, and then `p = r + β (p − ω v)`.
    fn second_half(&mut self, level: &mut Level, round: &mut Round<'_>, alpha: f64) -> Option<f64> {
        let [first_image, image] = &mut self.images;
        let [square, product] = multiply(
            level,
            round.residual,
            &mut self.preconditioned,
            image,
            |rows, image| [image, &round.residual[rows]].map(|other| sum_products([image, other])),
        );
        let omega = Some(product / square).filter(|step| step.is_normal())?;
        let vectors = (&mut *round.x, &mut *round.residual);
        let [square, rho] = sum_parts(image.len(), vectors, |rows, (x, residual)| {
            let step = self.preconditioned.get(rows.clone());
            accumulate(x, omega * round.scale, step.unwrap_or(residual));
            combine(1.0, residual, -omega, &image[rows.clone()]);
            [&*residual, &self.shadow[rows]].map(|other| sum_products([residual, other]))
        });
        let beta = rho / std::mem::replace(&mut self.rho, rho) * (alpha / omega);
        each_part(image.len(), &mut self.direction[..], |rows, direction| {
            combine(1.0, direction, -omega, &first_image[rows.clone()]);
            combine(beta, direction, 1.0, &round.residual[rows]);
        });
        Some(square.sqrt())
    }
}

/// Writes `M⁻¹A · input` or `A M⁻¹ · input` to `image`, and sums the results of `finish` over the
/// parts.
fn multiply<const K: usize>(
    level: &mut Level,
    input: &[f32],
    preconditioned: &mut [f32],
    image: &mut [f32],
    finish: impl Fn(Range<usize>, &[f32]) -> [f64; K] + Sync,
) -> [f64; K] {
    if !preconditioned.is_empty() {
        level.apply(input, preconditioned);
        return level.smoother.multiply(preconditioned, image, finish);
    }
    let start = |rows, x: &mut [f32]| x.copy_from_slice(&input[rows]);
    let sweep = (None, Sweep::Undamped);
    level
        .smoother
        .sweep(sweep, start, image, |rows, new, image| {
            for ((image, old), new) in image.iter_mut().zip(&input[rows.clone()]).zip(new) {
                *image = old - new;
            }
            finish(rows, image)
        })
}
