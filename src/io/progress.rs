//! Tells a caller how far the reading of a file has come.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// How much of a file has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadProgress<'a> {
    /// The file.
    pub path: &'a Path,
    /// The bytes read so far, as they are stored.
    pub bytes: u64,
    /// The length of the file; `None` for a pipe.
    pub length: Option<u64>,
}

/// Sees the progress after each read.
pub(super) type Watch<'a> = &'a dyn Fn(ReadProgress<'_>);

pub(super) const UNWATCHED: Watch<'static> = &|_| {};

pub(super) struct Watched<'a> {
    file: File,
    progress: ReadProgress<'a>,
    watch: Watch<'a>,
}

impl<'a> Watched<'a> {
    pub fn new(file: File, path: &'a Path, watch: Watch<'a>) -> Self {
        let regular = file.metadata().ok().filter(|about| about.is_file());
        let progress = ReadProgress {
            path,
            bytes: 0,
            length: regular.map(|about| about.len()),
        };
        Self {
            file,
            progress,
            watch,
        }
    }
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.progress.bytes += count as u64;
        (self.watch)(self.progress);
        Ok(count)
    }
}
