//! Reports and solutions as the fields of Python's result classes.

use numpy::IntoPyArray;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::driver::{Attempt, Report, Solution};
use crate::status::Status;

pub(super) fn of_run<'py>(
    py: Python<'py>,
    status: Status,
    report: &Report,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item(intern!(py, "status"), status.name())?;
    fields.set_item(intern!(py, "residual"), report.residual)?;
    fields.set_item(intern!(py, "local_residual"), report.local_residual)?;
    fields.set_item(intern!(py, "plain_residual"), report.plain_residual)?;
    fields.set_item(intern!(py, "error_estimate"), report.error_estimate)?;
    fields.set_item(intern!(py, "iterations"), report.iterations)?;
    fields.set_item(intern!(py, "factorizations"), report.factorizations)?;
    fields.set_item(intern!(py, "contained_panics"), report.contained_panics)?;
    fields.set_item(intern!(py, "backend"), report.backend.name())?;
    fields.set_item(intern!(py, "finished_by"), report.finished_by.name())?;
    fields.set_item(intern!(py, "message"), &report.message)?;
    fields.set_item(intern!(py, "conflict"), report.conflict)?;
    fields.set_item(intern!(py, "warnings"), PyTuple::new(py, &report.warnings)?)?;
    fields.set_item(
        intern!(py, "infinite"),
        report.infinite.map(|value| value.variable),
    )?;
    fields.set_item(intern!(py, "seconds"), report.seconds.solve)?;
    let attempts = report
        .attempts
        .iter()
        .map(|made| attempt(py, made))
        .collect::<PyResult<Vec<_>>>()?;
    fields.set_item(intern!(py, "attempts"), attempts)?;
    Ok(fields)
}

pub(super) fn of_solution<'py>(
    py: Python<'py>,
    solution: Solution,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = of_run(py, solution.status, &solution.report)?;
    fields.set_item(intern!(py, "products"), 0)?;
    fields.set_item(intern!(py, "x"), solution.x.into_pyarray(py))?;
    fields.set_item(intern!(py, "s"), solution.slack.into_pyarray(py))?;
    fields.set_item(
        intern!(py, "active"),
        Vec::from_iter(solution.active.into_iter().map(|active| active.code())).into_pyarray(py),
    )?;
    fields.set_item(
        intern!(py, "certificate"),
        solution.certificate.map(|y| y.into_pyarray(py)),
    )?;
    Ok(fields)
}

fn attempt<'py>(py: Python<'py>, attempt: &Attempt) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item(intern!(py, "strategy"), attempt.strategy.name())?;
    fields.set_item(intern!(py, "variant"), attempt.variant.name())?;
    fields.set_item(intern!(py, "scaling"), attempt.scaling.name())?;
    fields.set_item(intern!(py, "reason"), attempt.reason)?;
    fields.set_item(intern!(py, "outcome"), attempt.outcome.name())?;
    fields.set_item(intern!(py, "cause"), attempt.cause)?;
    fields.set_item(intern!(py, "iterations"), attempt.iterations)?;
    fields.set_item(intern!(py, "work"), attempt.work)?;
    fields.set_item(intern!(py, "seconds"), attempt.seconds)?;
    Ok(fields)
}
