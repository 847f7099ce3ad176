//! Flexible conjugate gradients and BiCGSTAB. Residuals are measured over the diagonal.

use super::level::{each_part, sum_parts};
use super::multigrid::Level;
use crate::linalg::{LinalgError, Stop};
use crate::problem::{Rows, max_abs};

/// An iteration ends early if this many steps in a row bring no new least residual.
const PATIENCE: usize = 25;

#[derive(Default)]
pub(super) struct Iteration {
    pub level: Level,
    /// The right-hand side is divided by this, so that no square overflows.
    unit: f64,
    /// The norm of the residual: now, and at the start.
    norm: f64,
    first_norm: f64,
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    smoothed: Vec<f64>,
    /// BiCGSTAB's shadow residual and second image.
    shadow: Vec<f64>,
    second: Vec<f64>,
}

/// Scalars carried from one step to the next.
#[derive(Clone, Copy, Default)]
struct Carry {
    rho: f64,
    alpha: f64,
    omega: f64,
    next_rho: f64,
}

impl Iteration {
    /// Starts from x = 0 and returns the residual norm to reach.
    pub fn start(&mut self, rhs: &[f64], x: &mut [f64], forcing: f64) -> f64 {
        let n = rhs.len();
        for buffer in [&mut self.residual, &mut self.direction, &mut self.image, &mut self.smoothed] {
            buffer.resize(n, 0.0);
        }
        self.unit = max_abs(rhs).max(f64::MIN_POSITIVE);
        let (scale, weight) = (self.unit.recip(), &mut self.level.smoother.reciprocal);
        // Only a level that is solved exactly can lack a diagonal.
        if n <= 256 {
            weight.iter_mut().filter(|weight| !weight.is_finite()).for_each(|weight| *weight = 1.0);
        }
        let [square] = sum_parts(n, (&mut self.residual[..], x), |rows, (residual, x)| {
            x.fill(0.0);
            rows.zip(residual).fold([0.0], |[sum], (i, residual)| {
                *residual = rhs[i] * scale;
                [sum + (*residual * weight[i]).powi(2)]
            })
        });
        (self.norm, self.first_norm) = (square.sqrt(), square.sqrt());
        forcing.max(1e-14) * self.norm
    }

    /// Undoes the scaling. A run that fell short is still of use if it gained six digits.
    pub fn finish(&self, x: &mut [f64], outcome: Result<(), LinalgError>, target: f64) -> Result<(), LinalgError> {
        each_part(x.len(), &mut *x, |_, x| x.iter_mut().for_each(|x| *x *= self.unit));
        match outcome {
            Err(LinalgError::Stopped) => outcome,
            _ if self.norm <= target.max(1e-6 * self.first_norm) && max_abs(x).is_finite() => Ok(()),
            _ => Err(LinalgError::NotConverged),
        }
    }

    pub fn run(
        &mut self,
        matrix: Rows<'_>,
        x: &mut [f64],
        symmetric: bool,
        target: f64,
        most: usize,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let (mut carry, mut least, mut least_at) = (None, f64::INFINITY, 0);
        for step in 0..most {
            stop.check()?;
            carry = if symmetric { self.conjugate_step(matrix, x, carry) } else { self.stabilised_step(matrix, x, carry, target) };
            if self.norm <= target {
                if std::env::var_os("TRACE").is_some() { eprintln!("   krylov n={} steps={} sym={symmetric} sweeps={} red={:.1e}", x.len(), step+1, self.level.only_sweeps(), self.norm/self.first_norm); } //TRACE
                return Ok(());
            }
            if self.norm < least {
                (least, least_at) = (self.norm, step);
            }
            if !self.norm.is_finite() || step >= least_at + PATIENCE {
                break;
            }
        }
        Err(LinalgError::NotConverged)
    }

    /// `x += length · along` and `residual −= length · image`; returns the residual's product with `shadow`.
    fn advance(&mut self, x: &mut [f64], length: f64, vectors: impl Fn(&Self) -> [&[f64]; 3]) -> f64 {
        let mut residual = std::mem::take(&mut self.residual);
        let ([along, image, shadow], weight) = (vectors(self), &self.level.smoother.reciprocal);
        let [square, product] = sum_parts(x.len(), (x, &mut residual[..]), |rows, (x, residual)| {
            x.iter_mut().zip(&along[rows.clone()]).for_each(|(x, along)| *x += length * along);
            let inputs = image[rows.clone()].iter().zip(&weight[rows.clone()]).zip(&shadow[rows]);
            residual.iter_mut().zip(inputs).fold([0.0; 2], |sums, (residual, ((image, weight), shadow))| {
                *residual -= length * image;
                [sums[0] + (*residual * weight).powi(2), sums[1] + *residual * shadow]
            })
        });
        (self.residual, self.norm) = (residual, square.sqrt());
        product
    }

