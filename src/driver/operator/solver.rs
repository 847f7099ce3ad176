//! One or many solves with an operator.

use std::ops::ControlFlow;

use super::run::Run;
use crate::analysis::Probed;
use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::plan::operator::check;
use crate::driver::pool::on_caller;
use crate::driver::report::{Iteration, Solution};
use crate::driver::settings::Settings;
use crate::problem::{
    Matrix, Operator, Problem, ProblemError, Products, check_room, check_size, check_vector,
};
use crate::status::Status;

/// Solves square problems in a box whose N is an [`Operator`], each from the last answer.
///
/// It runs on the caller's thread, and leaves the others to the operator. There is no presolve, no
/// certificate and no search for the least of many solutions, and a named method is refused, since
/// all of those need entries. [`Report::evaluations`](crate::Report::evaluations) counts the
/// products.
///
/// ```
/// use vlcp::{OperatorSolver, Settings, Status};
///
/// // N = I + 11ᵀ is dense, but its product takes linear time.
/// let operator = |x: &[f64], out: &mut [f64]| {
///     let sum: f64 = x.iter().sum();
///     out.iter_mut().zip(x).for_each(|(out, x)| *out = x + sum);
/// };
/// let mut solver = OperatorSolver::new(operator, vec![-3.0, -3.0, 1.0], Settings::default())?;
/// let solution = solver.solve()?;
/// assert_eq!((solution.status, solution.x[2]), (Status::Solved, 0.0));
/// assert!((solution.x[0] - 1.0).abs() < 1e-11);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct OperatorSolver<O> {
    operator: O,
    /// q and the bounds, with N = 0.
    shape: Problem,
    settings: Settings,
    probed: Option<Probed>,
    start: Option<Vec<f64>>,
}

impl<O: Operator> OperatorSolver<O> {
    /// The problem with a variable for each value of `q`, and the bounds 0 and +∞.
    pub fn new(operator: O, q: Vec<f64>, settings: Settings) -> Result<Self, SolveError> {
        check(&settings)?;
        check_size(q.len(), 0)?;
        check_room(q.len(), 0)?;
        Ok(Self {
            operator,
            shape: Problem::lcp(Matrix::zero((q.len(), q.len())), q)?,
            settings,
            probed: None,
            start: None,
        })
    }

    /// The operator. A solve notices by one product whether it has changed.
    pub fn operator_mut(&mut self) -> &mut O {
        &mut self.operator
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// q and the bounds as they now stand, in a problem with N = 0.
    pub fn vectors(&self) -> &Problem {
        &self.shape
    }

    /// Where the next solve starts, unless it starts cold.
    pub fn start(&self) -> Option<&[f64]> {
        self.start.as_deref()
    }

    /// Replaces q; see [`Problem::set_q`].
    pub fn update_q(&mut self, q: &[f64]) -> Result<(), ProblemError> {
        self.shape.set_q(q)
    }

    /// Replaces the bounds; see [`Problem::set_bounds`].
    pub fn update_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), ProblemError> {
        self.shape.set_bounds(lower, upper)
    }

    /// Starts the next solve from `x` instead of the last answer.
    pub fn set_start(&mut self, x: &[f64]) -> Result<(), ProblemError> {
        check_vector("start", x, self.shape.variables())?;
        self.start = Some(x.to_vec());
        Ok(())
    }

    /// Makes the next solve start cold.
    pub fn clear_start(&mut self) {
        self.start = None;
    }

    /// Solves the problem, starting from the last answer if there is one.
    pub fn solve(&mut self) -> Result<Solution, SolveError> {
        self.solve_with(|_| ControlFlow::Continue(()))
    }

    /// [`OperatorSolver::solve`] with a callback that sees each iteration. `Break` ends the run as
    /// [`Status::Interrupted`] with the best point.
    pub fn solve_with(
        &mut self,
        mut callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        let (ledger, n) = (Ledger::new(&self.settings), self.shape.variables());
        let diagonal = self.operator.diagonal();
        if let Some(diagonal) = &diagonal {
            check_vector("the diagonal", diagonal, n)?;
        }
        let start = self
            .start
            .clone()
            .unwrap_or_else(|| self.shape.nearest_to_zero());
        let products = Products::new(&mut self.operator, ledger.usage.stop.clone());
        let solution = on_caller(|| {
            let known = self
                .probed
                .take()
                .filter(|probed| probed.holds_for(&products));
            let mut probed = known.unwrap_or_else(|| Probed::new(&products, n));
            let is_whole = products.poll().is_ok();
            let run = Run {
                shape: &self.shape,
                products: &products,
                row_sizes: probed.row_sizes(diagonal.as_deref()),
                probed: &mut probed,
                settings: &self.settings,
            };
            let solution = run.solve(start, ledger, &mut callback);
            self.probed = is_whole.then_some(probed);
            solution
        })?;
        products.into_outcome()?;
        self.start = (solution.status != Status::Stalled).then(|| solution.x.clone());
        Ok(solution)
    }
}
