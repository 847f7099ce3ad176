//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod convert;
mod interrupt;
mod logging;

use std::ops::ControlFlow;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::models::DecisionProcess;
use crate::problem::Problem;
use crate::solver;
use crate::solver::{Iteration, Settings};
use convert::{Arrays, Floats, Indices, Sparse, invalid};

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The start of a solver's next solve, and its last answer if the data have not changed since.
type Progress<T> = (Option<T>, Option<T>);

#[pyclass(module = "pyvlcp._native")]
struct Solver {
    inner: std::sync::Mutex<solver::Solver>,
    /// The settings as they were given, for pickling.
    settings: Py<PyDict>,
    last: Option<Vec<f64>>,
}

impl Solver {
    fn inner(&mut self) -> &mut solver::Solver {
        self.inner
            .get_mut()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(problem: Arrays<'_>, settings: &Bound<'_, PyDict>) -> PyResult<Self> {
        let problem = convert::problem(&problem)?;
        let inner = solver::Solver::new(problem, convert::settings(settings)?).map_err(invalid)?;
        Ok(Self {
            inner: inner.into(),
            settings: settings.copy()?.unbind(),
            last: None,
        })
    }

    /// A copy gets the data, the settings and the start. It analyses the matrix anew.
    fn __reduce__<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let settings = self.settings.clone_ref(py);
        let last = self.last.as_ref().map(|x| x.to_pyarray(py));
        let inner = self.inner();
        let progress: Progress<Array<'py>> = (inner.start().map(|x| x.to_pyarray(py)), last);
        (
            py.get_type::<Self>(),
            (convert::arrays(py, inner.problem())?, settings),
            progress,
        )
            .into_pyobject(py)
    }

    fn __setstate__(&mut self, progress: Progress<Floats<'_>>) -> PyResult<()> {
        let (start, last) = progress;
        if let Some(start) = start {
            self.inner().set_start(start.as_slice()?).map_err(invalid)?;
        }
        self.last = last.map(|x| x.to_vec()).transpose()?;
        Ok(())
    }

    /// Changes all that is given or, after an error, nothing.
    fn update(
        &mut self,
        q: Option<Floats<'_>>,
        lower: Option<Floats<'_>>,
        upper: Option<Floats<'_>>,
        values: Option<Floats<'_>>,
    ) -> PyResult<()> {
        let inner = self.inner();
        let [q, lower, upper, values] = [&q, &lower, &upper, &values]
            .map(|array| array.as_ref().map(|array| array.as_slice()).transpose());
        let q = q?;
        let lower = lower?;
        let upper = upper?;
        let values = values?;
        let problem = inner.problem();
        let checks = [
            ("q", q, problem.row_count()),
            ("N", values, problem.matrix().nnz()),
        ];
        checks
            .into_iter()
            .try_for_each(|(what, given, count)| {
                given.map_or(Ok(()), |given| {
                    crate::problem::check_vector(what, given, count)
                })
            })
            .map_err(invalid)?;
        if lower.is_some() || upper.is_some() {
            let lower = lower.unwrap_or(problem.lower()).to_vec();
            let upper = upper.unwrap_or(problem.upper()).to_vec();
            inner.update_bounds(&lower, &upper).map_err(invalid)?;
        }
        q.map_or(Ok(()), |q| inner.update_q(q))
            .and(values.map_or(Ok(()), |values| inner.update_values(values)))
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
        let inner = self.inner();
        match start {
            Some(start) => inner.set_start(start.as_slice()?).map_err(invalid)?,
            None if !warm => inner.clear_start(),
            None => {}
        }
        let flag = inner.settings().interrupt.clone();
        let mut failure = None;
        let watch = |step: &Iteration| {
            let Some(callback) = &callback else {
                return ControlFlow::Continue(());
            };
            let fields = (
                step.number,
                step.strategy.name(),
                step.mu,
                step.residual,
                step.step,
                step.seconds,
            );
            match Python::attach(|py| callback.call1(py, fields)?.is_truthy(py)) {
                Ok(false) => ControlFlow::Continue(()),
                other => {
                    failure = other.err();
                    ControlFlow::Break(())
                }
            }
        };
        logging::follow_level(py)?;
        let solution = interrupt::run(py, flag, || inner.solve_with(watch))?.map_err(invalid)?;
        failure.map_or(Ok(()), Err)?;
        let fields = convert::report(py, solution.status, &solution.report)?;
        fields.set_item("x", PyArray1::from_slice(py, &solution.x))?;
        fields.set_item("s", PyArray1::from_slice(py, &solution.slack))?;
        fields.set_item(
            "active",
            PyArray1::from_iter(py, solution.active.iter().map(|active| active.code())),
        )?;
        fields.set_item(
            "certificate",
            solution
                .certificate
                .as_ref()
                .map(|y| PyArray1::from_slice(py, y)),
        )?;
        self.last = Some(solution.x);
        Ok(fields)
    }

