//! The function with its blocks and bounds.

use sprs::{CsMatI, SpIndex};

use crate::problem::definition::Problem;
use crate::problem::error::{ProblemError, check_length};
use crate::problem::matrix::{Matrix, check_room, check_size, narrow};

/// A vertical nonlinear complementarity problem with bounds.
///
/// With `s = F(x)` in n blocks of consecutive rows, a solution has
/// `max(x_i − upper_i, min(x_i − lower_i, s of block i)) = 0` for every i. The bounds are 0 and +∞
/// unless set.
///
/// ```
/// use vlcp::{NonlinearProblem, Settings, Status};
///
/// // One variable and two rows: min(x, x² − 2, ln x) = 0.
/// let function = |x: &[f64], slack: &mut [f64]| {
///     slack[0] = x[0] * x[0] - 2.0;
///     slack[1] = x[0].ln();
/// };
/// let mut problem = NonlinearProblem::new(function, &[2])?;
/// let solution = problem.solve(&[5.0], &Settings::default())?;
/// assert_eq!(solution.status, Status::Solved);
/// assert!((solution.x[0] - 2f64.sqrt()).abs() < 1e-11);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct NonlinearProblem<F> {
    pub(crate) function: F,
    pub(crate) shape: Shape,
}

/// All of a nonlinear problem but its function. Blocks and bounds are held as problems with N = 0.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// The bounds that x stays within.
    pub domain: Problem,
    /// The bounds in the complementarity conditions. They are those of the domain, except that an
    /// equation of a model must hold also where its variable is on a bound.
    pub conditions: Problem,
    /// Where the Jacobian may have entries, if the user has said so.
    pub pattern: Option<Matrix>,
    /// For messages. Each is empty unless the user has given it.
    pub variable_names: Vec<String>,
    pub row_names: Vec<String>,
}

impl Shape {
    pub fn variables(&self) -> usize {
        self.domain.variables()
    }

    pub fn row_count(&self) -> usize {
        self.domain.row_count()
    }

    pub fn is_fixed(&self, i: usize) -> bool {
        self.domain.lower()[i] == self.domain.upper()[i]
    }

    /// `value + step` if variable `i` may be that, or else as far to the other side as there is
    /// more room.
    pub fn step_within(&self, i: usize, value: f64, step: f64) -> f64 {
        let [ahead, back] = [step, -step].map(|step| self.domain.within_bounds(i, value + step));
        if ahead == value + step || (ahead - value).abs() >= (back - value).abs() {
            ahead
        } else {
            back
        }
    }

    pub fn check_matrix(&self, what: &'static str, matrix: &Matrix) -> Result<(), ProblemError> {
        let expected = (self.row_count(), self.variables());
        if matrix.shape() == expected {
            Ok(())
        } else {
            Err(ProblemError::Shape {
                what,
                expected,
                found: matrix.shape(),
            })
        }
    }
}

impl<F> NonlinearProblem<F> {
    /// A problem whose block i has `blocks[i]` rows of the `function`.
    pub fn new(function: F, blocks: &[usize]) -> Result<Self, ProblemError> {
        let add = |sum: usize, &size: &usize| sum.saturating_add(size);
        let size = (blocks.iter().fold(0, add), blocks.len());
        check_size(size.0, 0)?;
        check_room(size.0, 0)?;
        let zero = || Ok(Matrix::zero(size));
        let domain = Problem::with_matrix(size, zero, vec![0.0; size.0], blocks)?;
        let shape = Shape {
            conditions: domain.clone(),
            domain,
            pattern: None,
            variable_names: Vec::new(),
            row_names: Vec::new(),
        };
        Ok(Self { function, shape })
    }

    /// The same problem with these bounds; see [`NonlinearProblem::set_bounds`].
    pub fn with_bounds(mut self, lower: &[f64], upper: &[f64]) -> Result<Self, ProblemError> {
        self.set_bounds(lower, upper)?;
        Ok(self)
    }

    /// Replaces the bounds. A magnitude of 1e20 or more is no bound. An error changes nothing.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), ProblemError> {
        self.shape.domain.set_bounds(lower, upper)?;
        let (_, own_lower, own_upper) = self.shape.conditions.vectors_mut();
        own_lower.copy_from_slice(self.shape.domain.lower());
        own_upper.copy_from_slice(self.shape.domain.upper());
        Ok(())
    }

    /// Says that the Jacobian has entries only where `pattern` stores some. Differences then move
    /// all columns that share no row at once, and cost a few evaluations instead of n.
    pub fn with_pattern<I: SpIndex, P: SpIndex>(
        mut self,
        pattern: CsMatI<f64, I, P>,
    ) -> Result<Self, ProblemError> {
        let pattern = narrow(pattern)?;
        self.shape.check_matrix("the pattern", &pattern)?;
        self.shape.pattern = Some(pattern);
        Ok(self)
    }

    /// Gives each variable a name for the messages.
    pub fn with_variable_names(mut self, names: Vec<String>) -> Result<Self, ProblemError> {
        check_length("the names of the variables", names.len(), self.variables())?;
        self.shape.variable_names = names;
        Ok(self)
    }

    /// Gives each row a name for the messages.
    pub fn with_row_names(mut self, names: Vec<String>) -> Result<Self, ProblemError> {
        check_length("the names of the rows", names.len(), self.row_count())?;
        self.shape.row_names = names;
        Ok(self)
    }

    /// The same problem, in which the marked blocks are equations whatever their bounds.
    pub(crate) fn with_equations(mut self, is_equation: &[bool]) -> Self {
        let (_, lower, upper) = self.shape.conditions.vectors_mut();
        for i in (0..is_equation.len()).filter(|&i| is_equation[i]) {
            (lower[i], upper[i]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        self
    }

    /// n, the number of variables and of blocks.
    pub fn variables(&self) -> usize {
        self.shape.variables()
    }

    /// m, the number of rows of F.
    pub fn row_count(&self) -> usize {
        self.shape.row_count()
    }

    /// The function.
    pub fn function(&self) -> &F {
        &self.function
    }

    /// The function, so that its parameters can be changed between solves.
    pub fn function_mut(&mut self) -> &mut F {
        &mut self.function
    }
}
