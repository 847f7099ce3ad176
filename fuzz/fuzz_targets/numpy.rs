#![no_main]

use std::io::{Cursor, Write};

use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Packs `@name@contents@name@contents…` into an archive, since mutated archives fail their
/// checksums.
fn archive(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let parts: Vec<_> = bytes
        .strip_prefix(b"@")?
        .split(|&byte| byte == b'@')
        .collect();
    for member in parts.chunks_exact(2) {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(
            format!("{}.npy", String::from_utf8_lossy(member[0])),
            options,
        )
        .ok()?;
        zip.write_all(member[1]).ok()?;
    }
    Some(zip.finish().ok()?.into_inner())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| vlcp_fuzz::check(
    archive(bytes).as_deref().unwrap_or(bytes),
    "input.npy"
));