    fn conjugate_step(&mut self, matrix: Rows<'_>, x: &mut [f64], carry: Option<Carry>) -> Option<Carry> {
        let n = x.len();
        if let Some(last) = carry {
            self.level.apply(matrix, &self.residual, &mut self.smoothed);
            let [overlap] = sum_parts(n, (), |rows, ()| [self.smoothed[rows.clone()].iter().zip(&self.image[rows]).map(|(a, b)| a * b).sum()]);
            let beta = overlap / last.rho;
            each_part(n, &mut self.direction[..], |rows, direction| {
                direction.iter_mut().zip(&self.smoothed[rows]).for_each(|(old, new)| *old = new - beta * *old);
            });
        } else {
            self.level.apply(matrix, &self.residual, &mut self.direction);
        }
        let [energy, projection] = sum_parts(n, &mut self.image[..], |rows, image| {
            rows.zip(image).fold([0.0; 2], |sums, (i, image)| {
                *image = matrix.dot(i, &self.direction);
                [sums[0] + self.direction[i] * *image, sums[1] + self.direction[i] * self.residual[i]]
            })
        });
        self.advance(x, projection / energy, |own| [&own.direction, &own.image, &own.image]);
        Some(Carry { rho: energy, ..Carry::default() })
    }

    /// Returns `None` to restart after a breakdown.
    fn stabilised_step(&mut self, matrix: Rows<'_>, x: &mut [f64], carry: Option<Carry>, target: f64) -> Option<Carry> {
        let n = x.len();
        let rho = if let Some(last) = carry {
            let beta = last.next_rho / last.rho * (last.alpha / last.omega);
            each_part(n, &mut self.direction[..], |rows, direction| {
                let inputs = self.residual[rows.clone()].iter().zip(&self.image[rows]);
                direction.iter_mut().zip(inputs).for_each(|(old, (new, image))| *old = new + beta * (*old - last.omega * image));
            });
            last.next_rho
        } else {
            self.shadow.resize(n, 0.0);
            self.second.resize(n, 0.0);
            let weight = &self.level.smoother.reciprocal;
            each_part(n, (&mut self.direction[..], &mut self.shadow[..]), |rows, (direction, shadow)| {
                direction.copy_from_slice(&self.residual[rows.clone()]);
                shadow.iter_mut().zip(rows).for_each(|(shadow, i)| *shadow = self.residual[i] * weight[i] * weight[i]);
            });
            self.norm * self.norm
        };
        let [_, _, overlap] = precondition(&mut self.level, matrix, &self.direction, &self.shadow, &mut self.smoothed, &mut self.image);
        let alpha = rho / overlap;
        if !alpha.is_finite() {
            return None;
        }
        self.advance(x, alpha, |own| [&own.smoothed, &own.image, &own.shadow]);
        if self.norm <= target {
            return None;
        }
        let [square, projection, _] = precondition(&mut self.level, matrix, &self.residual, &self.shadow, &mut self.smoothed, &mut self.second);
        let omega = projection / square;
        let next_rho = self.advance(x, omega, |own| [&own.smoothed, &own.second, &own.shadow]);
        (next_rho.is_normal() && omega.is_normal()).then_some(Carry { rho, alpha, omega, next_rho })
    }
}

/// Writes `smoothed ≈ A⁻¹ input` and `image = A smoothed`, and returns the image's weighted products
/// with itself and with `input`, and its product with `shadow`.
fn precondition(level: &mut Level, matrix: Rows<'_>, input: &[f64], shadow: &[f64], smoothed: &mut [f64], image: &mut [f64]) -> [f64; 3] {
    // After a lone forward sweep the product needs only the entries that the sweep left out.
    let lone = level.only_sweeps();
    if lone { level.smoother.forward(matrix, input, smoothed) } else { level.apply(matrix, input, smoothed) }
    let smoother = &level.smoother;
    sum_parts(input.len(), image, |rows, image| {
        rows.zip(image).fold([0.0; 3], |sums, (i, image)| {
            *image = if lone { input[i] + smoother.excess(matrix, i, smoothed) } else { matrix.dot(i, smoothed) };
            let weighted = *image * smoother.reciprocal[i].powi(2);
            [sums[0] + weighted * *image, sums[1] + weighted * input[i], sums[2] + *image * shadow[i]]
        })
    })
}
