//! The extension module `pyvlcp._native`. The Python package converts arguments to the plain
//! arrays that these functions take.

mod batch;
mod convert;
mod interrupt;
mod logging;
mod mdp;
mod nonlinear;
mod operator;
mod piece;
mod report;
mod sensitivity;
mod solver;
mod steps;
mod watcher;

use std::ffi::OsString;

use numpy::PyArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::driver::{Engine, Request};
use crate::problem::check_vector;
use convert::{Arrays, Floats, invalid};
use sensitivity::Sensitivity;
use solver::Solver;

#[global_allocator]
static ALLOCATOR: crate::HugePages = crate::HugePages;

/// One solve, without the cost of a `Solver`.
#[pyfunction]
fn solve<'py>(
    problem: Arrays<'_>,
    start: Option<Floats<'_>>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (problem, settings) = convert::problem_and_settings(&problem, settings)?;
    let start = start.map(|start| start.to_vec()).transpose()?;
    if let Some(start) = &start {
        check_vector("start", start, problem.variables()).map_err(invalid)?;
    }
    let solve = || Engine::default().solve(&problem, &settings, Request::new(start.as_deref()));
    let (mut solution, _) = interrupt::run(py, &settings, solve)?.map_err(invalid)?;
    let stacking = problem.warn_of_stacking("a list for N and one for q");
    solution.report.warnings.extend(stacking);
    report::of_solution(py, solution)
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
    module.add_class::<mdp::MdpSolver>()?;
    module.add_class::<nonlinear::NonlinearSolver>()?;
    module.add_class::<operator::OperatorSolver>()?;
    module.add_class::<Sensitivity>()?;
    module.add_function(wrap_pyfunction!(convert::is_plain, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(batch::solve_batch, module)?)?;
    module.add_function(wrap_pyfunction!(batch::batch_adjoint, module)?)?;
    module.add_function(wrap_pyfunction!(steps::solve_steps, module)?)?;
    module.add_function(wrap_pyfunction!(convert::is_floats, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinear::check_jacobian, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinear::nonlinear_sensitivity, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_average_mdp, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_finite_mdp, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_game, module)?)?;
    module.add_function(wrap_pyfunction!(mdp::solve_mdp, module)?)
}
