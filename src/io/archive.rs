//! Tar archives, whose files are held in memory.

use std::collections::BTreeMap;
use std::io::{self, Read};

use super::error::{Fault, printable};
use super::limits::WHOLE_FILE;
use super::stream::Stream;

/// An archive consists of blocks of so many bytes.
pub(super) const BLOCK: u64 = 512;

/// Whether a file with this first block is a tar archive.
pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(257..263)
        .is_some_and(|magic| matches!(magic, b"ustar\0" | b"ustar ") && head[..257].contains(&0))
}

/// The regular files of an archive, by their paths. Nothing is written to disk.
pub(super) struct Archive {
    files: BTreeMap<String, Vec<u8>>,
}

impl Archive {
    pub fn read(stream: Stream<'_>) -> Result<Self, Fault> {
        let mut limited = stream.take(WHOLE_FILE + 1);
        let files = read_files(&mut limited);
        if limited.limit() == 0 {
            let cause = format!("the archive is longer than the limit of {WHOLE_FILE} bytes");
            return Err(Fault::new(cause));
        }
        // The crate's own messages hold the bytes of a damaged header.
        let damaged = |cause: io::Error| match cause.downcast::<Fault>() {
            Ok(fault) => fault,
            Err(cause) if cause.kind() == io::ErrorKind::OutOfMemory => cause.into(),
            Err(_) => Fault::new("the tar archive is damaged or cut short"),
        };
        Ok(Self {
            files: files.map_err(damaged)?,
        })
    }

    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.files.get(name).map(Vec::as_slice)
    }

    /// The paths of the files, sorted, with their contents.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&str, &[u8])> {
        let files = self.files.iter();
        files.map(|(name, bytes)| (name.as_str(), bytes.as_slice()))
    }
}

fn read_files(stream: &mut impl Read) -> io::Result<BTreeMap<String, Vec<u8>>> {
    let mut stream = Marked {
        inner: stream,
        position: 0,
    };
    let mut end = 0;
    let mut files = BTreeMap::new();
    for entry in tar::Archive::new(&mut stream).entries()? {
        let mut entry = entry?;
        end = entry.raw_file_position().saturating_add(entry.size());
        let path = printable(&entry.path_bytes());
        let path = path.trim_start_matches("./").trim_start_matches('/');
        // macOS adds a file `._NAME` with the attributes of each.
        let is_attributes = path
            .rsplit('/')
            .next()
            .is_some_and(|name| name.starts_with("._"));
        if !entry.header().entry_type().is_file() || is_attributes {
            continue;
        }
        let mut bytes = Vec::new();
        if entry.read_to_end(&mut bytes)? as u64 != entry.size() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        files.insert(path.to_owned(), bytes);
    }
    // The checksum of compressed data follows the end of the archive.
    io::copy(&mut stream, &mut io::sink())?;
    // A block of zeros marks that end. Without it, whole files may have been lost.
    if stream.position < end.saturating_add(BLOCK) {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(files)
}

/// A stream whose own errors are [`Fault`]s, so that they can be told from those of the archive.
struct Marked<R> {
    inner: R,
    position: u64,
}

impl<R: Read> Read for Marked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self
            .inner
            .read(buffer)
            .map_err(|cause| match cause.kind() {
                io::ErrorKind::Interrupted => cause,
                _ => io::Error::other(Fault::from(cause)),
            })?;
        self.position += count as u64;
        Ok(count)
    }
}
