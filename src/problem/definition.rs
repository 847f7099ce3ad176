//! The problem itself: blocks in CSR, q and the bounds, validated on the way in.

use std::ops::Range;

use sprs::{CsMatI, SpIndex};

use super::error::{ProblemError, check_length, check_vector};
use super::matrix::{Matrix, check_size, from_dense, narrow, rows_of};
use super::parts::{LazyParts, Parts};
use crate::parallel::vectorised;
use crate::sparse::{Csr, Fields, PREFETCHED, Rows, are_finite};

/// A bound of this magnitude or more is no bound.
const NO_BOUND: f64 = 1e20;

/// `bound`, or `none` if it is so large that it stands for no bound.
pub(crate) fn bound_or(bound: f64, none: f64) -> f64 {
    if bound.abs() >= NO_BOUND { none } else { bound }
}

fn read_bounds((&lower, &upper): (&f64, &f64)) -> (f64, f64) {
    (
        bound_or(lower, f64::NEG_INFINITY),
        bound_or(upper, f64::INFINITY),
    )
}

/// Checks that no bound is NaN, and that no lower one lies above its upper one.
pub(super) fn check_bounds(lower: &[f64], upper: &[f64]) -> Result<(), ProblemError> {
    let pairs = || lower.iter().zip(upper).map(read_bounds);
    let is_ordered = |(lower, upper): (f64, f64)| lower <= upper;
    if vectorised(
        #[inline(always)]
        || pairs().fold(true, |all, pair| all & is_ordered(pair)),
    ) {
        return Ok(());
    }
    let index = pairs().take_while(|&pair| is_ordered(pair)).count();
    let (lower, upper) = read_bounds((&lower[index], &upper[index]));
    Err(if lower > upper {
        ProblemError::CrossedBounds {
            index,
            lower,
            upper,
        }
    } else {
        ProblemError::VectorEntry {
            what: if lower.is_nan() { "lower" } else { "upper" },
            index,
            value: f64::NAN,
        }
    })
}

/// A vertical linear complementarity problem with bounds.
///
/// N is m × n and cut into n blocks of consecutive rows. With `s = N x + q`, a solution has
/// `max(x_i − upper_i, min(x_i − lower_i, s of block i)) = 0` for every i. The bounds are 0 and
/// +∞ unless set.
///
/// ```
/// use vlcp::{Problem, sprs::CsMat};
///
/// // One variable and two rows: min(x, x − 1, 2x − 3) = 0.
/// let matrix = CsMat::new((2, 1), vec![0, 1, 2], vec![0, 0], vec![1.0, 2.0]);
/// let problem = Problem::new(matrix, vec![-1.0, -3.0], &[2])?;
/// assert!(problem.residual(&[1.5])?.passes(1e-12));
/// # Ok::<(), vlcp::ProblemError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub(super) matrix: Matrix,
    pub(super) q: Vec<f64>,
    pub(super) starts: Vec<u32>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) parts: LazyParts,
    pub(super) fields: Option<Box<Fields>>,
}

impl Problem {
    /// A problem whose block i has `blocks[i]` rows. `matrix` may be CSR or CSC with any index
    /// type.
    pub fn new<I: SpIndex, P: SpIndex>(
        matrix: CsMatI<f64, I, P>,
        q: Vec<f64>,
        blocks: &[usize],
    ) -> Result<Self, ProblemError> {
        Self::with_matrix(matrix.shape(), || narrow(matrix), q, blocks)
    }

    /// [`Problem::new`] for a matrix of this shape, which is made once the rest is known to fit it.
    pub(crate) fn with_matrix(
        (rows, columns): (usize, usize),
        matrix: impl FnOnce() -> Result<Matrix, ProblemError>,
        q: Vec<f64>,
        blocks: &[usize],
    ) -> Result<Self, ProblemError> {
        check_vector("q", &q, rows)?;
        check_length("blocks", blocks.len(), columns)?;
        if let Some(block) = blocks.iter().position(|&size| size == 0) {
            return Err(ProblemError::EmptyBlock { block });
        }
        let total = blocks
            .iter()
            .fold(0usize, |sum, &size| sum.saturating_add(size));
        if total != rows {
            return Err(ProblemError::BlockTotal { total, rows });
        }
        let matrix = matrix()?;
        let ends = blocks.iter().scan(0, |end, &size| {
            *end += size as u32;
            Some(*end)
        });
        let starts = std::iter::once(0).chain(ends).collect();
        let lower = vec![0.0; columns];
        let upper = vec![f64::INFINITY; columns];
        let problem = Self {
            matrix,
            q,
            starts,
            lower,
            upper,
            parts: LazyParts::default(),
            fields: None,
        };
        problem.check_values(problem.matrix.data())?;
        Ok(problem)
    }

