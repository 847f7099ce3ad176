//! The class behind `pyvlcp.Sensitivity`.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{self, Array, Arrays, Floats, invalid};
use crate::problem::Problem;
use crate::sensitivity::Direction;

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
        let steep = self.with(py, |inner| inner.steep.clone());
        let state = Some(steep).filter(|steep| !steep.is_empty());
        (py.get_type::<Self>(), arguments, state).into_pyobject(py)
    }

    fn __setstate__(&self, py: Python<'_>, mut steep: Vec<usize>) {
        self.with(py, |inner| {
            steep.retain(|&i| i < inner.x().len());
            inner.steep = steep;
        });
    }

    fn degenerate_blocks(&self, py: Python<'_>) -> Vec<usize> {
        self.with(py, |inner| inner.degenerate_blocks().to_vec())
    }

    /// The change of x along each direction, which has the changes of q, the values and the bounds.
    fn along<'py>(
        &self,
        py: Python<'py>,
        directions: Vec<[Option<Floats<'_>>; 4]>,
    ) -> PyResult<Vec<Array<'py>>> {
        let mut borrowed = Vec::with_capacity(directions.len());
        for direction in &directions {
            let [q, values, lower, upper] = direction.each_ref().map(convert::slice);
            borrowed.push(Direction {
                q: q?,
                values: values?,
                lower: lower?,
                upper: upper?,
            });
        }
        let changes = self.with(py, |inner| inner.along(&borrowed));
        let changes = changes.map_err(invalid)?.into_iter();
        Ok(changes.map(|change| change.into_pyarray(py)).collect())
    }

    /// The gradients in q, the values and the bounds.
    fn adjoint<'py>(&self, py: Python<'py>, gradient: Floats<'_>) -> PyResult<[Array<'py>; 4]> {
        let gradient = gradient.to_vec()?;
        let found = self
            .with(py, |inner| inner.adjoint(&gradient))
            .map_err(invalid)?;
        Ok([found.q, found.values, found.lower, found.upper].map(|part| part.into_pyarray(py)))
    }
}
