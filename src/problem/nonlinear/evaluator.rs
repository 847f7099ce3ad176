//! Calls the user's function: checks what it returns, counts the calls, and spares repeated ones.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::definition::Shape;
use super::differences::Differences;
use super::exchange::Exchange;
use super::function::{Function, FunctionError};
use crate::parallel;
use crate::problem::error::ProblemError;
use crate::problem::matrix::{Matrix, check_room, narrow, rows_of};
use crate::sparse::{Rows, are_finite, finite_or_zero};
use crate::stop::{Stop, Stopped};

/// A point with F and F′ there.
#[derive(Clone)]
pub(crate) struct Linearisation {
    pub x: Vec<f64>,
    pub slack: Arc<[f64]>,
    pub jacobian: Arc<Matrix>,
}

impl Linearisation {
    pub fn rows(&self) -> Rows<'_> {
        rows_of(&self.jacobian)
    }

    pub fn is_finite(&self) -> bool {
        are_finite(&self.slack) && are_finite(self.jacobian.data())
    }

    /// `Σ_c |F′_jc| size(x_c)` for each row j, over its finite entries.
    pub fn terms(&self, size: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
        let rows = self.rows();
        let sizes = parallel::map(self.x.len(), |c| size(self.x[c]));
        let term = |v: f64, size: f64| [finite_or_zero(v).abs() * size];
        let mut terms = vec![0.0; self.slack.len()];
        rows.fill(
            &mut terms,
            #[inline(always)]
            |j| rows.sums(j, &sizes, term)[0].min(f64::MAX),
        );
        terms
    }
}

/// The last point at which something was evaluated, with the result.
type Last<T> = RefCell<Option<(Vec<f64>, Arc<T>)>>;

/// An error of the function stops the run like an interrupt, and is kept for [`Evaluator::end`].
pub(crate) struct Evaluator<'a> {
    pub shape: &'a Shape,
    function: RefCell<&'a mut dyn Function>,
    differences: Differences,
    /// If set, the rows are handed out in this order.
    exchange: Option<Arc<Exchange>>,
    stop: Stop,
    last_slack: Last<[f64]>,
    last_jacobian: Last<Matrix>,
    pub evaluations: Cell<usize>,
    pub jacobians: Cell<usize>,
    /// The share of a row's terms by which rounding may falsify those of the Jacobian.
    pub error_of_jacobian: Cell<f64>,
    failure: RefCell<Option<ProblemError>>,
}

impl<'a> Evaluator<'a> {
    /// The `start` shows the sizes of the variables, for differences.
    pub fn new(
        shape: &'a Shape,
        function: &'a mut dyn Function,
        start: &[f64],
        stop: Stop,
    ) -> Self {
        Self {
            shape,
            function: RefCell::new(function),
            differences: Differences::new(start),
            exchange: None,
            stop,
            last_slack: Last::default(),
            last_jacobian: Last::default(),
            evaluations: Cell::new(0),
            jacobians: Cell::new(0),
            error_of_jacobian: Cell::new(0.0),
            failure: RefCell::default(),
        }
    }

    /// From now on, hands out the rows in the order of this `exchange`.
    pub fn set_exchange(&mut self, exchange: Arc<Exchange>) {
        self.exchange = Some(exchange);
        (self.last_slack, self.last_jacobian) = Default::default();
    }

    /// The user's row that is handed out as row `j`.
    pub fn stated_row(&self, j: usize) -> usize {
        self.exchange.as_ref().map_or(j, |own| own.sources[j].0)
    }

    /// A `slack` that was handed out, in the user's order and signs.
    pub fn stated_slack(&self, slack: &[f64]) -> Vec<f64> {
        match &self.exchange {
            Some(exchange) => exchange.stated_slack(slack),
            None => slack.to_vec(),
        }
    }

    /// Fails after an interrupt, the time limit, or an error of the function.
    pub fn poll(&self) -> Result<(), Stopped> {
        self.check_failure().and_then(|()| self.stop.check())
    }

    /// The error of the function, if it has had one.
    pub fn end(&self) -> Result<(), ProblemError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// F(x).
    pub fn slack(&self, x: &[f64]) -> Result<Arc<[f64]>, Stopped> {
        remembered(&self.last_slack, x, || Ok(self.probe(x)?.into()))
    }

