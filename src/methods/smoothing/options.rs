//! The options of the entropy path.

use crate::methods::newton::{Conditioning, LinearOptions};

/// The later ones halve the fall of μ, for where the path bends sharply.
const MU_FACTORS: [f64; 11] = [
    0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 0.87, 0.94, 0.97, 0.985, 0.993,
];

/// A step of a millionth would gain nothing.
const PATIENT_HALVINGS: i32 = 20;

/// The defaults are for data of order 1, and for a run in which another method waits for its turn.
#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub linear: LinearOptions<'a>,
    pub conditioning: Conditioning,
    /// Slacks are multiplied by `‖N̄⁻¹‖` to this power. At about ½ they lie halfway between their
    /// own size and that of x, so that one μ smooths both.
    pub balancing_power: f64,
    /// β of the neighbourhood (8), over √n. It is below ln 2, which is H_i / μ at a tie.
    pub width: f64,
    /// The factors on μ that a prediction tries, from the smallest. Each costs one evaluation of H.
    pub mu_factors: &'static [f64],
    /// The path ends with μ at this share of its first value, where rounding hides the smoothing.
    pub least_mu: f64,
    /// The first proximal weight on a singular matrix, where it has to bound the steps. It falls in
    /// proportion to μ.
    pub singular_proximal: f64,
    /// The same times `‖N̄⁻¹‖` on a nonsingular one, which changes its steps by this share at most.
    pub nonsingular_proximal: f64,
    /// It stays above rounding, since weights that underflow can make any Jacobian singular.
    pub least_proximal: f64,
    /// The relative residual of each solve, far below what the neighbourhood allows.
    pub forcing: f64,
    /// Armijo's rule: a step of length θ must leave `(1 − this · θ) ‖H‖`.
    pub sufficient_decrease: f64,
    /// There ‖H‖ is the greatest of so many last values at the same μ.
    pub memory: usize,
    /// So many θ are tried, each half the last. Below an eighth, the steps back to the path would cost
    /// more factorisations than the interior-point method takes in all.
    pub most_halvings: i32,
    /// The finish is tried once at most this share of the blocks changes its least entry.
    pub settled_share: f64,
    /// One that failed is tried again when μ has fallen to this share, as by one long step.
    pub finish_retry: f64,
    /// The most steps. Even with the mildest of the factors, μ falls by 1e-7 in so many.
    pub most_steps: usize,
    /// The path is given up after so many steps in a row that leave μ as it is.
    pub patience: usize,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            linear: LinearOptions::default(),
            conditioning: Conditioning::Singular,
            balancing_power: 0.55,
            width: 0.4,
            mu_factors: &MU_FACTORS[..6],
            least_mu: 1e-14,
            singular_proximal: 0.1,
            nonsingular_proximal: 1e-3,
            least_proximal: 1e-13,
            forcing: 1e-3,
            sufficient_decrease: 1e-3,
            memory: 1,
            most_halvings: 4,
            settled_share: 0.005,
            finish_retry: 0.03,
            most_steps: 60,
            patience: 6,
        }
    }
}

impl Options<'_> {
    /// For a nonlinear function, whose path bends more. It gets no proximal term, since that would
    /// depend on the sign with which each equation was written.
    pub fn nonlinear() -> Self {
        Self {
            singular_proximal: 0.0,
            forcing: 1e-6,
            memory: 5,
            most_halvings: PATIENT_HALVINGS,
            most_steps: 120,
            patience: 40,
            ..Self::default()
        }
    }

    /// For a run in which no other method waits for its turn.
    pub fn patient(self) -> Self {
        Self {
            mu_factors: &MU_FACTORS,
            most_halvings: PATIENT_HALVINGS,
            most_steps: 300,
            patience: 40,
            ..self
        }
    }
}