    fn sensitivity(&mut self, py: Python<'_>) -> PyResult<Sensitivity> {
        let x = self
            .last
            .clone()
            .ok_or_else(|| invalid("solve the problem before asking for derivatives"))?;
        let settings = self.settings.bind(py).clone();
        Sensitivity::at(self.inner().problem(), &x, &settings)
    }
}

#[pyclass(frozen, module = "pyvlcp._native")]
struct Sensitivity {
    inner: std::sync::Mutex<solver::Sensitivity>,
    /// The settings as they were given, for pickling.
    settings: Py<PyDict>,
}

impl Sensitivity {
    fn at(problem: &Problem, x: &[f64], given: &Bound<'_, PyDict>) -> PyResult<Self> {
        let settings = Settings {
            interrupt: None,
            ..convert::settings(given)?
        };
        let inner = solver::Sensitivity::at(problem, x, &settings).map_err(invalid)?;
        Ok(Self {
            inner: inner.into(),
            settings: given.copy()?.unbind(),
        })
    }

    fn with<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut solver::Sensitivity) -> T + Send,
    ) -> T {
        py.detach(|| {
            job(&mut self
                .inner
                .lock()
                .unwrap_or_else(std::sync::PoisonError::into_inner))
        })
    }
}

#[pymethods]
impl Sensitivity {
    #[new]
    fn new(problem: Arrays<'_>, x: Floats<'_>, settings: &Bound<'_, PyDict>) -> PyResult<Self> {
        Self::at(&convert::problem(&problem)?, x.as_slice()?, settings)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let (problem, x) = self.with(py, |inner| (inner.problem().clone(), inner.x().to_vec()));
        let arguments = (
            convert::arrays(py, &problem)?,
            x.into_pyarray(py),
            self.settings.clone_ref(py),
        );
        (py.get_type::<Self>(), arguments).into_pyobject(py)
    }

    fn degenerate_blocks(&self, py: Python<'_>) -> Vec<usize> {
        self.with(py, |inner| inner.degenerate_blocks().to_vec())
    }

    fn forward<'py>(
        &self,
        py: Python<'py>,
        q: Option<Floats<'_>>,
        values: Option<Floats<'_>>,
    ) -> PyResult<Array<'py>> {
        let q = q.map(|q| q.to_vec()).transpose()?;
        let values = values.map(|values| values.to_vec()).transpose()?;
        Ok(self
            .with(py, |inner| inner.forward(q.as_deref(), values.as_deref()))
            .map_err(invalid)?
            .into_pyarray(py))
    }

    fn adjoint<'py>(
        &self,
        py: Python<'py>,
        gradient: Floats<'_>,
    ) -> PyResult<(Array<'py>, Array<'py>)> {
        let gradient = gradient.to_vec()?;
        let found = self
            .with(py, |inner| inner.adjoint(&gradient))
            .map_err(invalid)?;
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
    let process = process.map_err(invalid)?;
    let settings = convert::settings(settings)?;
    logging::follow_level(py)?;
    let policy = interrupt::run(py, settings.interrupt.clone(), || process.solve(&settings))?
        .map_err(invalid)?;
    let fields = convert::report(py, policy.status, &policy.report)?;
    fields.set_item("v", policy.values.into_pyarray(py))?;
    fields.set_item(
        "pairs",
        PyArray1::from_iter(py, policy.pairs.iter().map(|&pair| pair as i64)),
    )?;
    Ok(fields)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    logging::install(module.py())?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Solver>()?;
    module.add_class::<Sensitivity>()?;
    module.add_function(wrap_pyfunction!(solve_mdp, module)?)
}
