//! Decompression and text decoding, in the one place where input enters.

use std::io::{self, Cursor, Read};
use std::{cell::Cell, rc::Rc};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::Fault;
use super::limits::{EXPANSION, EXPANSION_FLOOR};

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

/// The first `count` bytes, and the whole stream again.
pub(super) fn peek(mut stream: Stream<'_>, count: u64) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut head = Vec::new();
    stream.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// The extensions of the kinds of compression that [`decompress`] undoes.
pub(super) const COMPRESSED: [&str; 3] = ["gz", "bz2", "xz"];

/// Undoes gzip, bzip2 or xz if the stream starts like one.
pub(super) fn decompress(stream: Stream<'_>) -> io::Result<Stream<'_>> {
    let (head, stream) = peek(stream, 6)?;
    let packed = Rc::new(Cell::new(0));
    let counted = |inner| Counted {
        inner,
        count: packed.clone(),
    };
    let inner: Stream<'_> = match head[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(counted(stream))),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(counted(stream)))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0] => {
            let buffered = io::BufReader::new(counted(stream));
            Box::new(lzma_rust2::XzReader::new(buffered, true))
        }
        _ => return Ok(stream),
    };
    Ok(Box::new(Guarded {
        inner,
        packed,
        expanded: 0,
    }))
}

/// Fails once `inner` has given far more than `packed` bytes of compressed data should.
pub(super) fn guard(inner: Stream<'_>, packed: u64) -> Stream<'_> {
    Box::new(Guarded {
        inner,
        packed: Rc::new(Cell::new(packed)),
        expanded: 0,
    })
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes pass unchanged, so comments
/// may be in any code page.
pub(super) fn decode(stream: Stream<'_>) -> Result<Stream<'_>, Fault> {
    let (head, mut stream) = peek(stream, 4)?;
    let encoding = match head[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            return Err(Fault::new("UTF-32 is not supported; save as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127] => UTF_16BE,
        [0xef, 0xbb, 0xbf, ..] => {
            stream.read_exact(&mut [0; 3])?;
            return Ok(stream);
        }
        _ => return Ok(stream),
    };
    Ok(Box::new(
        DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .strip_bom(true)
            .build(stream),
    ))
}

struct Counted<'a> {
    inner: Stream<'a>,
    count: Rc<Cell<u64>>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&read| self.count.set(self.count.get() + read as u64))
    }
}

struct Guarded<'a> {
    inner: Stream<'a>,
    packed: Rc<Cell<u64>>,
    expanded: u64,
}

impl Read for Guarded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |cause| {
            io::Error::other(format!(
                "the compressed data are damaged or cut short ({cause})"
            ))
        };
        let read = self.inner.read(buffer).map_err(damaged)?;
        self.expanded += read as u64;
        if self.expanded > EXPANSION_FLOOR + EXPANSION * self.packed.get() {
            return Err(io::Error::other(format!(
                "the data expand more than {EXPANSION} times, which is the limit; if that is meant, decompress first"
            )));
        }
        Ok(read)
    }
}
