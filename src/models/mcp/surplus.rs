//! Sets aside the equations that a model has beyond its unpaired variables.
//!
//! One that follows from the others, as a market's does by Walras' law, has a weight in a left null
//! vector of the Jacobian wherever those others hold. The equations that remain then have full rank.
//! Those that are set aside become side constraints, so `solved` needs them too.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::model::{Kind, MixedModel, Role};
use crate::linalg::{Backend, least_squares};
use crate::sparse::{Csr, argmin, finite_or_zero};
use crate::stop::Stop;

/// Each takes a least-squares solve. A model with more is far more likely to lack variables.
pub(super) const MOST_SURPLUS: usize = 20;

/// The Jacobian is taken up to this share of its size off the start, where many entries may vanish.
const SPREAD: f64 = 0.01;

impl MixedModel {
    /// Sets so many equations aside, by the Jacobian near the start. `None` if the least squares fail.
    pub(super) fn set_surplus_aside(&mut self, count: usize) -> Option<()> {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let near = |(i, x): (usize, f64)| {
            let step = SPREAD * size(x) * random.random::<f64>();
            let ahead = self.clamp(i, x + step);
            if ahead == x {
                self.clamp(i, x - step)
            } else {
                ahead
            }
        };
        let x: Vec<f64> = self
            .start_within_bounds()
            .into_iter()
            .enumerate()
            .map(near)
            .collect();
        self.set_aside_at(&x, count)
    }

    /// The model with the surplus that the Jacobian at `x` shows, and that start, unless it is the same
    /// surplus. Far from any solution the first choice may have been an equation that is needed.
    pub(super) fn with_other_surplus(&self, x: &[f64]) -> Option<Self> {
        if self.surplus.is_empty() || self.is_linear() {
            return None;
        }
        let mut other = self.clone();
        for j in std::mem::take(&mut other.surplus) {
            other.stated.roles[j] = Role::Equation;
        }
        other.set_aside_at(x, self.surplus.len())?;
        other.set_start(x).ok()?;
        (other.surplus != self.surplus).then_some(other)
    }

    fn set_aside_at(&mut self, x: &[f64], count: usize) -> Option<()> {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        for _ in 0..count {
            let (equations, gradients) = self.gradients(x);
            let rows = gradients.rows();
            // The residual of least squares is a left null vector.
            let targets: Vec<f64> = equations
                .iter()
                .map(|_| random.random_range(1.0..2.0))
                .collect();
            let nearest = least_squares(rows, &targets, Backend::Auto, &Stop::default()).ok()?;
            let weight = |k: usize| (rows.dot(k, &nearest.x) - targets[k]).abs();
            let j = equations[argmin(0..equations.len(), |k| -weight(k)).0];
            self.stated.roles[j] = Role::Side(0.0, 0.0);
            self.surplus.push(j);
        }
        self.surplus.sort_unstable();
        Some(())
    }

    /// The equations, each with its gradient at `x` in the unpaired variables. A variable has the unit
    /// of its size, and a gradient a 1-norm of 1.
    fn gradients(&self, x: &[f64]) -> (Vec<usize>, Csr) {
        let (equations, jacobian): (Vec<usize>, _) = (self.equations().collect(), self.jacobian(x));
        let mut gradients = Csr::with_width(self.variables());
        for &j in &equations {
            let unpaired = jacobian
                .rows()
                .row(j)
                .filter(|&(i, _)| self.kinds[i] == Kind::Unpaired);
            let terms = unpaired.map(|(i, v)| (i, finite_or_zero(v * size(x[i]))));
            let norm: f64 = terms.clone().map(|term| term.1.abs()).sum();
            gradients.extend(terms.map(|(i, v)| (i, finite_or_zero(v / norm))));
            gradients.end_row();
        }
        (equations, gradients)
    }
}

fn size(value: f64) -> f64 {
    if value == 0.0 { 1.0 } else { value.abs() }
}
