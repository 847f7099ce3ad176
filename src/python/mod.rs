//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod batch;
mod convert;
mod interrupt;
mod logging;
mod nonlinear;
mod piece;
mod report;
mod sensitivity;
mod solver;
mod watcher;

use std::ffi::OsString;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::driver::{Request, solve_as};
use crate::models::DecisionProcess;
use convert::{Arrays, Floats, Indices, Sparse, invalid};
use sensitivity::Sensitivity;
use solver::Solver;

#[global_allocator]
static ALLOCATOR: crate::HugePages = crate::HugePages;

/// One cold solve, without the cost of a `Solver`.
#[pyfunction]
fn solve<'py>(problem: Arrays<'_>, settings: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (problem, settings) = convert::problem_and_settings(&problem, settings)?;
    logging::follow_level(py)?;
    let request = Request {
        ask_interrupt: interrupt::ask(&settings),
        ..Request::new(None)
    };
    let solve = || solve_as(&problem, &settings, request);
    report::of_solution(
        py,
        &interrupt::run(py, settings.interrupt.clone(), solve)?.map_err(invalid)?,
    )
}

#[pyfunction]
fn solve_mdp<'py>(
    py: Python<'py>,
    states: Indices<'_>,
    rewards: Floats<'_>,
    transitions: Sparse<'_>,
    discount: f64,
    minimize: bool,
    settings: &Bound<'_, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let build = if minimize {
        DecisionProcess::minimizing
    } else {
        DecisionProcess::new
    };
    let process = build(
        &convert::indices(&states)?,
        rewards.as_slice()?,
        convert::matrix(&transitions)?,
        discount,
    );
    let process = process.map_err(invalid)?;
    let settings = convert::settings(settings, usize::MAX)?;
    logging::follow_level(py)?;
    let policy = interrupt::run(py, settings.interrupt.clone(), || process.solve(&settings))?
        .map_err(invalid)?;
    let fields = report::of_run(py, policy.status, &policy.report)?;
    fields.set_item("v", policy.values.into_pyarray(py))?;
    fields.set_item(
        "pairs",
        PyArray1::from_iter(py, policy.pairs.iter().map(|&pair| pair as i64)),
    )?;
    Ok(fields)
}

/// Runs the `vlcp` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::command::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<piece::Piece>()?;
    module.add_class::<Solver>()?;
    module.add_class::<Sensitivity>()?;
    module.add_function(wrap_pyfunction!(convert::is_plain, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(batch::solve_batch, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinear::solve_nonlinear, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinear::check_jacobian, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinear::nonlinear_sensitivity, module)?)?;
    module.add_function(wrap_pyfunction!(solve_mdp, module)?)
}
