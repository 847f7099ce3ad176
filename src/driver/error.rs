//! Why a solve could not start.

use crate::linalg::Backend;
use crate::problem::ProblemError;

/// Why a solve could not start. Not converging is a [`Status`](crate::Status), not an error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The data are not valid.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// A setting is out of range, or does not suit the problem.
    #[error("{0}")]
    Setting(String),
    /// The back end needs a feature that this build lacks.
    #[error(
        "the back end `{0}` is not built in; install SuiteSparse (Debian: libsuitesparse-dev libopenblas-dev \
         libclang-dev) and build with `--features suitesparse`"
    )]
    NotBuiltIn(Backend),
    /// Dense mode would not fit in memory.
    #[error("dense mode needs {:.1} GB, but {:.1} GB are available; use a sparse back end", *needed as f64 / 1e9, *available as f64 / 1e9)]
    TooLargeForDense {
        /// The bytes needed.
        needed: u64,
        /// The bytes available.
        available: u64,
    },
    /// The solution has no derivative.
    #[error("no derivative: {0}")]
    NoDerivative(&'static str),
    /// One problem of a [`Batch`](crate::Batch) has given an error.
    #[error("the problem at index {index}: {cause}")]
    InBatch {
        /// Its place in the batch.
        index: usize,
        /// The error.
        cause: Box<SolveError>,
    },
    /// The threads could not be started.
    #[error("cannot start threads: {0}")]
    Threads(String),
}
