//! Arrays, settings and reports between Python and Rust.

use std::time::Duration;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use sprs::CsMat;

use crate::problem::Problem;
use crate::solver::{Attempt, Report, Settings, Status};

pub(super) type Array<'py> = Bound<'py, PyArray1<f64>>;
pub(super) type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub(super) type Indices<'py> = PyReadonlyArray1<'py, i64>;

/// The shape and the three arrays of a CSR matrix.
pub(super) type Sparse<'py> = ((usize, usize), Indices<'py>, Indices<'py>, Floats<'py>);

/// N, q, the block sizes, and the lower and upper bounds.
pub(super) type Arrays<'py> = (
    Sparse<'py>,
    Floats<'py>,
    Indices<'py>,
    Floats<'py>,
    Floats<'py>,
);

pub(super) fn invalid(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub(super) fn indices(array: &Indices<'_>) -> PyResult<Vec<usize>> {
    array
        .as_slice()?
        .iter()
        .map(|&index| usize::try_from(index).map_err(|_| invalid(format!("{index} is negative"))))
        .collect()
}

pub(super) fn matrix((shape, offsets, columns, values): &Sparse<'_>) -> PyResult<CsMat<f64>> {
    CsMat::try_new(
        *shape,
        indices(offsets)?,
        indices(columns)?,
        values.to_vec()?,
    )
    .map_err(|(.., cause)| invalid(cause))
}

pub(super) fn problem((sparse, q, blocks, lower, upper): &Arrays<'_>) -> PyResult<Problem> {
    let problem = Problem::new(matrix(sparse)?, q.to_vec()?, &indices(blocks)?).map_err(invalid)?;
    problem
        .with_bounds(lower.as_slice()?, upper.as_slice()?)
        .map_err(invalid)
}

/// The [`Arrays`] of `problem`.
pub(super) fn arrays<'py>(py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyTuple>> {
    let rows = problem.rows();
    let widen =
        |indices: &[u32]| PyArray1::from_iter(py, indices.iter().map(|&index| i64::from(index)));
    let sparse = (
        problem.matrix().shape(),
        widen(rows.offsets),
        widen(rows.columns),
        rows.values.to_pyarray(py),
    );
    let blocks = PyArray1::from_iter(
        py,
        problem.block_sizes().into_iter().map(|size| size as i64),
    );
    let [q, lower, upper] =
        [problem.q(), problem.lower(), problem.upper()].map(|values| values.to_pyarray(py));
    (sparse, q, blocks, lower, upper).into_pyobject(py)
}

pub(super) fn settings(given: &Bound<'_, PyDict>) -> PyResult<Settings> {
    // A pool of its own, unlike rayon's global one, still works in a process that Python has
    // forked.
    let threads = Some(std::thread::available_parallelism().map_or(1, usize::from));
    let mut settings = Settings {
        threads,
        interrupt: Some(Default::default()),
        ..Settings::default()
    };
    for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        let name: String = name.extract()?;
        set(&mut settings, &name, &value)
            .map_err(|cause| invalid(format!("setting `{name}`: {}", cause.value(given.py()))))?;
    }
    Ok(settings)
}

fn set(settings: &mut Settings, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    let paper = &mut settings.paper;
    match name {
        "method" => settings.method = value.extract::<String>()?.parse().map_err(invalid)?,
        "backend" => settings.backend = value.extract::<String>()?.parse().map_err(invalid)?,
        "threads" => settings.threads = Some(value.extract()?),
        "tolerance" => settings.tolerance = value.extract()?,
        "max_iterations" => settings.max_iterations = value.extract()?,
        "time_limit" => match value.extract::<f64>()? {
            seconds if seconds >= 0.0 => {
                settings.time_limit = Duration::try_from_secs_f64(seconds).ok()
            }
            _ => return Err(invalid("must be 0 or more seconds")),
        },
        "estimate_error" => settings.estimate_error = value.is_truthy()?,
        "sigma1" => paper.sigma1 = value.extract()?,
        "sigma2" => paper.sigma2 = value.extract()?,
        "alpha1" => paper.alpha1 = value.extract()?,
        "alpha2" => paper.alpha2 = value.extract()?,
        "gamma" => paper.gamma = value.extract()?,
        "p" => paper.p = value.extract()?,
        "mu0" => paper.mu0 = value.extract()?,
        "beta" => paper.beta = Some(value.extract()?),
        _ => {
            return Err(invalid(
                "unknown; choose from method, backend, threads, tolerance, max_iterations, time_limit, estimate_error and the paper's parameters",
            ));
        }
    }
    Ok(())
}

pub(super) fn report<'py>(
    py: Python<'py>,
    status: Status,
    report: &Report,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("status", status.name())?;
    fields.set_item("residual", report.residual)?;
    fields.set_item("local_residual", report.local_residual)?;
    fields.set_item("plain_residual", report.plain_residual)?;
    fields.set_item("error_estimate", report.error_estimate)?;
    fields.set_item("iterations", report.iterations)?;
    fields.set_item("factorizations", report.factorizations)?;
    fields.set_item("backend", report.backend.name())?;
    fields.set_item("finished_by", report.finished_by.name())?;
    fields.set_item("message", &report.message)?;
    fields.set_item("infinite", report.infinite.map(|value| value.variable))?;
    fields.set_item("seconds", report.seconds.solve)?;
    let attempts = report
        .attempts
        .iter()
        .map(|made| attempt(py, made))
        .collect::<PyResult<Vec<_>>>()?;
    fields.set_item("attempts", attempts)?;
    Ok(fields)
}

fn attempt<'py>(py: Python<'py>, attempt: &Attempt) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("strategy", attempt.strategy.name())?;
    fields.set_item("variant", attempt.variant.name())?;
    fields.set_item("scaling", attempt.scaling.name())?;
    fields.set_item("reason", attempt.reason)?;
    fields.set_item("outcome", attempt.outcome.name())?;
    fields.set_item("cause", attempt.cause)?;
    fields.set_item("iterations", attempt.iterations)?;
    fields.set_item("work", attempt.work)?;
    fields.set_item("seconds", attempt.seconds)?;
    Ok(fields)
}
