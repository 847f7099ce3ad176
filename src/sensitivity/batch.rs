//! Gradients for all problems of a batch.

use std::time::Instant;

use super::tangent::{Solved, Tangent, add_by_values};
use crate::driver::{Settings, SolveError};
use crate::problem::{Batch, Problem};

/// The gradients of a function of the solutions of a [`Batch`]. Each vector but `values` holds
/// those of one problem after another, so for data that all share they are to be added up.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BatchGradient {
    /// With respect to q. That with respect to the entry (j, c) of a problem's N is `q[j] · x[c]`.
    pub q: Vec<f64>,
    /// With respect to the stored values of a shared N, in the order of `matrix().data()`. It is
    /// empty if each problem has its own.
    pub values: Vec<f64>,
    /// With respect to the lower bounds.
    pub lower: Vec<f64>,
    /// With respect to the upper bounds.
    pub upper: Vec<f64>,
    /// The problems whose solution has a tie, and so a kink. Their gradients hold on the side where
    /// [`Solution::active`](crate::Solution::active) stays as it is.
    pub degenerate: Vec<usize>,
}

impl Batch<'_> {
    /// The gradients of a function that has this `gradient` in the solutions `x`. Both hold the
    /// values of one problem after another.
    ///
    /// It is an error if some x does not solve its problem or is not isolated, unless the gradient
    /// in it is 0.
    ///
    /// ```
    /// use vlcp::{Batch, Problem, Settings};
    ///
    /// // The first x is −q / 2, and the second lies on its lower bound.
    /// let shared = Problem::dense(&[2.0], vec![0.0], &[1])?;
    /// let batch = Batch::new(&shared, 2).with_q(&[-6.0, 1.0])?;
    /// let found = batch.adjoint(&[3.0, 0.0], &[1.0, 1.0], &Settings::default())?;
    /// assert_eq!((found.q, found.lower), (vec![-0.5, 0.0], vec![0.0, 1.0]));
    /// assert_eq!(found.values, [-1.5]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn adjoint(
        &self,
        x: &[f64],
        gradient: &[f64],
        settings: &Settings,
    ) -> Result<BatchGradient, SolveError> {
        let (m, n) = self.shared.matrix().shape();
        let x = self.finite("x", x, n)?;
        let gradient = self.finite("the gradient", gradient, n)?;
        let mut stop = settings.stop(Instant::now());
        stop.deadline = None;
        let of_one = |k: usize, problem: &Problem| {
            if stop.check().is_err() {
                return Err(SolveError::NoDerivative("the run was interrupted"));
            }
            if gradient.of(k).iter().all(|&value| value == 0.0) {
                return Ok(([m, n, n].map(|length| vec![0.0; length]), false));
            }
            let solved = Solved {
                problem,
                x: x.of(k),
                settings,
            };
            let mut tangent = Tangent::new(solved)?;
            let gradients = tangent.adjoint(solved, gradient.of(k))?;
            Ok((gradients, !tangent.degenerate.is_empty()))
        };
        let mut all = BatchGradient::default();
        let shared = self.matrices.is_none().then(|| self.shared.rows());
        all.values = vec![0.0; shared.map_or(0, |rows| rows.values.len())];
        for (k, found) in self.for_each(settings, of_one)?.into_iter().enumerate() {
            let ([q, lower, upper], is_degenerate) = found;
            if let Some(rows) = shared {
                add_by_values(rows, &q, x.of(k), &mut all.values);
            }
            all.q.extend(q);
            all.lower.extend(lower);
            all.upper.extend(upper);
            all.degenerate.extend(is_degenerate.then_some(k));
        }
        Ok(all)
    }
}
