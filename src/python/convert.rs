//! Arrays and settings between Python and Rust.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};
use std::thread::available_parallelism;
use std::time::Duration;

use numpy::ndarray::Dimension;
use numpy::{
    Ix1, Ix2, IxDyn, PyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArray, PyUntypedArrayMethods, ToPyArray,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use sprs::CsMat;

use super::interrupt;
use crate::driver::Settings;
use crate::problem::{Problem, ProblemError, check_room, from_dense};
use crate::sparse::Rows;

pub(super) type Array<'py> = Bound<'py, PyArray1<f64>>;
pub(super) type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub(super) type Indices<'py> = PyReadonlyArray1<'py, i64>;

/// The shape and the three arrays of a CSR matrix.
pub(super) type Sparse<'py> = ((usize, usize), Indices<'py>, Indices<'py>, Floats<'py>);

/// The same with the indices that the solver stores.
pub(super) type Compact<'py> = (
    (usize, usize),
    PyReadonlyArray1<'py, u32>,
    PyReadonlyArray1<'py, u32>,
    Floats<'py>,
);

/// N as it comes from NumPy, row after row, or from SciPy.
pub(super) enum AnyMatrix<'py, S = Sparse<'py>> {
    Dense(PyReadonlyArray2<'py, f64>),
    Sparse(S),
}

impl<'py, S: for<'a> FromPyObject<'a, 'py, Error = PyErr>> FromPyObject<'_, 'py>
    for AnyMatrix<'py, S>
{
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if given.is_instance_of::<PyTuple>() {
            Ok(Self::Sparse(given.extract()?))
        } else {
            Ok(Self::Dense(given.extract()?))
        }
    }
}

/// N, q, the block sizes, and the lower and upper bounds. The last three have their defaults.
pub(super) type Arrays<'py> = (
    AnyMatrix<'py>,
    Floats<'py>,
    Option<Indices<'py>>,
    Option<Floats<'py>>,
    Option<Floats<'py>>,
);

/// Whether these are the [`Arrays`] of a square dense problem as they are. Converting would take
/// longer than a tiny solve.
#[pyfunction]
pub(super) fn is_plain(given: [Bound<'_, PyAny>; 5]) -> bool {
    let [matrix, q, blocks, lower, upper] = &given;
    let is_vector = |given| plain::<Ix1>(given).is_some();
    let is_square = plain::<Ix2>(matrix).is_some_and(|shape| shape[0] == shape[1]);
    let are_bounds = [lower, upper]
        .into_iter()
        .all(|given| given.is_none() || is_vector(given));
    is_square && is_vector(q) && blocks.is_none() && are_bounds
}

/// Whether `given` is an array of floats that needs no conversion.
#[pyfunction]
pub(super) fn is_floats(given: &Bound<'_, PyAny>) -> bool {
    plain::<IxDyn>(given).is_some()
}

/// The shape of `given`, if it is an array of floats, of no subclass and in the order of C.
fn plain<D: Dimension>(given: &Bound<'_, PyAny>) -> Option<D> {
    let array = given
        .cast_exact::<PyUntypedArray>()
        .ok()?
        .cast::<PyArray<f64, D>>()
        .ok()?;
    (array.is_c_contiguous() && array.data().is_aligned()).then(|| array.dims())
}

/// What is in a mutex that only makes a class `Sync`. Python lends that to one call at a time.
pub(super) fn unlocked<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
}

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

/// The rows of a matrix where NumPy has them. Their columns need not be sorted.
pub(super) fn rows<'a>(matrix: &'a Compact<'_>) -> PyResult<Rows<'a>> {
    let ((height, width), offsets, columns, values) = matrix;
    let rows = Rows {
        offsets: offsets.as_slice()?,
        columns: columns.as_slice()?,
        values: values.as_slice()?,
        width: *width,
    };
    let entries = rows.values.len();
    let are_offsets_right = rows.offsets.len() == height + 1
        && rows.span_of(0..*height) == (0..entries)
        && rows.offsets.is_sorted();
    if !are_offsets_right || rows.columns.len() != entries {
        return Err(invalid(
            "the index pointer of the matrix does not fit its entries",
        ));
    }
    match rows.columns.iter().copied().max() {
        Some(column) if column as usize >= *width => Err(invalid(format!(
            "the matrix has a column index that is negative, or not below {width}"
        ))),
        _ => Ok(rows),
    }
}

pub(super) fn slice<'a>(array: &'a Option<Floats<'_>>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.as_ref().map(|array| array.as_slice()).transpose()?)
}

/// The given sizes of so many blocks, or else 1 for each.
pub(super) fn block_sizes(given: &Option<Indices<'_>>, count: usize) -> PyResult<Vec<usize>> {
    given.as_ref().map_or_else(|| Ok(vec![1; count]), indices)
}

