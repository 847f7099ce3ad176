//! A square N that is known by its products alone.

use std::cell::{Cell, Ref, RefCell};

use super::definition::Problem;
use super::error::{ProblemError, check_vector};
use super::nonlinear::FunctionError;
use crate::sparse::max_abs;
use crate::stop::{Stop, Stopped};

/// A method that has reached a larger value is diverging. The operator is not shown that vector, so
/// a product that is not finite is the operator's fault.
const LARGEST_ARGUMENT: f64 = 1e150;

/// A square N that is known by its products, for an [`OperatorSolver`](crate::OperatorSolver).
///
/// All methods are called on the thread that called the solver. An error ends the solve, and comes
/// back as [`ProblemError::Function`]. A closure `|x: &[f64], out: &mut [f64]|` is an operator.
pub trait Operator {
    /// Writes `N x` to `out`.
    fn multiply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), FunctionError>;

    /// The diagonal of N, if it is known. It speeds up a problem whose rows differ in size.
    fn diagonal(&mut self) -> Option<Vec<f64>> {
        None
    }

    /// Writes an approximation of `N⁻¹ r` to `out` and returns `true`, or returns `false` if there
    /// is no preconditioner. For a symmetric N it should be symmetric and positive definite.
    fn precondition(&mut self, _r: &[f64], _out: &mut [f64]) -> Result<bool, FunctionError> {
        Ok(false)
    }
}

impl<F: FnMut(&[f64], &mut [f64])> Operator for F {
    fn multiply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        self(x, out);
        Ok(())
    }
}

/// Calls the user's operator during one run, and checks what it gives. After an error it
/// is called no more, and all products are NaN.
pub(crate) struct Products<'a> {
    operator: RefCell<&'a mut dyn Operator>,
    stop: Stop,
    count: Cell<usize>,
    may_precondition: Cell<bool>,
    failure: RefCell<Option<ProblemError>>,
    /// The last argument of [`Products::at`], and its product.
    last: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Products<'a> {
    pub fn new(operator: &'a mut dyn Operator, stop: Stop) -> Self {
        Self {
            operator: RefCell::new(operator),
            stop,
            count: Cell::new(0),
            may_precondition: Cell::new(true),
            failure: RefCell::default(),
            last: RefCell::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.count.get()
    }

    /// Ends the run if it is stopped, or as interrupted if the operator has failed.
    pub fn poll(&self) -> Result<(), Stopped> {
        match *self.failure.borrow() {
            Some(_) => Err(Stopped::Interrupted),
            None => self.stop.check(),
        }
    }

    /// How the operator has failed, if it has.
    pub fn into_outcome(self) -> Result<(), ProblemError> {
        self.failure.into_inner().map_or(Ok(()), Err)
    }

    /// Writes `N x`, or NaN if the run is stopped.
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        match self.stop.check() {
            Ok(()) => self.multiply_anyway(x, out),
            Err(_) => out.fill(f64::NAN),
        }
    }

    fn multiply_anyway(&self, x: &[f64], out: &mut [f64]) {
        self.call("the product of the operator", x, out, |operator, out| {
            self.count.set(self.count.get() + 1);
            operator.multiply(x, out).map(|()| true)
        });
    }

    /// `N x`, which costs nothing at 0 or at the same point as last time. A run that is stopped
    /// still gets it, to measure its last point.
    pub fn at(&self, x: &[f64]) -> Ref<'_, [f64]> {
        if self.last.borrow().0 != x {
            let (point, product) = &mut *self.last.borrow_mut();
            *point = x.to_vec();
            *product = vec![0.0; x.len()];
            if max_abs(x) > 0.0 {
                self.multiply_anyway(x, product);
            }
        }
        Ref::map(self.last.borrow(), |last| &last.1[..])
    }

    /// False once the operator has said that it has no preconditioner.
    pub fn may_precondition(&self) -> bool {
        self.may_precondition.get()
    }

    /// Writes the preconditioned `r`, and returns whether there is a preconditioner.
    pub fn precondition(&self, r: &[f64], out: &mut [f64]) -> bool {
        self.call(
            "the product of the preconditioner",
            r,
            out,
            |operator, out| {
                let outcome = operator.precondition(r, out);
                outcome.inspect(|&has_one| self.may_precondition.set(has_one))
            },
        )
    }

    /// Returns whether the `method` has written a finite result.
    fn call(
        &self,
        what: &'static str,
        argument: &[f64],
        out: &mut [f64],
        method: impl FnOnce(&mut dyn Operator, &mut [f64]) -> Result<bool, FunctionError>,
    ) -> bool {
        if self.failure.borrow().is_none() && max_abs(argument) <= LARGEST_ARGUMENT {
            let outcome = match method(&mut **self.operator.borrow_mut(), out) {
                Ok(false) => return false,
                Ok(true) => check_vector(what, out, argument.len()),
                Err(cause) => Err(ProblemError::Function(cause.to_string())),
            };
            if outcome.is_ok() {
                return true;
            }
            self.failure.replace(outcome.err());
        }
        out.fill(f64::NAN);
        false
    }
}

/// A problem whose N is an operator, as the methods see it.
#[derive(Clone, Copy)]
pub(crate) struct OperatorProblem<'a, 'o> {
    /// q and the bounds, with N = 0.
    pub shape: &'a Problem,
    pub products: &'a Products<'o>,
    /// What each row is divided by, so that its slack has about the units of x.
    pub row_sizes: &'a [f64],
}

impl OperatorProblem<'_, '_> {
    /// Writes the slacks at `x`, each over the size of its row.
    pub fn scaled_slack(&self, x: &[f64], slack: &mut [f64]) {
        let product = self.products.at(x);
        for (j, slack) in slack.iter_mut().enumerate() {
            *slack = (product[j] + self.shape.q()[j]) / self.row_sizes[j];
        }
    }
}
