//! The square system of the active rows in the free variables, behind derivatives and error
//! estimates.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::linalg::{Backend, LinalgError, Square, Symmetry, System, Usage};
use crate::problem::Problem;
use crate::sparse::{Csr, max_abs, places_among};

/// With a larger condition number, the rounding of N alone changes a solution by over a hundredth.
const SINGULAR: f64 = 0.01 / f64::EPSILON;

/// The random right-hand sides that a matrix must solve to count as nonsingular. One may lie near
/// the range of a singular matrix by chance.
const PROBES: usize = 2;
/// Their relative residual, far below the share that a random vector has outside that range.
const PROBE_FORCING: f64 = 1e-8;

/// Which of A and its transpose to solve with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Plain,
    Transposed,
}

/// The matrix A, whose rows have a 1-norm of 1.
pub(crate) struct ActiveSystem {
    /// The variable of each unknown, with its row of N.
    pub free: Vec<(usize, usize)>,
    /// What each row was multiplied by.
    pub scale: Vec<f64>,
    backend: Backend,
    /// The matrix of each [`Side`], and its solver once it has proved nonsingular.
    matrices: [Csr; 2],
    solvers: [Option<System>; 2],
}

impl ActiveSystem {
    pub fn new(problem: &Problem, free: Vec<(usize, usize)>, backend: Backend) -> Self {
        let rows = problem.rows();
        let places = places_among(problem.variables(), free.iter().map(|&(i, _)| i));
        let mut matrix = Csr::with_width(free.len());
        let mut scale = Vec::with_capacity(free.len());
        let lengths = free
            .iter()
            .map(|&(_, j)| rows.span(j).len().min(free.len()) + 1);
        let mut row = Vec::with_capacity(lengths.clone().max().unwrap_or(0));
        let entries = lengths.sum();
        matrix.offsets.reserve(free.len());
        matrix.columns.reserve(entries);
        matrix.values.reserve(entries);
        for (k, &(_, j)) in free.iter().enumerate() {
            row.extend(rows.row_at(j, &places));
            let norm: f64 = row.iter().map(|(_, v)| v.abs()).sum();
            scale.push(norm.max(f64::MIN_POSITIVE).recip());
            for (_, v) in &mut row {
                *v *= scale[k];
            }
            // The linear solvers want a stored diagonal.
            if row.iter().all(|&(c, _)| c != k) {
                row.push((k, 0.0));
            }
            matrix.push_summed(&mut row);
        }
        let transpose = matrix.rows().transpose();
        // An iteration that fails does not show that the matrix is singular, so it needs its
        // fallbacks.
        let backend = if backend == Backend::Iterative {
            Backend::Auto
        } else {
            backend
        };
        Self {
            free,
            scale,
            backend,
            matrices: [matrix, transpose],
            solvers: [None, None],
        }
    }

    /// Solves to a relative residual of `forcing`. A matrix that is singular to working precision
    /// is an error whatever `rhs` is.
    pub fn solve(
        &mut self,
        side: Side,
        rhs: &[f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<Vec<f64>, LinalgError> {
        let mut solver = match self.solvers[side as usize].take() {
            Some(solver) => solver,
            None => self.factor(side, usage)?,
        };
        let mut x = vec![0.0; rhs.len()];
        solver.solve(self.square(side), rhs, &mut x, forcing, usage)?;
        self.solvers[side as usize] = Some(solver);
        Ok(x)
    }

    /// Solves with A once, for a caller who tests the result. A singular matrix may go unnoticed.
    pub fn solve_unchecked(
        &self,
        rhs: &[f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<Vec<f64>, LinalgError> {
        let mut solver = System::new(self.backend);
        let mut x = vec![0.0; rhs.len()];
        solver.factor(self.square(Side::Plain), usage)?;
        solver.solve(self.square(Side::Plain), rhs, &mut x, forcing, usage)?;
        Ok(x)
    }

    fn square(&self, side: Side) -> Square<'_> {
        Square::new(self.matrices[side as usize].rows(), Symmetry::General)
    }

    /// A singular system has solutions for the right-hand sides in its range, but none, or one that
    /// only rounding allows, for a random one. Columns are weighed by their size, so units do not
    /// matter.
    fn factor(&self, side: Side, usage: &mut Usage) -> Result<System, LinalgError> {
        let mut solver = System::new(self.backend);
        solver.factor(self.square(side), usage)?;
        let columns = self.matrices[Side::Transposed as usize].rows();
        let column_sizes: Vec<f64> = (0..self.free.len())
            .map(|k| columns.norm(k).min(1.0))
            .collect();
        let ones = vec![1.0; self.free.len()];
        let (row_sizes, column_sizes) = if side == Side::Plain {
            (ones, column_sizes)
        } else {
            (column_sizes, ones)
        };
        let mut random = Pcg64Mcg::seed_from_u64(1);
        for _ in 0..PROBES {
            // Mostly positive, like the null vectors of Laplacians and Markov chains.
            let rhs: Vec<f64> = row_sizes
                .iter()
                .map(|size| size * random.random_range(-0.5..1.5))
                .collect();
            let mut x = vec![0.0; rhs.len()];
            solver.solve(self.square(side), &rhs, &mut x, PROBE_FORCING, usage)?;
            let weighed: Vec<f64> = x
                .iter()
                .zip(&column_sizes)
                .map(|(x, size)| x * size)
                .collect();
            if max_abs(&weighed) > SINGULAR || row_sizes.contains(&0.0) {
                return Err(LinalgError::Singular);
            }
        }
        Ok(solver)
    }
}
