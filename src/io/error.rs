//! Errors that name file, line and cause.

use std::collections::TryReserveError;
use std::path::{Path, PathBuf};

/// A file that could not be read or written.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{}: {cause}", path.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// The line, from 1, where one is to blame.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl FileError {
    pub(super) fn new(path: &Path, cause: impl ToString) -> Self {
        Fault::new(cause).in_file(path)
    }
}

/// A [`FileError`] from a parser, which does not know the file's name.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct Fault {
    pub line: Option<usize>,
    pub cause: String,
}

impl Fault {
    pub fn new(cause: impl ToString) -> Self {
        Self {
            line: None,
            cause: cause.to_string(),
        }
    }

    pub fn at(line: usize, cause: impl ToString) -> Self {
        Self {
            line: Some(line),
            cause: cause.to_string(),
        }
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError {
            path: path.to_owned(),
            line: self.line,
            cause: self.cause,
        }
    }
}

impl From<std::io::Error> for Fault {
    fn from(cause: std::io::Error) -> Self {
        Self::new(format!("cannot read: {cause}"))
    }
}

impl From<TryReserveError> for Fault {
    fn from(_: TryReserveError) -> Self {
        Self::new("the contents do not fit in memory")
    }
}

/// A message quotes at most this many bytes.
const QUOTED: usize = 40;

/// The start of `text`, safe to print.
pub(super) fn quote(text: &[u8]) -> String {
    let shown = printable(&text[..text.len().min(QUOTED)]);
    format!("`{shown}{}`", if text.len() > QUOTED { "..." } else { "" })
}

/// `text` with a question mark for each control code, and for what is no UTF-8.
pub(super) fn printable(text: &[u8]) -> String {
    let is_raw = |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER;
    String::from_utf8_lossy(text).replace(is_raw, "?")
}
