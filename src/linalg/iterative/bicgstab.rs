//! Van der Vorst's BiCGSTAB (SIAM J. Sci. Stat. Comput. 13, 1992) on the system as one Gauss–Seidel
//! sweep leaves it, so that a sweep is preconditioner and product in one.

use super::smoother::{Smoother, Sweep};
use crate::linalg::dense::{add_multiple, dot};
use crate::parallel::{each_part, sum_parts};

#[derive(Default)]
pub(super) struct Bicgstab {
    residual: Vec<f64>,
    shadow: Vec<f64>,
    direction: Vec<f64>,
    /// The images of the direction and of the residual after the first half of a step.
    images: [Vec<f64>; 2],
    /// The shadow times the residual, and the length of the first half once it is taken.
    rho: f64,
    alpha: Option<f64>,
}

impl Bicgstab {
    /// Starts from x = 0 for `scale · rhs`, and returns the norm of the residual.
    pub fn start(&mut self, smoother: &mut Smoother, rhs: &[f64], scale: f64) -> f64 {
        for buffer in self.images.iter_mut().chain([
            &mut self.residual,
            &mut self.shadow,
            &mut self.direction,
        ]) {
            buffer.resize(rhs.len(), 0.0);
        }
        smoother.sweep(
            Sweep::FromZero(rhs),
            &mut self.residual[..],
            |_, new, residual| {
                for (residual, new) in residual.iter_mut().zip(new) {
                    *residual = new * scale;
                }
                []
            },
        );
        self.restart()
    }

    fn restart(&mut self) -> f64 {
        let [square] = sum_parts(
            self.residual.len(),
            (&mut self.direction[..], &mut self.shadow[..]),
            |rows, (direction, shadow)| {
                direction.copy_from_slice(&self.residual[rows]);
                shadow.copy_from_slice(direction);
                [dot(shadow, direction)]
            },
        );
        self.rho = square;
        self.alpha = None;
        square.sqrt()
    }

    /// Takes half a step, with one sweep, and returns the norm of the residual.
    pub fn step(&mut self, smoother: &mut Smoother, x: &mut [f64]) -> f64 {
        let Self {
            residual,
            shadow,
            direction,
            images,
            alpha,
            ..
        } = self;
        let is_first = alpha.is_none();
        let n = x.len();
        let (input, image) = if is_first {
            (&*direction, &mut images[0])
        } else {
            (&*residual, &mut images[1])
        };
        let [below, above] =
            smoother.sweep(Sweep::Free(input), &mut image[..], |rows, new, image| {
                for (image, (old, new)) in image.iter_mut().zip(input[rows.clone()].iter().zip(new))
                {
                    *image = old - new;
                }
                if is_first {
                    [dot(image, &shadow[rows]), 0.0]
                } else {
                    [dot(image, image), dot(image, &input[rows])]
                }
            });
        let length = if is_first { self.rho } else { above } / below;
        if !length.is_normal() {
            return self.restart();
        }
        let [square, rho] = sum_parts(n, (x, &mut residual[..]), |rows, (x, residual)| {
            add_multiple(
                x,
                length,
                if is_first {
                    &direction[rows.clone()]
                } else {
                    residual
                },
            );
            add_multiple(residual, -length, &image[rows.clone()]);
            [
                dot(residual, residual),
                if is_first {
                    0.0
                } else {
                    dot(residual, &shadow[rows])
                },
            ]
        });
        if let Some(alpha) = alpha.take() {
            let beta = rho / std::mem::replace(&mut self.rho, rho) * (alpha / length);
            each_part(n, &mut direction[..], |rows, direction| {
                let inputs = residual[rows.clone()].iter().zip(&images[0][rows]);
                for (old, (new, image)) in direction.iter_mut().zip(inputs) {
                    *old = new + beta * (*old - length * image);
                }
            });
        } else {
            *alpha = Some(length);
        }
        square.sqrt()
    }
}
