//! The functions behind `pyvlcp.solve_batch` and its derivatives.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Arrays, Floats, invalid};
use super::interrupt;
use crate::driver::Solution;
use crate::problem::{Batch, Problem};

/// A [`Batch`] as `_batch.py` gives it. An array holds the data of all problems, or of one that
/// serves for all.
#[derive(FromPyObject)]
pub(super) struct Given<'py>(
    usize,
    /// The shared problem.
    Arrays<'py>,
    /// q and the lower and upper bounds.
    [Floats<'py>; 3],
    /// Dense matrices in place of the shared one.
    Option<Floats<'py>>,
);

impl Given<'_> {
    pub fn shared(&self) -> &Arrays<'_> {
        &self.1
    }

    /// The batch, once its `shared` problem is converted.
    pub fn batch<'a>(&'a self, shared: &'a Problem) -> PyResult<Batch<'a>> {
        let Self(count, _, [q, lower, upper], matrices) = self;
        let mut batch = Batch::new(shared, *count);
        if let Some(matrices) = convert::slice(matrices)? {
            batch = batch.with_dense_matrices(matrices).map_err(invalid)?;
        }
        let batch = batch.with_q(q.as_slice()?).map_err(invalid)?;
        let bounded = batch.with_bounds(lower.as_slice()?, upper.as_slice()?);
        bounded.map_err(invalid)
    }
}

/// One array with the `values` of each item after another.
pub(super) fn joined<'py, 'a, I, T: numpy::Element, V: IntoIterator<Item = T>>(
    py: Python<'py>,
    items: &'a [I],
    values: impl Fn(&'a I) -> V,
) -> Bound<'py, PyArray1<T>> {
    let each = items
        .first()
        .map_or(0, |item| values(item).into_iter().size_hint().0);
    let mut all = Vec::with_capacity(each * items.len());
    items.iter().for_each(|item| all.extend(values(item)));
    all.into_pyarray(py)
}

#[pyfunction]
pub(super) fn solve_batch<'py>(
    given: Given<'_>,
    starts: Option<Floats<'_>>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (shared, settings) = convert::problem_and_settings(given.shared(), settings)?;
    let (batch, starts) = (given.batch(&shared)?, convert::slice(&starts)?);
    let solve = || batch.solve(starts, &settings);
    let all: Vec<Solution> = interrupt::run(py, &settings, solve)?.map_err(invalid)?;
    let fields = PyDict::new(py);
    fields.set_item("x", joined(py, &all, |one| one.x.iter().copied()))?;
    fields.set_item("s", joined(py, &all, |one| one.slack.iter().copied()))?;
    fields.set_item(
        "active",
        joined(py, &all, |one| {
            one.active.iter().map(|active| active.code())
        }),
    )?;
    fields.set_item("residual", joined(py, &all, |one| [one.report.residual]))?;
    fields.set_item(
        "iterations",
        joined(py, &all, |one| [one.report.iterations as i64]),
    )?;
    fields.set_item(
        "status",
        Vec::from_iter(all.iter().map(|one| one.status.name())),
    )?;
    Ok(fields)
}

/// The fields of a [`BatchGradient`](crate::BatchGradient).
#[pyfunction]
pub(super) fn batch_adjoint<'py>(
    given: Given<'_>,
    x: Floats<'_>,
    gradient: Floats<'_>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (shared, settings) = convert::problem_and_settings(given.shared(), settings)?;
    let (batch, x, gradient) = (given.batch(&shared)?, x.as_slice()?, gradient.as_slice()?);
    let adjoint = || batch.adjoint(x, gradient, &settings);
    let found = interrupt::run(py, &settings, adjoint)?.map_err(invalid)?;
    let fields = PyDict::new(py);
    fields.set_item("q", found.q.into_pyarray(py))?;
    fields.set_item("values", found.values.into_pyarray(py))?;
    fields.set_item("lower", found.lower.into_pyarray(py))?;
    fields.set_item("upper", found.upper.into_pyarray(py))?;
    fields.set_item("degenerate", found.degenerate)?;
    Ok(fields)
}