pub(super) fn problem((given, q, blocks, lower, upper): &Arrays<'_>) -> PyResult<Problem> {
    let entries = match given {
        AnyMatrix::Sparse((.., values)) => values.len(),
        AnyMatrix::Dense(array) => array.len(),
    };
    check_room(q.len(), entries).map_err(invalid)?;
    let q = q.to_vec()?;
    let problem = match given {
        AnyMatrix::Sparse(sparse) => {
            Problem::new(matrix(sparse)?, q, &block_sizes(blocks, sparse.0.1)?)
        }
        AnyMatrix::Dense(array) => {
            let shape = array.dims().into_pattern();
            let values = array.as_slice()?;
            Problem::with_matrix(
                shape,
                || from_dense(values, shape),
                q,
                &block_sizes(blocks, shape.1)?,
            )
        }
    };
    bounded(problem.map_err(invalid)?, slice(lower)?, slice(upper)?).map_err(invalid)
}

/// The keywords that describe the problem's mesh, among the settings.
const OF_THE_MESH: [&str; 2] = ["node_size", "near_nullspace"];

/// The problem of these `arrays` and its settings, from keywords that may also describe its mesh.
pub(super) fn problem_and_settings(
    arrays: &Arrays<'_>,
    given: &Bound<'_, PyDict>,
) -> PyResult<(Problem, Settings)> {
    let mut problem = problem(arrays)?;
    if given.is_empty() {
        return Ok((problem, settings(given)?));
    }
    let [size, vectors] = OF_THE_MESH.map(|name| given.get_item(name));
    if let Some(size) = size?.filter(|size| !size.is_none()) {
        let size = size
            .extract()
            .map_err(|_| invalid("node_size must be a positive whole number"))?;
        problem.set_node_size(size).map_err(invalid)?;
    }
    if let Some(vectors) = vectors?.filter(|vectors| !vectors.is_none()) {
        let columns: PyReadonlyArray2<'_, f64> = vectors.extract()?;
        let vectors: Vec<_> = columns
            .as_array()
            .columns()
            .into_iter()
            .map(|column| column.to_vec())
            .collect();
        problem.set_near_nullspace(&vectors).map_err(invalid)?;
    }
    Ok((problem, settings(&without_mesh(given)?)?))
}

/// The keywords that are settings.
pub(super) fn without_mesh<'py>(given: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let settings = given.copy()?;
    for name in OF_THE_MESH {
        if settings.contains(name)? {
            settings.del_item(name)?;
        }
    }
    Ok(settings)
}

/// `problem` with the bounds that are given.
pub(super) fn bounded(
    problem: Problem,
    lower: Option<&[f64]>,
    upper: Option<&[f64]>,
) -> Result<Problem, ProblemError> {
    if lower.is_none() && upper.is_none() {
        return Ok(problem);
    }
    let lower = lower.unwrap_or(problem.lower()).to_vec();
    let upper = upper.unwrap_or(problem.upper()).to_vec();
    problem.with_bounds(&lower, &upper)
}

/// N as a [`Sparse`].
pub(super) fn sparse<'py>(py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyTuple>> {
    let rows = problem.rows();
    let widen =
        |indices: &[u32]| PyArray1::from_iter(py, indices.iter().map(|&index| i64::from(index)));
    (
        problem.matrix().shape(),
        widen(rows.offsets),
        widen(rows.columns),
        rows.values.to_pyarray(py),
    )
        .into_pyobject(py)
}

/// The [`Arrays`] of `problem`.
pub(super) fn arrays<'py>(py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyTuple>> {
    let blocks = PyArray1::from_iter(
        py,
        problem.block_sizes().into_iter().map(|size| size as i64),
    );
    let [q, lower, upper] =
        [problem.q(), problem.lower(), problem.upper()].map(|values| values.to_pyarray(py));
    (sparse(py, problem)?, q, blocks, lower, upper).into_pyobject(py)
}

/// The number of cores. Finding it reads several files, so that is done once in a process.
fn cores() -> usize {
    thread_local!(static KNOWN: Cell<(u32, usize)> = const { Cell::new((0, 1)) });
    let process = std::process::id();
    if KNOWN.get().0 != process {
        KNOWN.set((process, available_parallelism().map_or(1, usize::from)));
    }
    KNOWN.get().1
}

pub(super) fn settings(given: &Bound<'_, PyDict>) -> PyResult<Settings> {
    // A pool of its own, unlike rayon's global one, still works in a process that Python has
    // forked.
    let mut settings = Settings {
        threads: Some(cores()),
        ..Settings::default()
    };
    interrupt::prepare(&mut settings);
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
        "absolute_tolerance" => settings.absolute_tolerance = value.extract()?,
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
                "unknown; choose from method, backend, threads, tolerance, absolute_tolerance, max_iterations, time_limit, estimate_error and the paper's parameters",
            ));
        }
    }
    Ok(())
}
