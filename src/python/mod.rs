//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod convert;
mod interrupt;
mod logging;
mod sensitivity;
mod solver;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::models::DecisionProcess;
use convert::{Floats, Indices, Sparse, invalid};
use sensitivity::Sensitivity;
use solver::Solver;

#[global_allocator]
static ALLOCATOR: crate::HugePages = crate::HugePages;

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
