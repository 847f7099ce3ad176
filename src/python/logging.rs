//! Passes the library's log on to Python's `logging`, below the logger `pyvlcp`.

use log::LevelFilter;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3_log::{Caching, Logger};

const NAME: &str = "pyvlcp";

/// The levels of Python's `logging` that the library writes at, finest first.
const LEVELS: [(u8, LevelFilter); 2] = [(10, LevelFilter::Debug), (20, LevelFilter::Info)];

/// Installs the bridge, and returns the Python logger that it writes below.
fn install(py: Python<'_>) -> PyResult<Py<PyAny>> {
    // It fails only if a logger is there already.
    let _ = Logger::new(py, Caching::Loggers)?
        .set_prefix(NAME)
        .install();
    let logger = py.import("logging")?.call_method1("getLogger", (NAME,))?;
    Ok(logger.unbind())
}

/// Takes over the logger's present level, so that a solve never waits for the GIL to write what
/// nobody reads.
pub(super) fn follow_level(py: Python<'_>) -> PyResult<()> {
    static LOGGER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let logger = LOGGER.get_or_try_init(py, || install(py))?.bind(py);
    let threshold: i64 = logger
        .call_method0(intern!(py, "getEffectiveLevel"))?
        .extract()?;
    let shown = LEVELS
        .into_iter()
        .find(|&(level, _)| i64::from(level) >= threshold);
    log::set_max_level(shown.map_or(LevelFilter::Off, |(_, filter)| filter));
    Ok(())
}
