//! A condition that implies the test behind `solved`, for problems in vector lanes.
//!
//! Let e_i be the violation in block i when each row is divided by its diagonal entry d. All that
//! the test measures a slack against is at least d times what it measures x_i against, so
//!
//! - the backward error is at most `max e_i / ‖x‖∞`,
//! - the local error is at most `max 2 e_i / (|x_i| + min(‖x‖∞, 1))`, and
//! - the plain residual is at most `max e_i · max(d, 1) / |b_j|` for any tight row j.
//!
//! An answer that is exact to rounding meets the limits with room to spare. So it is first tried
//! with ‖e‖₂ for each e_i, and with the denominators of a sample. That takes six operations for a
//! variable, and none is a division.

use std::ops::Range;

use super::below_rounding::RESOLUTION;
use super::residual::{Criterion, LOCAL_LIMIT};
use crate::parallel::{Mask, Pack};
use crate::problem::{LaneMatrix, LaneProblems};

/// The distance between the variables of the sample.
const STRIDE: usize = 32;
/// The backward error by which two ways to compute a slack may differ.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The share of the other two limits that is left for the same reason.
const SAFETY: f64 = 0.5;
/// A bound on the 2-norm of all violations whose squares underflow.
const UNDERFLOWED: f64 = 1e-149;

/// `Σ e_i²`. A substitution adds each variable as soon as it and its neighbours are final.
#[derive(Clone, Copy)]
pub(crate) struct SquaredViolations<P>(P);

impl<P: Pack> SquaredViolations<P> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(P::zero())
    }

    pub fn of(problems: LaneProblems<'_, P>, x: &[P]) -> Self {
        P::vectorised(
            #[inline(always)]
            move || {
                let mut sum = P::zero();
                for i in 0..x.len() {
                    let error = violation(problems, i, x);
                    sum = sum.plus_product(error, error);
                }
                Self(sum)
            },
        )
    }

    /// Adds block `i` of a tridiagonal N, given the variables i − 1, i and i + 1.
    #[inline(always)]
    pub fn add(&mut self, problems: LaneProblems<'_, P>, i: usize, x: [P; 3]) {
        let lesser = problems.fold_block(
            i,
            x[1] - problems.lower[i],
            #[inline(always)]
            |lesser, j| lesser.least(problems.band_slack(i, j, x)),
        );
        let error = problems.violation(i, x[1], lesser);
        self.0 = self.0.plus_product(error, error);
    }
}

/// In each lane, whether `x` is sure to pass at this `tolerance`. It must be within its bounds, and
/// b must be finite.
pub(crate) fn surely_pass<P: Pack>(
    problems: LaneProblems<'_, P>,
    (x, SquaredViolations(squares)): (&[P], SquaredViolations<P>),
    tolerance: f64,
) -> Mask {
    let limits = Limits::new(tolerance, problems.matrix.largest_diagonal);
    // A maximum may lose a NaN, but the sum does not.
    let mut pass: Mask =
        std::array::from_fn(|lane| lane < P::LANES && squares.lane(lane).is_finite());
    for run in &problems.matrix.runs {
        let sample = Figures::of(problems, x, (run.clone(), STRIDE), limits.local);
        let (mut margin, nearness) = P::vectorised(
            #[inline(always)]
            || {
                let error = squares.root() + P::from(UNDERFLOWED);
                let figures = Figures {
                    error,
                    local_excess: error,
                    ..sample
                };
                let size = sample.norm.greatest(P::from(1.0));
                (
                    limits.margin(&figures),
                    error.negated().plus(limits.local, size),
                )
            },
        );
        // All variables are looked at if the point is nearly exact, or if that costs little.
        let is_open = |lane: usize| {
            margin.lane(lane) < 0.0 && (nearness.lane(lane) >= 0.0 || run.len() <= STRIDE)
        };
        if (0..P::LANES).any(is_open) {
            margin = limits.margin(&Figures::of(problems, x, (run.clone(), 1), limits.local));
        }
        for (lane, pass) in pass[..P::LANES].iter_mut().enumerate() {
            *pass &= margin.lane(lane) >= 0.0;
        }
    }
    if !problems.matrix.has_one_solution && pass.contains(&true) {
        let uncertainty = uncertainty(problems, x);
        for run in &problems.matrix.runs {
            let lead = lead_over_rounding(problems, x, run.clone(), uncertainty);
            for (lane, pass) in pass[..P::LANES].iter_mut().enumerate() {
                *pass &= lead.lane(lane) > 0.0;
            }
        }
    }
    pass
}

/// The shares of the three denominators that e_i may be.
struct Limits {
    backward: f64,
    local: f64,
    plain: f64,
}

