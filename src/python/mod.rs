//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod convert;
mod interrupt;

use std::ops::ControlFlow;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::models::DecisionProcess;
use crate::{Iteration, Problem, Settings, Solution};
use convert::{Floats, Indices, Sparse, invalid};

type Array<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass]
struct Solver {
    inner: std::sync::Mutex<crate::Solver>,
    last: Option<Solution>,
}

impl Solver {
    fn inner(&mut self) -> &mut crate::Solver {
        self.inner.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(
        matrix: Sparse<'_>,
        q: Floats<'_>,
        blocks: Indices<'_>,
        lower: Floats<'_>,
        upper: Floats<'_>,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let problem = Problem::new(convert::matrix(&matrix)?, q.to_vec()?, &convert::indices(&blocks)?);
        let problem = problem.map_err(invalid)?.with_bounds(lower.as_slice()?, upper.as_slice()?).map_err(invalid)?;
        let inner = crate::Solver::new(problem, convert::settings(settings)?).map_err(invalid)?;
        Ok(Self { inner: inner.into(), last: None })
    }

    /// Changes all that is given or, after an error, nothing.
    fn update(
        &mut self,
        q: Option<Floats<'_>>,
        lower: Option<Floats<'_>>,
        upper: Option<Floats<'_>>,
        values: Option<Floats<'_>>,
    ) -> PyResult<()> {
        let solver = self.inner();
        let [q, lower, upper, values] =
            [&q, &lower, &upper, &values].map(|array| array.as_ref().map(|array| array.as_slice()).transpose());
        let (q, lower, upper, values, problem) = (q?, lower?, upper?, values?, solver.problem());
        let checks = [("q", q, problem.row_count()), ("N", values, problem.matrix().nnz())];
        checks
            .into_iter()
            .try_for_each(|(what, given, count)| {
                given.map_or(Ok(()), |given| crate::problem::check_vector(what, given, count))
            })
            .map_err(invalid)?;
        if lower.is_some() || upper.is_some() {
            let (lower, upper) = (lower.unwrap_or(problem.lower()).to_vec(), upper.unwrap_or(problem.upper()).to_vec());
            solver.update_bounds(&lower, &upper).map_err(invalid)?;
        }
        q.map_or(Ok(()), |q| solver.update_q(q))
            .and(values.map_or(Ok(()), |values| solver.update_values(values)))
            .map_err(invalid)?;
        self.last = None;
        Ok(())
    }

    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        start: Option<Floats<'_>>,
        warm: bool,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let solver = self.inner();
        match start {
            Some(start) => solver.set_start(start.as_slice()?).map_err(invalid)?,
            None if !warm => solver.clear_start(),
            None => {}
        }
        let (flag, mut failure) = (solver.settings().interrupt.clone(), None);
        let watch = |step: &Iteration| {
            let Some(callback) = &callback else { return ControlFlow::Continue(()) };
            let fields = (step.number, step.strategy.name(), step.mu, step.residual, step.step, step.seconds);
            match Python::attach(|py| callback.call1(py, fields)?.is_truthy(py)) {
                Ok(false) => ControlFlow::Continue(()),
                other => {
                    failure = other.err();
                    ControlFlow::Break(())
                }
            }
        };
        let solution = interrupt::run(py, flag, || solver.solve_with(watch))?.map_err(invalid)?;
        failure.map_or(Ok(()), Err)?;
        let fields = convert::report(py, solution.status, &solution.report)?;
        fields.set_item("x", PyArray1::from_slice(py, &solution.x))?;
        fields.set_item("s", PyArray1::from_slice(py, &solution.slack))?;
        fields.set_item("active", PyArray1::from_iter(py, solution.active.iter().map(|active| active.code())))?;
        fields.set_item("certificate", solution.certificate.as_ref().map(|y| PyArray1::from_slice(py, y)))?;
        self.last = Some(solution);
        Ok(fields)
    }

    fn sensitivity(&mut self) -> PyResult<Sensitivity> {
        let solution = self.last.clone().ok_or_else(|| invalid("solve the problem before asking for derivatives"))?;
        let solver = self.inner();
        let settings = Settings { interrupt: None, ..solver.settings().clone() };
        Ok(Sensitivity(crate::Sensitivity::new(solver.problem(), &solution, &settings).map_err(invalid)?.into()))
    }
}

#[pyclass(frozen)]
struct Sensitivity(std::sync::Mutex<crate::Sensitivity>);

impl Sensitivity {
    fn with<T: Send>(&self, py: Python<'_>, job: impl FnOnce(&mut crate::Sensitivity) -> T + Send) -> T {
        py.detach(|| job(&mut self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)))
    }
}

#[pymethods]
impl Sensitivity {
    fn degenerate_blocks(&self, py: Python<'_>) -> Vec<usize> {
        self.with(py, |inner| inner.degenerate_blocks().to_vec())
    }

    fn forward<'py>(&self, py: Python<'py>, q: Option<Floats<'_>>, values: Option<Floats<'_>>) -> PyResult<Array<'py>> {
        let (q, values) = (q.map(|q| q.to_vec()).transpose()?, values.map(|values| values.to_vec()).transpose()?);
        Ok(self.with(py, |inner| inner.forward(q.as_deref(), values.as_deref())).map_err(invalid)?.into_pyarray(py))
    }

    fn adjoint<'py>(&self, py: Python<'py>, gradient: Floats<'_>) -> PyResult<(Array<'py>, Array<'py>)> {
        let gradient = gradient.to_vec()?;
        let found = self.with(py, |inner| inner.adjoint(&gradient)).map_err(invalid)?;
        Ok((found.q.into_pyarray(py), found.values.into_pyarray(py)))
    }
}

#[pyfunction]
fn solve_mdp<'py>(
    py: Python<'py>,
    states: Indices<'_>,
    rewards: Floats<'_>,
    transitions: Sparse<'_>,
    discount: f64,
    settings: &Bound<'_, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let process = DecisionProcess::new(
        &convert::indices(&states)?,
        rewards.as_slice()?,
        convert::matrix(&transitions)?,
        discount,
    );
    let (process, settings) = (process.map_err(invalid)?, convert::settings(settings)?);
    let policy = interrupt::run(py, settings.interrupt.clone(), || process.solve(&settings))?.map_err(invalid)?;
    let fields = convert::report(py, policy.status, &policy.report)?;
    fields.set_item("v", policy.values.into_pyarray(py))?;
    fields.set_item("pairs", PyArray1::from_iter(py, policy.pairs.iter().map(|&pair| pair as i64)))?;
    Ok(fields)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Solver>()?;
    module.add_class::<Sensitivity>()?;
    module.add_function(wrap_pyfunction!(solve_mdp, module)?)
}
