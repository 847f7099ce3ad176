//! The function behind `pyvlcp.solve_steps`.

use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::batch::{Given, joined};
use super::convert::{self, Floats, Indices, Sparse, invalid};
use super::interrupt;
use super::watcher::Watcher;
use crate::driver::{Progress, Steps, solve_steps_with};
use crate::problem::narrow;

/// `schedule` has the number of steps, B and the steps to keep.
#[pyfunction]
pub(super) fn solve_steps<'py>(
    given: Given<'_>,
    x0: Floats<'_>,
    schedule: (usize, Option<Sparse<'_>>, Indices<'_>),
    callback: Option<Py<PyAny>>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (shared, settings) = convert::problem_and_settings(given.shared(), settings)?;
    let (batch, x0) = (given.batch(&shared)?, x0.as_slice()?);
    let (count, previous, keep) = schedule;
    let previous = previous.map(|matrix| narrow(convert::matrix(&matrix)?).map_err(invalid));
    let steps = Steps {
        count,
        previous: previous.transpose()?,
        keep: convert::indices(&keep)?,
    };
    let mut watcher = Watcher::new(callback);
    let watch = |now: &Progress| watcher.call((now.step, now.done, now.total, now.seconds));
    let solve = || solve_steps_with(&batch, x0, &steps, &settings, watch);
    let all = interrupt::run(py, &settings, solve)?.map_err(invalid)?;
    watcher.end()?;

    let certificates = all
        .iter()
        .map(|one| one.certificate.as_ref().map(|y| y.to_pyarray(py)));
    let fields = PyDict::new(py);
    fields.set_item("x", joined(py, &all, |one| one.x.iter().copied()))?;
    fields.set_item("kept", joined(py, &all, |one| one.kept.iter().copied()))?;
    fields.set_item("steps", joined(py, &all, |one| [one.steps as i64]))?;
    fields.set_item(
        "iterations",
        joined(py, &all, |one| [one.iterations as i64]),
    )?;
    fields.set_item(
        "status",
        Vec::from_iter(all.iter().map(|one| one.status.name())),
    )?;
    fields.set_item(
        "message",
        Vec::from_iter(all.iter().map(|one| &one.message)),
    )?;
    fields.set_item("certificate", Vec::from_iter(certificates))?;
    Ok(fields)
}
