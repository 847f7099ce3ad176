//! The native half of `pyvlcp.petsc`: a rank's piece of a problem, solved over Python's `Ranks`.

use std::cell::RefCell;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pyo3::call::PyCallArgs;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Floats, Indices, invalid};
use super::logging;
use crate::driver::Settings;
use crate::driver::distributed::{self, PieceData, Ranks};
use crate::problem::check_vector;
use crate::sparse::Csr;
use crate::status::Status;

#[pyclass(module = "pyvlcp._native")]
pub(super) struct Piece {
    inner: distributed::Piece,
    start: Option<Vec<f64>>,
    settings: Settings,
}

#[pymethods]
impl Piece {
    /// Checks all that one rank can check, so that `solve` raises on none. `system` is q and the
    /// block sizes, and `points` are the bounds and the start.
    #[new]
    fn new(
        first: i64,
        rows: (Indices<'_>, Indices<'_>, Floats<'_>),
        system: (Floats<'_>, Indices<'_>),
        points: (Floats<'_>, Floats<'_>, Option<Floats<'_>>),
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        logging::follow_level(settings.py())?;
        let settings = convert::settings(settings)?;
        settings.validate().map_err(invalid)?;
        if !distributed::METHODS.contains(&settings.method) {
            return Err(invalid(format!(
                "setting `method`: `{}` needs the whole matrix; across ranks there are auto, active_set and entropy",
                settings.method
            )));
        }
        let data = PieceData {
            first,
            offsets: rows.0.as_slice()?,
            columns: rows.1.as_slice()?,
            values: rows.2.as_slice()?,
            q: system.0.as_slice()?,
            blocks: &convert::indices(&system.1)?,
            lower: points.0.as_slice()?,
            upper: points.1.as_slice()?,
        };
        let start = convert::slice(&points.2)?;
        if let Some(start) = start {
            check_vector("x0", start, data.blocks.len()).map_err(invalid)?;
        }
        Ok(Self {
            inner: distributed::Piece::new(&data).map_err(invalid)?,
            start: start.map(<[f64]>::to_vec),
            settings,
        })
    }

    /// The number of each of the piece's variables in the whole problem.
    fn numbers<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_slice(py, &self.inner.numbers)
    }

    /// The settings that all ranks must have alike.
    fn shared_settings(&self) -> [(&'static str, f64); 4] {
        [
            ("absolute_tolerance", self.settings.absolute_tolerance),
            ("method", f64::from(self.settings.method as u8)),
            ("tolerance", self.settings.tolerance),
            ("max_iterations", self.settings.max_iterations as f64),
        ]
    }

    fn solve<'py>(&mut self, ranks: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let py = ranks.py();
        let ranks = PythonRanks {
            object: ranks,
            raised: RefCell::new(None),
        };
        let answer = distributed::solve(
            &mut self.inner,
            self.start.as_deref(),
            &self.settings,
            &ranks,
        );
        ranks.raised.take().map_or(Ok(()), Err)?;
        let fields = PyDict::new(py);
        fields.set_item("status", answer.status.name())?;
        fields.set_item("x", answer.x.into_pyarray(py))?;
        fields.set_item("residual", answer.residual.backward)?;
        fields.set_item("local_residual", answer.residual.local)?;
        fields.set_item("plain_residual", answer.residual.plain)?;
        fields.set_item("iterations", answer.iterations)?;
        fields.set_item("message", answer.message)?;
        Ok(fields)
    }
}

/// Calls the methods of a Python object. Once one has raised, no other is called, and each gives a
/// result that ends the run.
struct PythonRanks<'a, 'py> {
    object: &'a Bound<'py, PyAny>,
    raised: RefCell<Option<PyErr>>,
}

impl<'py> PythonRanks<'_, 'py> {
    fn call<T: FromPyObjectOwned<'py>>(
        &self,
        method: &str,
        arguments: impl PyCallArgs<'py>,
    ) -> Option<T> {
        if self.raised.borrow().is_some() {
            return None;
        }
        let outcome = self.object.call_method1(method, arguments);
        let outcome = outcome.and_then(|result| result.extract().map_err(Into::into));
        outcome
            .map_err(|error| self.raised.replace(Some(error)))
            .ok()
    }

    fn exchange(&self, method: &str, values: &mut [f64]) {
        let given = PyArray1::from_slice(self.object.py(), values);
        if let Some(result) = self.call::<Floats<'py>>(method, (given,)) {
            for (value, new) in values.iter_mut().zip(result.as_array()) {
                *value = *new;
            }
        }
    }
}

impl Ranks for PythonRanks<'_, '_> {
    fn max(&self, value: f64) -> f64 {
        self.call("max", (value,)).unwrap_or(f64::NAN)
    }

    fn sum(&self, value: f64) -> f64 {
        self.call("sum", (value,)).unwrap_or(f64::NAN)
    }

    fn share(&self, values: &mut [f64]) {
        self.exchange("share", values);
    }

    fn share_max(&self, values: &mut [f64]) {
        self.exchange("share_max", values);
    }

    fn set_matrix(&self, rows: Csr, is_mesh: bool) {
        let py = self.object.py();
        let arrays = (
            rows.offsets.into_pyarray(py),
            rows.columns.into_pyarray(py),
            rows.values.into_pyarray(py),
        );
        self.call::<Bound<'_, PyAny>>("set_matrix", (arrays, is_mesh));
    }

    fn solve(&self, rhs: Vec<f64>, forcing: f64) -> Result<Vec<f64>, String> {
        let rhs = rhs.into_pyarray(self.object.py());
        match self.call::<(Floats<'_>, Option<String>)>("solve", (rhs, forcing)) {
            Some((x, None)) => x.to_vec().map_err(|cause| cause.to_string()),
            Some((_, Some(cause))) => Err(cause),
            None => Err("an exception".into()),
        }
    }

    fn halted(&self) -> Option<Status> {
        match self.call("halted", ()) {
            Some((false, false)) => None,
            Some((false, true)) => Some(Status::TimeLimit),
            _ => Some(Status::Interrupted),
        }
    }
}
