//! The function behind `pyvlcp.solve_batch`.

use numpy::ndarray::Dimension;
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Floats, Indices, invalid};
use super::interrupt;
use crate::driver::{self, Request, Settings, Solution};
use crate::problem::{Problem, check_vector};

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The data of all problems, one after another. The matrix may be one for all.
struct Stack<'a> {
    rows: usize,
    blocks: Vec<usize>,
    matrices: &'a [f64],
    q: &'a [f64],
    lower: Option<&'a [f64]>,
    upper: Option<&'a [f64]>,
    starts: Option<&'a [f64]>,
}

impl<'a> Stack<'a> {
    fn solve(&self, k: usize, settings: &Settings) -> Result<Solution, Failure> {
        let n = self.blocks.len();
        let piece = |all: &'a [f64], size: usize| {
            let own = if all.len() == size {
                Some(all)
            } else {
                all.get(k * size..(k + 1) * size)
            };
            own.ok_or("the arrays differ in their number of problems")
        };
        let [lower, upper, start] = [self.lower, self.upper, self.starts]
            .map(|all| all.map(|all| piece(all, n)).transpose());
        let q = piece(self.q, self.rows)?.to_vec();
        let problem = Problem::dense(piece(self.matrices, self.rows * n)?, q, &self.blocks)?;
        let problem = convert::bounded(problem, lower?, upper?)?;
        start?.map_or(Ok(()), |start| check_vector("x0", start, n))?;
        Ok(driver::Engine::default()
            .solve(&problem, settings, Request::new(start?))?
            .0)
    }
}

/// Solves `count` problems. Each array holds the data of all, or of one that serves for all.
#[pyfunction]
pub(super) fn solve_batch<'py>(
    count: usize,
    system: (PyReadonlyArray3<'_, f64>, Floats<'_>, Option<Indices<'_>>),
    points: [Option<Floats<'_>>; 3],
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let (matrices, q, blocks) = &system;
    let (_, rows, columns) = matrices.dims().into_pattern();
    let stack = Stack {
        rows,
        blocks: convert::block_sizes(blocks, columns)?,
        matrices: matrices.as_slice()?,
        q: q.as_slice()?,
        lower: convert::slice(&points[0])?,
        upper: convert::slice(&points[1])?,
        starts: convert::slice(&points[2])?,
    };
    let settings = convert::settings(settings)?;
    let solve_all = || driver::for_each_sequential(count, &settings, |k| stack.solve(k, &settings));
    let outcomes = interrupt::run(py, &settings, solve_all)?.map_err(invalid)?;
    let name = |(k, outcome): (usize, Result<Solution, Failure>)| {
        outcome.map_err(|cause| invalid(format!("the problem at index {k}: {cause}")))
    };
    let solutions: Vec<Solution> = outcomes
        .into_iter()
        .enumerate()
        .map(name)
        .collect::<PyResult<_>>()?;
    fields(py, &solutions)
}

/// The results of all, one after another.
fn fields<'py>(py: Python<'py>, solutions: &[Solution]) -> PyResult<Bound<'py, PyDict>> {
    let each = solutions.iter();
    let x: Vec<f64> = each
        .clone()
        .flat_map(|solution| &solution.x)
        .copied()
        .collect();
    let slack: Vec<f64> = each
        .clone()
        .flat_map(|solution| &solution.slack)
        .copied()
        .collect();
    let residuals: Vec<f64> = each
        .clone()
        .map(|solution| solution.report.residual)
        .collect();
    let iterations: Vec<i64> = each
        .clone()
        .map(|solution| solution.report.iterations as i64)
        .collect();
    let statuses: Vec<&str> = each.map(|solution| solution.status.name()).collect();
    let fields = PyDict::new(py);
    fields.set_item("x", x.into_pyarray(py))?;
    fields.set_item("s", slack.into_pyarray(py))?;
    fields.set_item("residual", residuals.into_pyarray(py))?;
    fields.set_item("iterations", iterations.into_pyarray(py))?;
    fields.set_item("status", statuses)?;
    Ok(fields)
}
