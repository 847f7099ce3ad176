//! The `.row` and `.col` files beside a `.nl` file, which hold a name on each line.

use std::path::Path;

use super::header::Header;
use crate::io::chunks::take_line;
use crate::io::error::printable;
use crate::io::read::read_bytes;
use crate::models::Names;

/// The names for the model at `path`. They only serve messages, so a file that cannot be read, or
/// whose length shows it to be another model's, is left out.
pub(super) fn beside(path: &Path, header: &Header) -> Names {
    let read = |extension: &str, counts: &[usize]| {
        let names = lines(&path.with_extension(extension)).unwrap_or_default();
        if counts.contains(&names.len()) {
            names
        } else {
            Vec::new()
        }
    };
    Names::new(
        read("row", &[header.rows, header.rows + header.objectives]),
        read("col", &[header.variables]),
    )
}

fn lines(path: &Path) -> Option<Vec<String>> {
    let bytes = path.is_file().then(|| read_bytes(path))?.ok()?;
    let mut rest = bytes.trim_ascii_end();
    let mut names = Vec::new();
    while !rest.is_empty() {
        names.push(printable(take_line(&mut rest).trim_ascii()));
    }
    Some(names)
}
