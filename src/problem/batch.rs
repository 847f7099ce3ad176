//! Many problems of one shape.

use super::definition::{Problem, check_bounds};
use super::error::{ProblemError, check_vector};

/// Problems with the same blocks. They share all data of one [`Problem`], except what is given for
/// each of them.
///
/// An array for the batch holds the values of one problem after another, or of one that serves for
/// all.
///
/// ```
/// use vlcp::{Batch, Problem, Settings};
///
/// let shared = Problem::dense(&[2.0], vec![0.0], &[1])?;
/// let batch = Batch::new(&shared, 3).with_q(&[-2.0, -4.0, 1.0])?;
/// let solutions = batch.solve(None, &Settings::default())?;
/// assert_eq!([0, 1, 2].map(|k| solutions[k].x[0]), [1.0, 2.0, 0.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    pub(crate) shared: &'a Problem,
    pub(crate) count: usize,
    pub(crate) q: Each<'a>,
    pub(crate) lower: Each<'a>,
    pub(crate) upper: Each<'a>,
    /// N row after row, if it is not shared.
    pub(crate) matrices: Option<Each<'a>>,
}

/// A vector for each problem of a batch, or one for all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Each<'a> {
    values: &'a [f64],
    length: usize,
}

impl<'a> Each<'a> {
    fn for_all(values: &'a [f64]) -> Self {
        let length = values.len();
        Self { values, length }
    }

    /// The vector of problem `k`.
    pub fn of(self, k: usize) -> &'a [f64] {
        if self.is_shared() {
            return self.values;
        }
        &self.values[k * self.length..][..self.length]
    }

    fn is_shared(self) -> bool {
        self.values.len() == self.length
    }
}

impl<'a> Batch<'a> {
    /// So many copies of the `shared` problem.
    pub fn new(shared: &'a Problem, count: usize) -> Self {
        Self {
            shared,
            count,
            q: Each::for_all(shared.q()),
            lower: Each::for_all(shared.lower()),
            upper: Each::for_all(shared.upper()),
            matrices: None,
        }
    }

    /// The same batch with this `q`.
    pub fn with_q(self, q: &'a [f64]) -> Result<Self, ProblemError> {
        let q = self.finite("q", q, self.shared.row_count())?;
        Ok(Self { q, ..self })
    }

    /// The same batch with these bounds. A magnitude of 1e20 or more is no bound.
    pub fn with_bounds(self, lower: &'a [f64], upper: &'a [f64]) -> Result<Self, ProblemError> {
        let lower = self.each("lower", lower, self.shared.variables())?;
        let upper = self.each("upper", upper, self.shared.variables())?;
        let are_shared = lower.is_shared() && upper.is_shared();
        self.check(are_shared, |k| check_bounds(lower.of(k), upper.of(k)))?;
        Ok(Self {
            lower,
            upper,
            ..self
        })
    }

    /// The same batch with these dense matrices in place of N, each row after row.
    pub fn with_dense_matrices(self, values: &'a [f64]) -> Result<Self, ProblemError> {
        let places = self.shared.row_count() * self.shared.variables();
        let matrices = Some(self.finite("N", values, places)?);
        Ok(Self { matrices, ..self })
    }

    /// The number of problems.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The `values` as finite vectors of this `length`.
    pub(crate) fn finite<'b>(
        &self,
        what: &'static str,
        values: &'b [f64],
        length: usize,
    ) -> Result<Each<'b>, ProblemError> {
        let each = self.each(what, values, length)?;
        self.check(each.is_shared(), |k| check_vector(what, each.of(k), length))?;
        Ok(each)
    }

    /// Problem `k`. It is written over the `last` one that was loaded from this batch, which spares
    /// the copy of a shared N.
    pub(crate) fn load(&self, k: usize, last: Option<Problem>) -> Result<Problem, ProblemError> {
        let mut problem = match self.matrices {
            Some(all) => {
                Problem::dense(all.of(k), self.q.of(k).into(), &self.shared.block_sizes())?
            }
            None => last.unwrap_or_else(|| self.shared.clone()),
        };
        problem.set_q(self.q.of(k))?;
        problem.with_bounds(self.lower.of(k), self.upper.of(k))
    }

    fn each<'b>(
        &self,
        what: &'static str,
        values: &'b [f64],
        length: usize,
    ) -> Result<Each<'b>, ProblemError> {
        let (found, expected) = (values.len(), length.saturating_mul(self.count));
        if found != length && found != expected {
            return Err(ProblemError::Length {
                what,
                expected,
                found,
            });
        }
        Ok(Each { values, length })
    }

    /// Checks each problem's data, or just once if they `are_shared`.
    fn check(
        &self,
        are_shared: bool,
        check: impl Fn(usize) -> Result<(), ProblemError>,
    ) -> Result<(), ProblemError> {
        if are_shared {
            return check(0);
        }
        (0..self.count).try_for_each(|index| {
            check(index).map_err(|cause| ProblemError::InBatch {
                index,
                cause: Box::new(cause),
            })
        })
    }
}
