//! The size of each row's terms, `Σ_c |F′_jc| size_c`, as far as values of F bear it out.
//!
//! A change of x by a share δ of its size changes row j by up to δ times those terms, if F is
//! nearly linear that far. Near a pole, at a root of a fractional power, or with a wrong Jacobian
//! it is not. So F is evaluated after one such change.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::finite_or_zero;
use crate::stop::Stopped;
use crate::verify::residual::LOCAL_LIMIT;

/// A row counts as linear if its change differs from `F′ h` by at most this share of
/// `Σ |F′_jc h_c|`.
const LINEAR: f64 = 0.5;

/// The terms with `size_c = max(|x_c|, floor)` in the rows that are linear that far. Any other row
/// gets those with `size_c = |x_c|` on the same condition, or else its measured change over δ.
pub(super) fn confirmed(
    evaluator: &Evaluator<'_>,
    at: &Linearisation,
    floor: f64,
) -> Result<Vec<f64>, Stopped> {
    let mut terms = at.terms(|x| x.abs().max(floor));
    let wide = changes(evaluator, at, floor)?;
    if wide.iter().all(|change| change.is_linear) {
        return Ok(terms);
    }
    let narrow = changes(evaluator, at, 0.0)?;
    let own = at.terms(f64::abs);
    for j in (0..terms.len()).filter(|&j| !wide[j].is_linear) {
        terms[j] = match narrow[j] {
            change if change.is_linear => own[j],
            change if change.size.is_finite() => change.size / LOCAL_LIMIT,
            _ => 0.0,
        };
    }
    Ok(terms)
}

#[derive(Clone, Copy, Default)]
struct Change {
    size: f64,
    is_linear: bool,
}

/// The change of each row when each variable moves by up to δ `max(|x_c|, floor)`.
fn changes(
    evaluator: &Evaluator<'_>,
    at: &Linearisation,
    floor: f64,
) -> Result<Vec<Change>, Stopped> {
    // Unequal steps keep the errors of a row's entries from cancelling.
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let step = |(i, &x): (usize, &f64)| {
        let sign = if random.random() { 1.0 } else { -1.0 };
        let share = sign * random.random_range(0.5..1.0) * LOCAL_LIMIT;
        evaluator
            .shape
            .step_within(i, x, share * x.abs().max(floor))
    };
    let moved: Vec<f64> = at.x.iter().enumerate().map(step).collect();
    let slack = evaluator.probe(&moved)?;
    let rows = at.rows();
    let mut changes = vec![Change::default(); slack.len()];
    parallel::fill(&mut changes, |j| {
        let (predicted, largest) = rows.fold(j, (0.0, 0.0), |(sum, largest), c, v| {
            let term = finite_or_zero(v) * (moved[c] - at.x[c]);
            (sum + term, largest + term.abs())
        });
        let measured = slack[j] - at.slack[j];
        Change {
            size: measured.abs(),
            is_linear: (measured - predicted).abs() <= LINEAR * largest,
        }
    });
    Ok(changes)
}
