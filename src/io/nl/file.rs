//! A `.nl` file, from its header to its answer.

use std::path::{Path, PathBuf};

use super::cursor::Cursor;
use super::header::Header;
use super::{names, segments, sol};
use crate::io::error::FileError;
use crate::io::output::write_atomically;
use crate::io::read::read_bytes;
use crate::models::MixedModel;

/// Reads a square complementarity model from a text or binary `.nl` file, as AMPL, Pyomo and
/// JuMP write it. Messages take their names from the `.row` and `.col` files beside it.
pub fn read_nl(path: impl AsRef<Path>) -> Result<MixedModel, FileError> {
    NlFile::open(path)?.model()
}

/// A `.nl` file whose header has been read. That is enough to answer it, even with a refusal.
#[derive(Debug)]
pub struct NlFile {
    path: PathBuf,
    bytes: Vec<u8>,
    header: Header,
}

impl NlFile {
    /// Reads the file, and checks its header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref().to_owned();
        let bytes = read_bytes(&path)?;
        let header =
            Header::read(&mut Cursor::new(&bytes)).map_err(|fault| fault.in_file(&path))?;
        Ok(Self {
            path,
            bytes,
            header,
        })
    }

    /// The model, or why vlcp does not solve it.
    pub fn model(&self) -> Result<MixedModel, FileError> {
        let read = || {
            let mut cursor = Cursor::new(&self.bytes);
            let header = Header::read(&mut cursor)?;
            segments::read(cursor, &header, names::beside(&self.path, &header))
        };
        read().map_err(|fault| fault.in_file(&self.path))
    }

    /// Writes a `.sol` file, which is binary if this one is. `code` is AMPL's `solve_result_num`,
    /// and `x` has a value for each variable, or none.
    pub fn write_answer(
        &self,
        path: impl AsRef<Path>,
        (code, message): (i32, &str),
        x: &[f64],
    ) -> Result<(), FileError> {
        if !x.is_empty() && x.len() != self.header.variables {
            let cause = format!(
                "the model has {} variables, not {}",
                self.header.variables,
                x.len()
            );
            return Err(FileError::new(path.as_ref(), cause));
        }
        let contents = sol::encode(&self.header, (code, message), x);
        write_atomically(path, |out| out.write_all(&contents))
    }
}
