//! What the user can set.

use std::sync::{Arc, atomic::AtomicBool};
use std::time::{Duration, Instant};

use super::error::SolveError;
use super::method::Method;
use crate::linalg::Backend;
use crate::methods::smoothing::PaperParameters;
use crate::stop::Stop;

/// Settings of a solve. Start from the default and change fields.
///
/// ```
/// let mut settings = vlcp::Settings::default();
/// settings.time_limit = Some(std::time::Duration::from_secs(10));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm.
    pub method: Method,
    /// How linear systems are solved.
    pub backend: Backend,
    /// The number of threads; `None` uses rayon's current pool. A pool of any other size is started
    /// once, and serves all solves that the calling thread makes.
    pub threads: Option<usize>,
    /// The backward error that counts as solved; see [`Residual::passes`](crate::Residual::passes).
    pub tolerance: f64,
    /// A slack of this magnitude or less counts as 0, in the user's units. A certificate must then
    /// refute the problem by more than that.
    pub absolute_tolerance: f64,
    /// The most iterations, over all strategies.
    pub max_iterations: usize,
    /// The most wall time. With SuiteSparse, and in dense mode's QR, a factorisation runs to its
    /// end.
    pub time_limit: Option<Duration>,
    /// Set this flag from another thread or a signal handler to end the run as `interrupted`.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Whether to fill in [`Report::error_estimate`](super::Report::error_estimate).
    pub estimate_error: bool,
    /// The parameters of [`Method::Paper`].
    pub paper: PaperParameters,
    /// See [`Stop::ask`]. While the caller's thread waits for a pool, it sets `interrupt` by this.
    pub(crate) ask_interrupt: Option<fn() -> bool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            backend: Backend::Auto,
            threads: None,
            tolerance: 1e-12,
            absolute_tolerance: 0.0,
            max_iterations: 2000,
            time_limit: None,
            interrupt: None,
            estimate_error: false,
            paper: PaperParameters::default(),
            ask_interrupt: None,
        }
    }
}

/// More threads than this are taken for a slip of the keyboard.
const MAX_THREADS: usize = 1024;

impl Settings {
    /// Sets `method`, `backend`, `threads`, `tolerance`, `absolute_tolerance`, `max_iterations` or
    /// `time_limit` (in seconds) from text. An error changes nothing.
    ///
    /// ```
    /// let mut settings = vlcp::Settings::default();
    /// settings.set("max_iterations", "1e3")?;
    /// assert_eq!(settings.max_iterations, 1000);
    /// assert!(settings.set("tolerance", "2").is_err());
    /// # Ok::<(), vlcp::SolveError>(())
    /// ```
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SolveError> {
        let wrong =
            |needed: &str| SolveError::Setting(format!("{name} must be {needed}, not `{value}`"));
        let number = value.parse::<f64>().ok().filter(|number| *number >= 0.0);
        let amount = number.ok_or_else(|| wrong("a number that is not negative"));
        let whole = number.filter(|number| *number == number.floor());
        let count = whole
            .map(|count| count as usize)
            .ok_or_else(|| wrong("a whole number"));
        let mut changed = self.clone();
        match name {
            "method" => changed.method = value.parse().map_err(SolveError::Setting)?,
            "backend" => changed.backend = value.parse().map_err(SolveError::Setting)?,
            "threads" => changed.threads = Some(count?),
            "tolerance" => changed.tolerance = amount?,
            "absolute_tolerance" => changed.absolute_tolerance = amount?,
            "max_iterations" => changed.max_iterations = count?,
            "time_limit" => changed.time_limit = Duration::try_from_secs_f64(amount?).ok(),
            _ => {
                return Err(SolveError::Setting(format!(
                    "there is no setting `{name}`; choose from method, backend, threads, tolerance, \
                     absolute_tolerance, max_iterations and time_limit"
                )));
            }
        }
        changed.validate()?;
        *self = changed;
        Ok(())
    }

    /// Checks what can be checked without a problem.
    pub fn validate(&self) -> Result<(), SolveError> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return Err(SolveError::Setting(format!(
                "tolerance must lie between 0 and 1, not {}",
                self.tolerance
            )));
        }
        if !(0.0..f64::INFINITY).contains(&self.absolute_tolerance) {
            return Err(SolveError::Setting(format!(
                "absolute_tolerance must be finite and not negative, not {}",
                self.absolute_tolerance
            )));
        }
        if let Some(threads) = self
            .threads
            .filter(|threads| !(1..=MAX_THREADS).contains(threads))
        {
            return Err(SolveError::Setting(format!(
                "threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        if !self.backend.is_built_in() {
            return Err(SolveError::NotBuiltIn(self.backend));
        }
        self.paper.validate().map_err(SolveError::Setting)
    }

    /// The settings of a nonlinear run that tests its start with these tolerances, and takes no
    /// step.
    pub(crate) fn only_testing(&self) -> Self {
        Self {
            max_iterations: 0,
            threads: self.threads,
            tolerance: self.tolerance,
            absolute_tolerance: self.absolute_tolerance,
            ..Self::default()
        }
    }

    /// What ends a run that `began` then.
    pub(crate) fn stop(&self, began: Instant) -> Stop {
        Stop {
            flag: self.interrupt.clone(),
            ask: self.ask_interrupt,
            deadline: self.time_limit.and_then(|limit| began.checked_add(limit)),
            ..Stop::default()
        }
    }
}
