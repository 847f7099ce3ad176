//! Conjugate gradients or, without symmetry, conjugate residuals, in the flexible form that a
//! preconditioner with inner iterations needs. Residuals are measured over the diagonal.

use super::multigrid::Level;
use crate::linalg::dense::{add_multiple, dot};
use crate::parallel::sum_parts;

/// Without symmetry, this many directions are kept before a restart.
const KEPT: usize = 8;

#[derive(Default)]
struct Direction {
    along: Vec<f64>,
    /// The matrix times `along`, and that times the test vector.
    image: Vec<f64>,
    energy: f64,
}

#[derive(Default)]
pub(super) struct Flexible {
    residual: Vec<f64>,
    directions: Vec<Direction>,
    kept: usize,
}

/// `Σ (values · weights)²`.
fn weighted_square(values: &[f64], weights: &[f64]) -> f64 {
    let (values, rest) = values.as_chunks::<8>();
    let (weights, rest_weights) = weights.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (values, weights) in values.iter().zip(weights) {
        for k in 0..8 {
            sums[k] += (values[k] * weights[k]).powi(2);
        }
    }
    sums.into_iter()
        .chain(
            rest.iter()
                .zip(rest_weights)
                .map(|(value, weight)| (value * weight).powi(2)),
        )
        .sum()
}

impl Flexible {
    /// Starts from x = 0 for `scale · rhs`, and returns the norm of the residual.
    pub fn start(&mut self, level: &Level, rhs: &[f64], scale: f64) -> f64 {
        self.residual.resize(rhs.len(), 0.0);
        self.kept = 0;
        let [square] = sum_parts(rhs.len(), &mut self.residual[..], |rows, residual| {
            for (residual, rhs) in residual.iter_mut().zip(&rhs[rows.clone()]) {
                *residual = rhs * scale;
            }
            [weighted_square(residual, &level.smoother.reciprocal[rows])]
        });
        square.sqrt()
    }

    /// Takes one step and returns the norm of the residual.
    pub fn step(&mut self, level: &mut Level, symmetric: bool, x: &mut [f64]) -> f64 {
        let n = x.len();
        let depth = if symmetric { 1 } else { KEPT };
        if self.directions.len() == self.kept {
            self.directions.push(Direction::default());
        }
        let (earlier, rest) = self.directions.split_at_mut(self.kept);
        let Direction {
            along,
            image,
            energy,
        } = &mut rest[0];
        along.resize(n, 0.0);
        image.resize(n, 0.0);
        level.apply(&self.residual, along);
        let overlaps: [f64; KEPT] = level.smoother.multiply(along, image, |rows, image| {
            let overlap = |old: &Direction| {
                dot(
                    &if symmetric { &old.along } else { &old.image }[rows.clone()],
                    image,
                ) / old.energy
            };
            std::array::from_fn(|k| earlier.get(k).map_or(0.0, overlap))
        });
        let [own, projection] = sum_parts(
            n,
            (&mut along[..], &mut image[..]),
            |rows, (along, image)| {
                for (old, overlap) in earlier.iter().zip(overlaps) {
                    add_multiple(along, -overlap, &old.along[rows.clone()]);
                    add_multiple(image, -overlap, &old.image[rows.clone()]);
                }
                let test = if symmetric { &*along } else { &*image };
                [dot(test, image), dot(test, &self.residual[rows])]
            },
        );
        *energy = own;
        let [square] = sum_parts(n, (x, &mut self.residual[..]), |rows, (x, residual)| {
            add_multiple(x, projection / own, &along[rows.clone()]);
            add_multiple(residual, -projection / own, &image[rows.clone()]);
            [weighted_square(residual, &level.smoother.reciprocal[rows])]
        });
        if self.kept == depth {
            self.directions.swap(0, depth);
            self.kept = 0;
        }
        self.kept += 1;
        square.sqrt()
    }
}
