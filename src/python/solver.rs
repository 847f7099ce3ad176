//! The class behind `pyvlcp.Solver`.

use std::borrow::Cow;

use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{self, Array, Arrays, Floats, invalid};
use super::sensitivity::Sensitivity;
use super::watcher::Watcher;
use super::{interrupt, report};
use crate::driver::{self, Iteration};

/// The start of a solver's next solve, and its last answer if the data have not changed since.
type Progress<T> = (Option<T>, Option<T>);

#[pyclass(module = "pyvlcp._native")]
pub(super) struct Solver {
    inner: std::sync::Mutex<driver::Solver>,
    /// The settings as they were given, for pickling.
    settings: Py<PyDict>,
    /// Whether the start is the answer of a solve, and the data have not changed since.
    has_answer: bool,
}

impl Solver {
    fn inner(&mut self) -> &mut driver::Solver {
        convert::unlocked(&mut self.inner)
    }

    fn answer(&mut self) -> Option<&[f64]> {
        let has_answer = self.has_answer;
        self.inner().start().filter(|_| has_answer)
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(problem: Arrays<'_>, settings: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (problem, converted) = convert::problem_and_settings(&problem, settings)?;
        let inner = driver::Solver::new(problem, converted).map_err(invalid)?;
        Ok(Self {
            inner: inner.into(),
            settings: settings.copy()?.unbind(),
            has_answer: false,
        })
    }

    #[getter]
    fn variables(&mut self) -> usize {
        self.inner().problem().variables()
    }

    /// N as it now stands.
    fn matrix<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        convert::sparse(py, self.inner().problem())
    }

    /// A copy gets the data, the settings and the start. It analyses the matrix anew.
    fn __reduce__<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let settings = self.settings.clone_ref(py);
        let last = self.answer().map(|x| x.to_pyarray(py));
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
        self.has_answer = last.is_some();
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
        let [q, lower, upper, values] = [&q, &lower, &upper, &values].map(convert::slice);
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
            let lower = lower.map_or_else(|| Cow::Owned(problem.lower().to_vec()), Cow::Borrowed);
            let upper = upper.map_or_else(|| Cow::Owned(problem.upper().to_vec()), Cow::Borrowed);
            inner.update_bounds(&lower, &upper).map_err(invalid)?;
        }
        q.map_or(Ok(()), |q| inner.update_q(q))
            .and(values.map_or(Ok(()), |values| inner.update_values(values)))
            .map_err(invalid)?;
        self.has_answer = false;
        Ok(())
    }

    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        start: Option<Floats<'_>>,
        warm: bool,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        self.has_answer = false;
        let inner = self.inner();
        match start {
            Some(start) => inner.set_start(start.as_slice()?).map_err(invalid)?,
            None if !warm => inner.clear_start(),
            None => {}
        }
        let settings = inner.settings().clone();
        let mut watcher = Watcher::new(callback);
        let watch = |step: &Iteration| watcher.see(step);
        let solution =
            interrupt::run(py, &settings, || inner.solve_with(watch))?.map_err(invalid)?;
        watcher.end()?;
        self.has_answer = true;
        report::of_solution(py, solution)
    }

    fn sensitivity(&mut self, py: Python<'_>) -> PyResult<Sensitivity> {
        let x = self.answer().map(<[f64]>::to_vec).ok_or_else(|| {
            invalid("derivatives need a solve that has found a solution since the last update")
        })?;
        let settings = convert::without_mesh(self.settings.bind(py))?;
        Sensitivity::at(self.inner().problem(), &x, &settings)
    }
}
