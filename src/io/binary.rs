//! Says what a file is if it is no text, instead of quoting its bytes.

use super::archive::{BLOCK, is_tar};
use super::error::Fault;
use super::stream::{Stream, decode, peek};

/// A tenth of random bytes are control codes that no text holds. Half that share marks binary data,
/// while a stray one in a text does not.
const BYTES_PER_CONTROL_CODE: usize = 20;

/// Hands the decoded text and its first bytes to `parse`. If that fails at some line of data that
/// are no text, the fault says so.
pub(super) fn parse_text<'a, T>(
    stream: Stream<'a>,
    parse: impl FnOnce(&[u8], Stream<'a>) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let (head, stream) = peek(decode(stream)?, BLOCK)?;
    parse(&head, stream).map_err(|fault| match (fault.line, describe(&head)) {
        (Some(_), Some(cause)) => Fault::new(cause),
        _ => fault,
    })
}

fn describe(head: &[u8]) -> Option<String> {
    let packing = match head {
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed with zstd",
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => "compressed a second time",
        [b'P', b'K', 3, 4, ..] => "a zip archive",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive",
        _ if is_tar(head) => "a tar archive",
        _ => {
            let is_code = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
            let codes = head.iter().filter(is_code).count();
            let is_binary = codes > 1 && codes * BYTES_PER_CONTROL_CODE >= head.len();
            return is_binary
                .then(|| "the file holds binary data of no format that is read here".into());
        }
    };
    Some(format!("the file is {packing}; unpack it first"))
}
