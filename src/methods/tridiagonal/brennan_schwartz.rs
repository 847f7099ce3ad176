//! Brennan and Schwartz's method, in vector lanes.
//!
//! It eliminates from one end as if there were no bounds, and projects each value onto them during
//! the substitution. So all problems and all steps share one factorisation. For an M-matrix the
//! result is exact if the variables on a bound are an interval at the other end, as for a put or a
//! call (Jaillet, Lamberton and Lapeyre, Acta Appl. Math. 21, 1990). The caller tests it.

use super::substitution::{End, substitute};
use crate::parallel::Pack;
use crate::problem::{Band, LaneProblems};
use crate::verify::SquaredViolations;

/// The factors of a square, diagonally dominant matrix.
pub(crate) struct BrennanSchwartz {
    from: End,
    rows: Vec<Eliminated>,
}

/// The row `x_i = y_i + onward · x_next`, where `y_i = scale · b_i + carried · y_previous`.
#[derive(Clone, Copy, Default)]
struct Eliminated {
    scale: f64,
    carried: f64,
    onward: f64,
}

impl BrennanSchwartz {
    pub fn new(bands: &[Band], from: End) -> Self {
        let n = bands.len();
        let mut rows = vec![Eliminated::default(); n];
        let mut onward = 0.0;
        for k in 0..n {
            let i = from.variable(k, n);
            let Band { left, right, scale } = bands[i];
            let [to_previous, _, to_next] = from.ascending([left, 1.0, right]);
            let pivot = 1.0 + to_previous * onward;
            onward = -to_next / pivot;
            rows[i] = Eliminated {
                scale: scale / pivot,
                carried: -to_previous / pivot,
                onward,
            };
        }
        Self { from, rows }
    }

    /// Writes a point within the bounds to `x`.
    pub fn solve<P: Pack>(
        &self,
        problems: LaneProblems<'_, P>,
        x: &mut [P],
    ) -> SquaredViolations<P> {
        // Each end gets loops of its own.
        P::vectorised(
            #[inline(always)]
            move || match self.from {
                End::First => self.solve_from(End::First, problems, x),
                End::Last => self.solve_from(End::Last, problems, x),
            },
        )
    }

    #[inline(always)]
    fn solve_from<P: Pack>(
        &self,
        from: End,
        problems: LaneProblems<'_, P>,
        x: &mut [P],
    ) -> SquaredViolations<P> {
        let (rows, mut previous) = (&self.rows[..], P::zero());
        for k in 0..x.len() {
            let i = from.variable(k, x.len());
            previous = (problems.rhs[i] * P::from(rows[i].scale)).plus(rows[i].carried, previous);
            x[i] = previous;
        }
        substitute(problems, x, from, |i| P::from(rows[i].onward))
    }
}