    /// An ordinary LCP: `matrix` is square and every block has one row.
    pub fn lcp<I: SpIndex, P: SpIndex>(
        matrix: CsMatI<f64, I, P>,
        q: Vec<f64>,
    ) -> Result<Self, ProblemError> {
        let (rows, columns) = matrix.shape();
        if rows != columns {
            return Err(ProblemError::NotSquare { rows, columns });
        }
        check_length("q", q.len(), rows)?;
        Self::new(matrix, q, &vec![1; rows])
    }

    /// A problem from a dense N, given row after row. It has a row for each value of `q` and a
    /// column for each block.
    ///
    /// ```
    /// let problem = vlcp::Problem::dense(&[2.0, 1.0, 1.0, 3.0], vec![-1.0, 1.0], &[1, 1])?;
    /// assert_eq!(problem.slack(&[0.5, 0.0])?, [0.0, 1.5]);
    /// # Ok::<(), vlcp::ProblemError>(())
    /// ```
    pub fn dense(values: &[f64], q: Vec<f64>, blocks: &[usize]) -> Result<Self, ProblemError> {
        check_length("values", values.len(), q.len().saturating_mul(blocks.len()))?;
        let shape = (q.len(), blocks.len());
        Self::with_matrix(shape, || from_dense(values, shape), q, blocks)
    }

    /// A problem from square matrices and their vectors: block i holds row i of each.
    pub fn stacked<I: SpIndex, P: SpIndex>(
        parts: Vec<(CsMatI<f64, I, P>, Vec<f64>)>,
    ) -> Result<Self, ProblemError> {
        let n = parts
            .first()
            .ok_or_else(|| ProblemError::Stack("none was given".into()))?
            .0
            .cols();
        let mut squares = Vec::with_capacity(parts.len());
        for (k, (matrix, q)) in parts.into_iter().enumerate() {
            if matrix.shape() != (n, n) {
                let (rows, columns) = matrix.shape();
                return Err(ProblemError::Stack(format!(
                    "matrix {} is {rows} x {columns}, not {n} x {n}",
                    k + 1
                )));
            }
            if q.len() != n {
                return Err(ProblemError::Stack(format!(
                    "vector {} has {} values, not {n}",
                    k + 1,
                    q.len()
                )));
            }
            squares.push((narrow(matrix)?, q));
        }
        check_size(
            n * squares.len(),
            squares.iter().map(|(matrix, _)| matrix.nnz()).sum(),
        )?;
        let mut stack = Csr::with_width(n);
        let mut q = Vec::with_capacity(n * squares.len());
        for i in 0..n {
            for (matrix, offsets) in &squares {
                for (c, v) in rows_of(matrix).row(i) {
                    stack.push(c, v);
                }
                stack.end_row();
                q.push(offsets[i]);
            }
        }
        Self::from_csr(stack, q, &vec![squares.len(); n])
    }

    /// [`Problem::new`] from plain arrays, whose rows need not be sorted but hold no column twice.
    pub(crate) fn from_csr(csr: Csr, q: Vec<f64>, blocks: &[usize]) -> Result<Self, ProblemError> {
        let shape = (csr.offsets.len() - 1, csr.width);
        check_size(shape.0, csr.values.len())?;
        let matrix = Matrix::new_from_unsorted(shape, csr.offsets, csr.columns, csr.values)
            .map_err(|(.., cause)| ProblemError::Stack(cause.to_string()))?;
        Self::with_matrix(shape, || Ok(matrix), q, blocks)
    }

    /// The same problem with these bounds; see [`Problem::set_bounds`].
    pub fn with_bounds(mut self, lower: &[f64], upper: &[f64]) -> Result<Self, ProblemError> {
        self.set_bounds(lower, upper)?;
        Ok(self)
    }

