//! The size of each row's terms, `Σ_c |F′_jc x_c|`, as far as values of F bear it out.
//!
//! A change of x by a share δ of itself changes row j by up to δ times those terms, if F is nearly
//! linear that far. Near a pole, at a multiple root, or with a wrong Jacobian it is not. So F is
//! evaluated after one such change.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::{finite_or_zero, max_abs};
use crate::stop::Stopped;
use crate::verify::residual::LOCAL_LIMIT;

/// The rounding of a row is at most this share of its terms.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A row counts as linear along a step h if its change differs from `F′ h` by at most this share of
/// `Σ |F′_jc h_c|`. It is well below 1/e, the share that a Newton step leaves of an exponential.
const LINEAR: f64 = 0.1;

pub(super) struct Terms {
    /// `Σ_c |F′_jc x_c|` in a row that is linear that far. Any other has no terms to excuse a residual.
    pub own: Vec<f64>,
    /// The same with [`Terms::size`] in place of `|x_c|`. A row that is not linear has its measured
    /// change over δ for the first part.
    pub local: Vec<f64>,
    /// `min(‖x‖∞, 1)`.
    floor: f64,
}

impl Terms {
    pub fn at(evaluator: &Evaluator<'_>, at: &Linearisation) -> Result<Self, Stopped> {
        // Unequal steps keep the errors of a row's entries from cancelling.
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let step = |(i, &x): (usize, &f64)| {
            let sign = if random.random() { 1.0 } else { -1.0 };
            let share = sign * random.random_range(0.5..1.0) * LOCAL_LIMIT;
            evaluator.shape.step_within(i, x, share * x)
        };
        let moved: Vec<f64> = at.x.iter().enumerate().map(step).collect();
        let changes = changes(evaluator, at, &moved)?;
        let is_linear = |j: usize| changes[j].is_linear_within(0.0) && changes[j].terms.is_normal();
        let mut own = at.terms(f64::abs);
        parallel::update(&mut own, |j, terms| *terms *= f64::from(is_linear(j)));
        let floor = max_abs(&at.x).min(1.0);
        let mut local = at.terms(|x| (floor - x.abs()).max(0.0));
        parallel::update(&mut local, |j, terms| {
            let measured = finite_or_zero(changes[j].measured.abs() / LOCAL_LIMIT);
            *terms += if is_linear(j) { own[j] } else { measured };
        });
        Ok(Self { own, local, floor })
    }

    /// The size of a variable with this `value`. It has a floor, since a variable that is 0 in the
    /// solution keeps the rounding of the others.
    pub fn size(&self, value: f64) -> f64 {
        value.abs().max(self.floor)
    }
}

/// The change of a row along a step h.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    pub measured: f64,
    /// `F′ h` and `Σ |F′_jc h_c|`, over the finite entries.
    predicted: f64,
    pub terms: f64,
}

impl Change {
    /// Whether the Jacobian has predicted it, apart from this much `noise`.
    pub fn is_linear_within(self, noise: f64) -> bool {
        (self.measured - self.predicted).abs() <= LINEAR * self.terms + noise
    }
}

/// The change of each row on the way to a `moved` point.
pub(super) fn changes(
    evaluator: &Evaluator<'_>,
    at: &Linearisation,
    moved: &[f64],
) -> Result<Vec<Change>, Stopped> {
    let slack = evaluator.probe(moved)?;
    let rows = at.rows();
    let mut changes = vec![Change::default(); slack.len()];
    let step = parallel::map(moved.len(), |c| moved[c] - at.x[c]);
    let term = |v: f64, step: f64| [finite_or_zero(v) * step, (finite_or_zero(v) * step).abs()];
    rows.fill(
        &mut changes,
        #[inline(always)]
        |j| {
            let [predicted, terms] = rows.sums(j, &step, term);
            Change {
                measured: slack[j] - at.slack[j],
                predicted,
                terms,
            }
        },
    );
    Ok(changes)
}
