//! Policy evaluation by relative value iteration, for a chain that mixes rapidly.
//!
//! With the residuals ρ of the policy's equations, a pass corrects g by `γ = ρ_k + P_k δ` in a
//! reference state k, and h by `δ ← ρ − γ + P δ`. The error falls like the second eigenvalue of P.

use std::ops::Range;

use super::iterate::Iterate;
use super::options::{Options, RelaxationOptions};
use crate::linalg::DoubleSell;
use crate::parallel::{self, set_length};
use crate::problem::Mdp;
use crate::sparse::{greatest, sample};
use crate::stop::{Stop, Stopped};

#[derive(Default)]
pub(super) struct Relaxation {
    matrix: DoubleSell,
    residuals: Vec<f64>,
    /// δ and a 0, and `P δ`.
    correction: Vec<f64>,
    product: Vec<f64>,
}

impl Relaxation {
    /// Brings the error of the policy's equations down to `goal`. Returns `false` and changes
    /// nothing if that is slow, as on a chain that is periodic or has several closed classes.
    pub fn run(
        &mut self,
        mdp: Mdp<'_>,
        iterate: &mut Iterate,
        (goal, options): (f64, &Options),
        relaxation: &RelaxationOptions,
        stop: &Stop,
    ) -> Result<bool, Stopped> {
        let n = mdp.states();
        let reference = median_state(&iterate.bias);
        self.matrix.store(mdp.transitions, n, |state| {
            Some(iterate.policy[state] as usize)
        });
        set_length(&mut self.product, self.matrix.padded_height());
        set_length(&mut self.residuals, n);
        parallel::fill(&mut self.residuals, |state| iterate.residual(mdp, state));
        self.correction.clear();
        self.correction.resize(n + 1, 0.0);
        self.product.fill(0.0);

        let mut halving = Halving::new(relaxation);
        loop {
            let (error, gain) = self.update(iterate, reference, options);
            if error <= goal {
                iterate.gain = gain;
                parallel::update(&mut iterate.bias, |state, bias| {
                    *bias += self.correction[state]
                });
                iterate.normalise(reference);
                return Ok(true);
            }
            if !halving.goes_on(error) {
                return Ok(false);
            }
            stop.check()?;
            self.matrix.multiply(&self.correction, &mut self.product);
        }
    }

    /// Sets δ from the last product. Returns its largest change over the size of h, and the gain.
    fn update(&mut self, iterate: &Iterate, reference: usize, options: &Options) -> (f64, f64) {
        let change_of_gain = self.residuals[reference] + self.product[reference];
        let gain = iterate.gain + change_of_gain;
        let size_of_gain = options.size_of_gain(gain);
        let update = |states: Range<usize>, correction: &mut [f64]| {
            let mut error = 0.0;
            for (state, old) in states.zip(correction) {
                let new = self.residuals[state] - change_of_gain + self.product[state];
                let size = (iterate.bias[state] + new).abs() + size_of_gain;
                error = greatest((new - *old).abs() / size, error);
                *old = new;
            }
            error
        };
        let n = self.residuals.len();
        let error = parallel::reduce(n, &mut self.correction[..n], update, f64::max);
        (error, gain)
    }
}

/// Watches whether an iteration halves its error often enough.
pub(super) struct Halving {
    period: usize,
    passes: usize,
    before: f64,
}

impl Halving {
    pub fn new(options: &RelaxationOptions) -> Self {
        Self {
            period: options.passes_to_halve,
            passes: 0,
            before: f64::INFINITY,
        }
    }

    /// Takes in the `error` after a pass.
    pub fn goes_on(&mut self, error: f64) -> bool {
        let is_due = self.passes.is_multiple_of(self.period);
        self.passes += 1;
        !is_due || error < 0.5 * std::mem::replace(&mut self.before, error)
    }
}

/// A state with about the median `bias`, and so not one whose bias is a huge penalty.
fn median_state(bias: &[f64]) -> usize {
    let mut states: Vec<usize> = sample(bias.len()).collect();
    let middle = states.len() / 2;
    *states
        .select_nth_unstable_by(middle, |&a, &b| bias[a].total_cmp(&bias[b]))
        .1
}