    /// Replaces the bounds. A magnitude of 1e20 or more is no bound. An error changes nothing.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), ProblemError> {
        check_length("lower", lower.len(), self.variables())?;
        check_length("upper", upper.len(), self.variables())?;
        check_bounds(lower, upper)?;
        let pairs = lower.iter().zip(upper).map(read_bounds);
        for ((lower, upper), pair) in self.lower.iter_mut().zip(&mut self.upper).zip(pairs) {
            (*lower, *upper) = pair;
        }
        Ok(())
    }

    /// Replaces q. An error changes nothing.
    pub fn set_q(&mut self, q: &[f64]) -> Result<(), ProblemError> {
        check_vector("q", q, self.q.len())?;
        self.q.copy_from_slice(q);
        Ok(())
    }

    /// Replaces the stored values of N, in the order of `matrix().data()`. An error changes
    /// nothing.
    pub fn set_values(&mut self, values: &[f64]) -> Result<(), ProblemError> {
        check_length("values", values.len(), self.matrix.nnz())?;
        self.check_values(values)?;
        // The independent parts depend only on which values are 0.
        let pairs = self.matrix.data().iter().zip(values);
        let differs = |any, (&old, &new): (&f64, &f64)| any | ((old == 0.0) != (new == 0.0));
        if vectorised(
            #[inline(always)]
            || pairs.fold(false, differs),
        ) {
            self.parts = LazyParts::default();
        }
        self.matrix.data_mut().copy_from_slice(values);
        Ok(())
    }

    /// N, in CSR form with sorted rows.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// q, one value for each row of N.
    pub fn q(&self) -> &[f64] {
        &self.q
    }

    /// The lower bounds; −∞ where there is none.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper bounds; +∞ where there is none.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// n, the number of variables and of blocks.
    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    /// m, the number of rows of N.
    pub fn row_count(&self) -> usize {
        self.q.len()
    }

    /// The rows of block `i`.
    ///
    /// # Panics
    /// Like a slice index, if `i` is not below [`Problem::variables`].
    #[inline(always)]
    pub fn block(&self, i: usize) -> Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    /// The number of rows in each block.
    pub fn block_sizes(&self) -> Vec<usize> {
        self.starts
            .windows(2)
            .map(|pair| (pair[1] - pair[0]) as usize)
            .collect()
    }

    /// Whether the bounds are 0 and +∞ throughout.
    pub fn has_default_bounds(&self) -> bool {
        self.lower.iter().all(|&bound| bound == 0.0)
            && self.upper.iter().all(|&bound| bound == f64::INFINITY)
    }

    /// The slacks `N x + q`.
    pub fn slack(&self, x: &[f64]) -> Result<Vec<f64>, ProblemError> {
        check_length("x", x.len(), self.variables())?;
        let mut slack = vec![0.0; self.row_count()];
        self.slack_into(x, &mut slack);
        Ok(slack)
    }

    pub(crate) fn slack_into(&self, x: &[f64], slack: &mut [f64]) {
        let rows = self.rows();
        rows.fill(
            slack,
            #[inline(always)]
            |j| rows.dot(j, x) + self.q[j],
        );
    }

    /// [`Problem::slack_into`], summed in any order, which is quicker on long rows.
    pub(crate) fn simd_slack_into(&self, x: &[f64], slack: &mut [f64]) {
        let rows = self.rows();
        rows.fill(
            slack,
            #[inline(always)]
            |j| rows.simd_dot(j, x) + self.q[j],
        );
    }

    /// In a loop over blocks that has reached block `i`, now and then fetches what the next ones
    /// read of `x`. See [`Rows::fetch`].
    #[inline(always)]
    pub(crate) fn fetch_ahead(&self, i: usize, x: &[f64]) {
        if i.is_multiple_of(PREFETCHED) {
            let end = self.variables().min(i + PREFETCHED);
            self.rows()
                .fetch(self.starts[i] as usize..self.starts[end] as usize, x);
        }
    }

    /// N as plain arrays.
    pub(crate) fn rows(&self) -> Rows<'_> {
        rows_of(&self.matrix)
    }

    /// Block i holds the rows `starts[i]..starts[i + 1]`.
    pub(crate) fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// The independent parts.
    pub(crate) fn parts(&self) -> &Parts {
        self.parts.get(|| Parts::find(self.rows(), &self.starts))
    }

    /// The values of N, for a caller that keeps them valid.
    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        self.parts = LazyParts::default();
        self.matrix.data_mut()
    }

    /// q and the lower and upper bounds, for a caller that keeps them valid.
    pub(crate) fn vectors_mut(&mut self) -> (&mut [f64], &mut [f64], &mut [f64]) {
        (&mut self.q, &mut self.lower, &mut self.upper)
    }

    fn check_values(&self, values: &[f64]) -> Result<(), ProblemError> {
        if are_finite(values) {
            return Ok(());
        }
        let entry = values.iter().take_while(|value| value.is_finite()).count();
        let rows = self.rows();
        let row = rows
            .offsets
            .partition_point(|&offset| offset as usize <= entry)
            - 1;
        Err(ProblemError::MatrixEntry {
            row,
            column: rows.columns[entry] as usize,
            value: values[entry],
        })
    }
}
