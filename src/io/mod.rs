//! Files to [`Problem`](crate::Problem) and back.
//!
//! The readers recognise Matrix Market, plain text, CSV, `.npy` and `.npz` by content, also inside
//! gzip, bzip2 or xz. Memory follows what a file holds, not what it claims; see [`limits`].
//! [`read_markov`] reads the files of the model checkers PRISM and Storm, and [`read_nl`] those of
//! AMPL, Pyomo and JuMP.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("x.csv");
//! vlcp::io::write_vector(&path, &[0.1, -2.0])?;
//! assert_eq!(vlcp::io::read_vector(&path, Some(2))?, [0.1, -2.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod binary;
mod chunks;
mod error;
mod folder;
pub mod limits;
mod market;
mod markov;
mod nl;
mod number;
mod numpy;
mod output;
mod progress;
mod read;
mod stream;
mod table;
mod text;

pub use error::FileError;
pub use folder::{Blocks, Bound, ProblemFiles, read_problem, write_problem};
pub use markov::{MarkovFiles, read_markov};
pub use nl::{NlFile, read_nl};
pub use output::{check_writable, write_atomically, write_matrix, write_table, write_vector};
pub use progress::ReadProgress;
pub use read::{parse_table, read_matrix, read_table, read_vector};
pub use table::Table;
#[cfg(feature = "cli")]
pub(crate) use {markov::label_files, read::has_extension, read::uncompressed};
