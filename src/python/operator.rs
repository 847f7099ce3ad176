//! The class behind `pyvlcp.Solver` where N is a `LinearOperator`.

use numpy::{PyArrayMethods, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{self, Floats, invalid};
use super::watcher::Watcher;
use super::{interrupt, report};
use crate::driver::OperatorSolver as Inner;
use crate::problem::{FunctionError, Operator, check_length, check_vector};

/// The product, the diagonal and the preconditioner. The package wraps the user's functions, so
/// that these return plain arrays.
type Given<'py> = (Py<PyAny>, Option<Floats<'py>>, Option<Py<PyAny>>);

struct Callbacks {
    product: Py<PyAny>,
    diagonal: Option<Vec<f64>>,
    preconditioner: Option<Py<PyAny>>,
    /// What one of them has raised.
    raised: Option<PyErr>,
}

impl Callbacks {
    fn new((product, diagonal, preconditioner): Given<'_>, n: usize) -> PyResult<Self> {
        let diagonal = diagonal.map(|values| values.to_vec()).transpose()?;
        if let Some(diagonal) = &diagonal {
            check_vector("the diagonal", diagonal, n).map_err(invalid)?;
        }
        Ok(Self {
            product,
            diagonal,
            preconditioner,
            raised: None,
        })
    }
}

/// Writes `function(x)`, or keeps the exception that it has `raised`.
fn apply(
    function: &Py<PyAny>,
    (x, out): (&[f64], &mut [f64]),
    raised: &mut Option<PyErr>,
) -> Result<(), FunctionError> {
    let outcome = Python::attach(|py| {
        let values: Floats<'_> = function.bind(py).call1((x.to_pyarray(py),))?.extract()?;
        let values = values.as_slice()?;
        check_length("the product", values.len(), out.len()).map_err(invalid)?;
        out.copy_from_slice(values);
        Ok(())
    });
    outcome.map_err(|exception| {
        *raised = Some(exception);
        "an exception was raised".into()
    })
}

impl Operator for Callbacks {
    fn multiply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        apply(&self.product, (x, out), &mut self.raised)
    }

    fn diagonal(&mut self) -> Option<Vec<f64>> {
        self.diagonal.clone()
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<bool, FunctionError> {
        match &self.preconditioner {
            Some(function) => apply(function, (r, out), &mut self.raised).map(|()| true),
            None => Ok(false),
        }
    }
}

#[pyclass(module = "pyvlcp._native")]
pub(super) struct OperatorSolver(Inner<Callbacks>);

#[pymethods]
impl OperatorSolver {
    #[new]
    fn new(operator: Given<'_>, q: Floats<'_>, settings: &Bound<'_, PyDict>) -> PyResult<Self> {
        let q = q.to_vec()?;
        let inner = Inner::new(
            Callbacks::new(operator, q.len())?,
            q,
            convert::settings(settings)?,
        );
        Ok(Self(inner.map_err(invalid)?))
    }

    /// q, the bounds and the start, for a copy.
    fn vectors<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let shape = self.0.vectors();
        let [q, lower, upper] =
            [shape.q(), shape.lower(), shape.upper()].map(|values| values.to_pyarray(py));
        (q, lower, upper, self.0.start().map(|x| x.to_pyarray(py))).into_pyobject(py)
    }

    /// Changes all that is given or, after an error, nothing.
    fn update(
        &mut self,
        vectors: [Option<Floats<'_>>; 4],
        operator: Option<Given<'_>>,
    ) -> PyResult<()> {
        let shape = self.0.vectors();
        let n = shape.variables();
        let [q, lower, upper, start] = vectors.each_ref().map(convert::slice);
        let (q, start) = (q?, start?);
        let operator = operator.map(|given| Callbacks::new(given, n)).transpose()?;
        for (what, given) in [("q", q), ("x0", start)] {
            given
                .map_or(Ok(()), |given| check_vector(what, given, n))
                .map_err(invalid)?;
        }
        let lower = lower?.unwrap_or(shape.lower()).to_vec();
        let upper = upper?.unwrap_or(shape.upper()).to_vec();
        (self.0.update_bounds(&lower, &upper))
            .and_then(|()| q.map_or(Ok(()), |q| self.0.update_q(q)))
            .and_then(|()| start.map_or(Ok(()), |x| self.0.set_start(x)))
            .map_err(invalid)?;
        if let Some(operator) = operator {
            *self.0.operator_mut() = operator;
        }
        Ok(())
    }

    fn clear_start(&mut self) {
        self.0.clear_start();
    }

    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (settings, mut watcher) = (self.0.settings().clone(), Watcher::new(callback));
        let outcome = interrupt::run(py, &settings, || {
            self.0.solve_with(|step| watcher.see(step))
        });
        let raised = self.0.operator_mut().raised.take();
        let solution = raised.map_or(outcome, Err)?.map_err(invalid)?;
        watcher.end()?;
        let products = solution.report.evaluations;
        let fields = report::of_solution(py, solution)?;
        fields.set_item("products", products)?;
        Ok(fields)
    }
}
