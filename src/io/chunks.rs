//! Text in pieces of whole lines, whatever ends them: LF, CRLF or CR.

use std::io::Read;

use memchr::{memchr2, memrchr2};

use super::error::Fault;
use super::stream::Stream;

const PIECE: usize = 1 << 18;

/// Reads a stream in pieces that end at a line end.
pub(super) struct Chunks<'a> {
    stream: Stream<'a>,
    carry: Vec<u8>,
    longest_line: usize,
}

impl<'a> Chunks<'a> {
    pub fn new(stream: Stream<'a>, longest_line: usize) -> Self {
        Self {
            stream,
            carry: Vec::new(),
            longest_line,
        }
    }

    /// Refills `piece`, which stays empty at the end of the stream. `line` numbers its first line.
    pub fn fill(&mut self, piece: &mut Vec<u8>, line: Option<usize>) -> Result<(), Fault> {
        piece.clear();
        piece.append(&mut self.carry);
        loop {
            let searched = piece.len().saturating_sub(1);
            piece.try_reserve(PIECE)?;
            if self.stream.by_ref().take(PIECE as u64).read_to_end(piece)? < PIECE {
                return Ok(());
            }
            // A CR in the last byte may be half of a CRLF.
            let settled = piece.len() - usize::from(piece.ends_with(b"\r"));
            if let Some(end) = memrchr2(b'\n', b'\r', &piece[searched..settled]) {
                self.carry.extend(piece.drain(searched + end + 1..));
                return Ok(());
            }
            if piece.len() > self.longest_line {
                let cause = format!(
                    "a line is longer than the limit of {} bytes",
                    self.longest_line
                );
                return Err(Fault { line, cause });
            }
        }
    }
}

/// Takes the first line off `text`, without its line end.
pub(super) fn take_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    *text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or(rest);
    line
}

/// Whether `line` is the fence of a Markdown code block, which comes along when text is pasted.
pub(super) fn is_fence(line: &[u8]) -> bool {
    line.starts_with(b"```")
}
