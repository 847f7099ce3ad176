//! The class behind `pyvlcp.Sensitivity`.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{self, Array, Arrays, Floats, invalid};
use crate::problem::Problem;

#[pyclass(frozen, module = "pyvlcp._native")]
pub(super) struct Sensitivity {
    inner: std::sync::Mutex<crate::Sensitivity>,
    /// The settings as they were given, for pickling.
    settings: Py<PyDict>,
}

impl Sensitivity {
    pub fn at(problem: &Problem, x: &[f64], given: &Bound<'_, PyDict>) -> PyResult<Self> {
        let settings = convert::settings(given)?;
        let inner = crate::Sensitivity::at(problem, x, &settings).map_err(invalid)?;
        Self::of(inner, given)
    }

    pub fn of(inner: crate::Sensitivity, given: &Bound<'_, PyDict>) -> PyResult<Self> {
        Ok(Self {
            inner: inner.into(),
            settings: given.copy()?.unbind(),
        })
    }

    fn with<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut crate::Sensitivity) -> T + Send,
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