impl Limits {
    fn new(tolerance: f64, largest_diagonal: f64) -> Self {
        Self {
            backward: Criterion::Backward.limit(tolerance) - ROUNDING,
            local: SAFETY * Criterion::Local.limit(tolerance) / 2.0,
            plain: SAFETY * Criterion::Plain.limit(tolerance) / largest_diagonal.max(1.0),
        }
    }

    /// A value that is negative if a limit is missed.
    #[inline(always)]
    fn margin<P: Pack>(&self, figures: &Figures<P>) -> P {
        let floor = figures.norm.least(P::from(1.0));
        let backward = figures.error.negated().plus(self.backward, figures.norm);
        let local = figures.local_excess.negated().plus(self.local, floor);
        let plain = figures.error.negated().plus(self.plain, figures.tight_rhs);
        backward.least(local).least(plain)
    }
}

/// e_i with its sign.
#[inline(always)]
fn violation<P: Pack>(problems: LaneProblems<'_, P>, i: usize, x: &[P]) -> P {
    let lesser = (x[i] - problems.lower[i]).least(problems.least_slack(i, x));
    problems.violation(i, x[i], lesser)
}

/// In each lane, a value that is positive only if [`Problem::rows_below_rounding`] would find no
/// rows in the `run`, for a point that passes the test. `uncertainty` bounds that of its slacks.
///
/// It is 1 if no row may have its b below the rounding. Else it is the number of free variables
/// whose b is clear of that, less the number of such rows.
///
/// [`Problem::rows_below_rounding`]: crate::Problem::rows_below_rounding
fn lead_over_rounding<P: Pack>(
    problems: LaneProblems<'_, P>,
    x: &[P],
    run: Range<usize>,
    uncertainty: P,
) -> P {
    P::vectorised(
        #[inline(always)]
        move || {
            let (one, zero) = (P::from(1.0), P::zero());
            let resolved = uncertainty * P::from(RESOLUTION.recip());
            let clear = resolved.greatest(P::from(LOCAL_LIMIT * problems.matrix.largest_norm));
            let (mut above, mut below) = (zero, zero);
            for i in run {
                let least_rhs = problems.fold_block(
                    i,
                    P::from(f64::INFINITY),
                    #[inline(always)]
                    |least, j| {
                        let rhs = problems.rhs(i, j).magnitude();
                        let has_constant =
                            P::from(LOCAL_LIMIT / problems.scales[j]).if_below(rhs, one, zero);
                        below = below + resolved.if_below(rhs, zero, has_constant);
                        least.least(rhs)
                    },
                );
                above =
                    above + problems.if_free(i, x[i], clear.if_below(least_rhs, one, zero), zero);
            }
            below.if_below(P::from(0.5), one, above - below)
        },
    )
}

/// A bound on the error of the slacks at `x`, from their violation or from rounding.
fn uncertainty<P: Pack>(problems: LaneProblems<'_, P>, x: &[P]) -> P {
    let Figures { error, norm, .. } = Figures::of(problems, x, (0..x.len(), 1), 0.0);
    let LaneMatrix {
        largest_diagonal,
        largest_norm,
        ..
    } = *problems.matrix;
    (error * P::from(largest_diagonal.max(1.0))).plus(ROUNDING * largest_norm, norm)
}

/// The largest values among some variables.
#[derive(Clone, Copy)]
struct Figures<P: Pack> {
    /// Of e_i, and of `e_i − share · |x_i|`.
    error: P,
    local_excess: P,
    /// Of `|x_i|`, and of `|b_j|` in the tight rows.
    norm: P,
    tight_rhs: P,
}

impl<P: Pack> Figures<P> {
    fn of(
        problems: LaneProblems<'_, P>,
        x: &[P],
        (run, stride): (Range<usize>, usize),
        share: f64,
    ) -> Self {
        P::vectorised(
            #[inline(always)]
            move || {
                let [mut error, mut local_excess, mut norm, mut tight_rhs] = [P::zero(); 4];
                for i in run.step_by(stride) {
                    let own = violation(problems, i, x).magnitude();
                    error = error.greatest(own);
                    local_excess = local_excess.greatest(own.plus(-share, x[i].magnitude()));
                    norm = norm.greatest(x[i].magnitude());
                    tight_rhs = problems.fold_block(
                        i,
                        tight_rhs,
                        #[inline(always)]
                        |largest, j| {
                            let rhs = problems.rhs(i, j).magnitude();
                            let limit = rhs * P::from(SAFETY * LOCAL_LIMIT * problems.scales[j]);
                            let slack = problems.slack(i, j, x).magnitude();
                            largest.greatest(slack.if_below(limit, rhs, P::zero()))
                        },
                    );
                }
                Self {
                    error,
                    local_excess,
                    norm,
                    tight_rhs,
                }
            },
        )
    }
}