    /// F at a point that will not be asked for again.
    pub fn probe(&self, x: &[f64]) -> Result<Vec<f64>, Stopped> {
        let stated = self.probe_stated(x)?;
        Ok(match &self.exchange {
            Some(exchange) => exchange.slack(&stated),
            None => stated,
        })
    }

    fn probe_stated(&self, x: &[f64]) -> Result<Vec<f64>, Stopped> {
        // A row that the function leaves unwritten counts as undefined.
        let mut slack = vec![f64::NAN; self.shape.row_count()];
        if are_finite(x) {
            self.evaluations.set(self.evaluations.get() + 1);
            self.call(|function| function.evaluate(x, &mut slack))?;
        }
        Ok(slack)
    }

    /// F(x) and F′(x).
    pub fn linearise(&self, x: &[f64]) -> Result<Linearisation, Stopped> {
        let slack = self.slack(x)?;
        let jacobian = remembered(&self.last_jacobian, x, || {
            self.jacobians.set(self.jacobians.get() + 1);
            let matrix = match self.given_jacobian(x)? {
                Some(matrix) => matrix,
                None => {
                    self.error_of_jacobian.set(Differences::ERROR);
                    let probe = |y: &[f64]| self.poll().and_then(|()| self.probe_stated(y));
                    let stated = self.stated_slack(&slack);
                    let found = self.differences.jacobian(self.shape, (x, &stated), probe)?;
                    self.unless_failed(found)?
                }
            };
            let matrix = match &self.exchange {
                Some(exchange) => self.unless_failed(exchange.jacobian(matrix))?,
                None => matrix,
            };
            if self.jacobians.get() == 1 {
                // The steps hold a few Jacobians beside the work space of a linear problem.
                self.unless_failed(check_room(2 * matrix.rows(), 2 * matrix.nnz()))?;
            }
            Ok(Arc::new(matrix))
        })?;
        Ok(Linearisation {
            x: x.to_vec(),
            slack,
            jacobian,
        })
    }

    /// The function's own Jacobian in CSR form, if it has one.
    pub(super) fn given_jacobian(&self, x: &[f64]) -> Result<Option<Matrix>, Stopped> {
        let given = self.call(|function| function.jacobian(x))?;
        let checked = |matrix: Matrix| {
            self.shape.check_matrix("the Jacobian", &matrix)?;
            let is_plain = matrix.is_csr() && matrix.indptr().is_proper();
            let mut matrix = if is_plain { matrix } else { narrow(matrix)? };
            if are_finite(matrix.data()) {
                return Ok(matrix);
            }
            // A fixed variable never moves, so a pole in its column does no harm.
            for entry in 0..matrix.nnz() {
                let (column, value) = (matrix.indices()[entry] as usize, matrix.data()[entry]);
                if !value.is_finite() && self.shape.is_fixed(column) {
                    matrix.data_mut()[entry] = 0.0;
                }
            }
            Ok(matrix)
        };
        self.unless_failed(given.map(checked).transpose())
    }

    fn call<T>(
        &self,
        method: impl FnOnce(&mut dyn Function) -> Result<T, FunctionError>,
    ) -> Result<T, Stopped> {
        self.check_failure()?;
        let outcome = method(&mut **self.function.borrow_mut());
        self.unless_failed(outcome.map_err(|cause| ProblemError::Function(cause.to_string())))
    }

    fn check_failure(&self) -> Result<(), Stopped> {
        match *self.failure.borrow() {
            Some(_) => Err(Stopped::Interrupted),
            None => Ok(()),
        }
    }

    fn unless_failed<T>(&self, outcome: Result<T, ProblemError>) -> Result<T, Stopped> {
        outcome.map_err(|cause| {
            self.failure.replace(Some(cause));
            Stopped::Interrupted
        })
    }
}

/// The `last` result if it was at `x`, or else a new one.
fn remembered<T: ?Sized>(
    last: &Last<T>,
    x: &[f64],
    evaluate: impl FnOnce() -> Result<Arc<T>, Stopped>,
) -> Result<Arc<T>, Stopped> {
    let result = match last.take() {
        Some((at, result)) if at == x => result,
        _ => evaluate()?,
    };
    last.replace(Some((x.to_vec(), Arc::clone(&result))));
    Ok(result)
}
