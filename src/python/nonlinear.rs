//! Nonlinear problems whose function and Jacobian are Python's.

use std::sync::Mutex;

use numpy::ndarray::Dimension;
use numpy::{PyArrayMethods, PyUntypedArrayMethods, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{self, AnyMatrix, Compact, Floats, Indices, invalid, unlocked};
use super::sensitivity::Sensitivity;
use super::watcher::Watcher;
use super::{interrupt, report};
use crate::driver::Solution;
use crate::linalg::require_room;
use crate::problem::{
    Function, FunctionError, Matrix, NonlinearProblem, ProblemError, check_length, check_room,
    from_dense,
};

fn matrix((shape, offsets, columns, values): &Compact<'_>) -> PyResult<Matrix> {
    let bytes = size_of_val(columns.as_slice()?) + size_of_val(values.as_slice()?);
    require_room(2 * bytes as u64).map_err(|shortage| invalid(ProblemError::from(shortage)))?;
    let matrix = Matrix::try_new(
        *shape,
        offsets.to_vec()?,
        columns.to_vec()?,
        values.to_vec()?,
    );
    matrix.map_err(|(.., cause)| invalid(cause))
}

/// F, its Jacobian and its pattern if they are given, the block sizes, and the bounds.
type Arguments<'py> = (
    Py<PyAny>,
    Option<Py<PyAny>>,
    Option<Compact<'py>>,
    Indices<'py>,
    Floats<'py>,
    Floats<'py>,
);

/// The package wraps the user's functions, so that these return plain arrays.
struct Callbacks {
    function: Py<PyAny>,
    jacobian: Option<Py<PyAny>>,
    /// What one of them has raised.
    raised: Option<PyErr>,
}

impl Callbacks {
    fn keep<T>(&mut self, outcome: PyResult<T>) -> Result<T, FunctionError> {
        outcome.map_err(|raised| {
            self.raised = Some(raised);
            "an exception was raised".into()
        })
    }
}

impl Function for Callbacks {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        let outcome = Python::attach(|py| {
            let values: Floats<'_> = self
                .function
                .bind(py)
                .call1((x.to_pyarray(py),))?
                .extract()?;
            let values = values.as_slice()?;
            check_length("F(x)", values.len(), slack.len()).map_err(invalid)?;
            slack.copy_from_slice(values);
            Ok(())
        });
        self.keep(outcome)
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let Some(jacobian) = &self.jacobian else {
            return Ok(None);
        };
        let outcome =
            Python::attach(
                |py| match jacobian.bind(py).call1((x.to_pyarray(py),))?.extract()? {
                    AnyMatrix::Sparse(sparse) => matrix(&sparse),
                    AnyMatrix::Dense(array) => {
                        check_room(0, array.len()).map_err(invalid)?;
                        from_dense(array.as_slice()?, array.dims().into_pattern()).map_err(invalid)
                    }
                },
            );
        self.keep(outcome).map(Some)
    }
}

fn problem(arguments: Arguments<'_>) -> PyResult<NonlinearProblem<Callbacks>> {
    let (function, jacobian, pattern, blocks, lower, upper) = arguments;
    let callbacks = Callbacks {
        function,
        jacobian,
        raised: None,
    };
    let (lower, upper) = (lower.as_slice()?, upper.as_slice()?);
    let problem = NonlinearProblem::new(callbacks, &convert::indices(&blocks)?)
        .and_then(|problem| problem.with_bounds(lower, upper))
        .map_err(invalid)?;
    match pattern {
        Some(pattern) => problem.with_pattern(matrix(&pattern)?).map_err(invalid),
        None => Ok(problem),
    }
}

/// The `outcome`, unless a callback has raised an exception, which is then passed on as it is.
fn unless_raised<T>(
    problem: &mut NonlinearProblem<Callbacks>,
    outcome: Result<T, impl ToString>,
) -> PyResult<T> {
    match problem.function_mut().raised.take() {
        Some(raised) => Err(raised),
        None => outcome.map_err(invalid),
    }
}

#[pyclass(module = "pyvlcp._native")]
pub(super) struct NonlinearSolver(Mutex<crate::NonlinearSolver<Callbacks>>);

#[pymethods]
impl NonlinearSolver {
    #[new]
    fn new(
        arguments: Arguments<'_>,
        start: Floats<'_>,
        names: (Option<Vec<String>>, Option<Vec<String>>),
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let mut problem = problem(arguments)?;
        if let Some(names) = names.0 {
            problem = problem.with_variable_names(names).map_err(invalid)?;
        }
        if let Some(names) = names.1 {
            problem = problem.with_row_names(names).map_err(invalid)?;
        }
        let solver =
            crate::NonlinearSolver::new(problem, start.as_slice()?, convert::settings(settings)?);
        Ok(Self(solver.map_err(invalid)?.into()))
    }

