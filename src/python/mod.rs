//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod batch;
mod convert;
mod interrupt;
mod logging;
mod mdp;
mod nonlinear;
mod piece;
mod report;
mod sensitivity;
mod solver;
mod watcher;

use std::ffi::OsString;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::driver;
use convert::{Arrays, invalid};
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
    let solve = || driver::solve(&problem, &settings);
    let mut solution = interrupt::run(py, &settings, solve)?.map_err(invalid)?;
    let stacking = problem.warn_of_stacking("a list for N and one for q");
    solution.report.warnings.extend(stacking);
    report::of_solution(py, &solution)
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
    module.add_function(wrap_pyfunction!(mdp::solve_average_mdp, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_finite_mdp, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_mdp, module)?)
}