    /// Replaces the function, its Jacobian, and the bounds that are given.
    fn update(
        &mut self,
        functions: (Py<PyAny>, Option<Py<PyAny>>),
        lower: Option<Floats<'_>>,
        upper: Option<Floats<'_>>,
    ) -> PyResult<()> {
        let problem = unlocked(&mut self.0).problem_mut();
        let lower = convert::slice(&lower)?
            .unwrap_or(problem.shape.domain.lower())
            .to_vec();
        let upper = convert::slice(&upper)?
            .unwrap_or(problem.shape.domain.upper())
            .to_vec();
        problem.set_bounds(&lower, &upper).map_err(invalid)?;
        let callbacks = problem.function_mut();
        (callbacks.function, callbacks.jacobian) = functions;
        Ok(())
    }

    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        start: Option<Floats<'_>>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let solver = unlocked(&mut self.0);
        if let Some(start) = start {
            solver.set_start(start.as_slice()?).map_err(invalid)?;
        }
        let (settings, mut watcher) = (solver.settings_mut().clone(), Watcher::new(callback));
        let outcome = interrupt::run(py, &settings, || {
            solver.solve_with(|step| watcher.see(step))
        });
        let raised = solver.problem_mut().function_mut().raised.take();
        let solution = raised.map_or(outcome, Err)?.map_err(invalid)?;
        watcher.end()?;
        of_solution(py, solution)
    }

    /// `change` takes a parameter, and returns new bounds or `None`.
    fn follow<'py>(
        &mut self,
        py: Python<'py>,
        change: Py<PyAny>,
        from: f64,
        to: f64,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let solver = unlocked(&mut self.0);
        let set = |problem: &mut NonlinearProblem<Callbacks>, parameter: f64| {
            let outcome = Python::attach(|py| {
                let bounds: Option<(Floats<'_>, Floats<'_>)> =
                    change.bind(py).call1((parameter,))?.extract()?;
                let Some((lower, upper)) = bounds else {
                    return Ok(());
                };
                problem
                    .set_bounds(lower.as_slice()?, upper.as_slice()?)
                    .map_err(invalid)
            });
            problem.function_mut().keep(outcome)
        };
        let settings = solver.settings_mut().clone();
        let outcome = interrupt::run(py, &settings, || solver.follow(from, to, set));
        let raised = solver.problem_mut().function_mut().raised.take();
        let path = raised.map_or(outcome, Err)?.map_err(invalid)?;
        let (parameters, points) = (
            path.parameters.to_pyarray(py),
            path.points.concat().to_pyarray(py),
        );
        (
            path.message,
            parameters,
            points,
            of_solution(py, path.last)?,
        )
            .into_pyobject(py)
    }
}

fn of_solution(py: Python<'_>, solution: Solution) -> PyResult<Bound<'_, PyDict>> {
    let (evaluations, jacobians) = (solution.report.evaluations, solution.report.jacobians);
    let fields = report::of_solution(py, solution)?;
    fields.set_item("evaluations", evaluations)?;
    fields.set_item("jacobians", jacobians)?;
    Ok(fields)
}

#[pyfunction]
pub(super) fn check_jacobian<'py>(
    arguments: Arguments<'_>,
    x: Floats<'py>,
) -> PyResult<Bound<'py, PyTuple>> {
    let mut problem = problem(arguments)?;
    let outcome = problem.check_jacobian(x.as_slice()?);
    let found = unless_raised(&mut problem, outcome)?;
    let entry = (found.row, found.column, found.given, found.estimated);
    (found.passes(), entry, found.error, found.to_string()).into_pyobject(x.py())
}

/// The derivatives of the solution `x`, and the Jacobian there.
#[pyfunction]
pub(super) fn nonlinear_sensitivity<'py>(
    arguments: Arguments<'_>,
    x: Floats<'_>,
    given: &Bound<'py, PyDict>,
) -> PyResult<(Sensitivity, Bound<'py, PyTuple>)> {
    let py = given.py();
    let mut problem = problem(arguments)?;
    let (x, settings) = (x.to_vec()?, convert::settings(given)?);
    let outcome = py.detach(|| crate::Sensitivity::nonlinear(&mut problem, &x, &settings));
    let inner = unless_raised(&mut problem, outcome)?;
    let jacobian = convert::sparse(py, inner.problem())?;
    Ok((Sensitivity::of(inner, given)?, jacobian))
}
