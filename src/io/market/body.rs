//! The data lines of one piece of a file.

use super::header::{Field, Header, words};
use crate::io::chunks::{is_fence, take_line};
use crate::io::error::{Fault, quote};
use crate::io::number::{Purpose, parse_whole};
use crate::io::table::Entry;

/// What a piece holds: entries if the format is coordinate, else values.
#[derive(Default)]
pub(super) struct Piece {
    pub entries: Vec<Entry>,
    pub values: Vec<f64>,
    pub lines: usize,
}

impl Piece {
    pub fn count(&self) -> usize {
        self.entries.len() + self.values.len()
    }

    /// Parses `text`, which may hold `room` entries. Lines in a fault count from the piece's start.
    pub fn parse(
        mut text: &[u8],
        header: &Header,
        purpose: Purpose,
        room: usize,
    ) -> Result<Self, Fault> {
        let mut piece = Self::default();
        let expected = room.min(memchr::memchr_iter(b'\n', text).count() + 1);
        let banner = header.banner;
        if banner.coordinate {
            piece.entries.try_reserve(expected)
        } else {
            piece.values.try_reserve(expected)
        }?;
        let usual = !banner.vector && banner.field != Field::Pattern && banner.mirror != Some(-1.0);
        while !text.is_empty() {
            piece.lines += 1;
            let quick = if usual {
                quick_line(&mut text, header)
            } else {
                None
            };
            let entry = match quick {
                Some(entry) => entry,
                None => match any_line(take_line(&mut text), header, purpose) {
                    Ok(Some(entry)) => entry,
                    Ok(None) => continue,
                    Err(cause) => return Err(Fault::at(piece.lines, cause)),
                },
            };
            if piece.count() == room {
                return Err(Fault::at(
                    piece.lines,
                    format!("more entries than the {} declared", header.entries),
                ));
            }
            if banner.coordinate {
                piece.entries.push(entry)
            } else {
                piece.values.push(entry.2)
            }
        }
        Ok(piece)
    }
}

/// Takes a plainly written, valid line off `text`. Anything else is left to [`any_line`].
#[inline(always)]
fn quick_line(text: &mut &[u8], header: &Header) -> Option<Entry> {
    let mut rest = *text;
    let mut index = |size: usize| {
        let mut value = 0usize;
        let mut length = 0;
        while let Some(digit @ b'0'..=b'9') = rest.get(length) {
            value = value
                .wrapping_mul(10)
                .wrapping_add(usize::from(digit - b'0'));
            length += 1;
        }
        rest = rest[length..].strip_prefix(b" ")?;
        (length < 10 && (1..=size).contains(&value)).then(|| value as u32 - 1)
    };
    let (row, column) = if header.banner.coordinate {
        (index(header.rows)?, index(header.columns)?)
    } else {
        (0, 0)
    };
    let (value, length) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
    if !value.is_finite() || (header.banner.field == Field::Integer && value.fract() != 0.0) {
        return None;
    }
    *text = rest[length..]
        .strip_prefix(b"\n")
        .or_else(|| rest[length..].strip_prefix(b"\r\n"))?;
    Some((row, column, value))
}

/// Reads a line in any layout; `None` for a blank line or a comment.
fn any_line(line: &[u8], header: &Header, purpose: Purpose) -> Result<Option<Entry>, String> {
    let data = || words(line).take_while(|word| !word.starts_with(b"%") && !is_fence(word));
    let banner = header.banner;
    let indices = if banner.coordinate {
        2 - usize::from(banner.vector)
    } else {
        0
    };
    let found = data().count();
    let expected = indices + usize::from(banner.field != Field::Pattern);
    if found == 0 {
        return Ok(None);
    }
    if found != expected {
        return Err(format!(
            "expected {expected} fields, found {found} in {}",
            quote(line.trim_ascii())
        ));
    }
    let mut words = data();
    let mut place = [0; 2];
    for (k, word) in words.by_ref().take(indices).enumerate() {
        place[k] = index(word, ["row", "column"][k], [header.rows, header.columns][k])?;
    }
    let value = words.next().map_or(Ok(1.0), |word| purpose.value(word))?;
    if banner.field == Field::Integer && value.fract() != 0.0 {
        return Err(format!(
            "{value} is not an integer, but the banner says `integer`"
        ));
    }
    if banner.coordinate && banner.mirror == Some(-1.0) && place[0] == place[1] && value != 0.0 {
        return Err("a skew-symmetric matrix has only zeros on its diagonal".into());
    }
    Ok(Some((place[0], place[1], value)))
}

fn index(word: &[u8], what: &str, size: usize) -> Result<u32, String> {
    match parse_whole(word) {
        None => Err(format!(
            "the {what} index {} is not a whole number",
            quote(word)
        )),
        Some(0.0) => Err(format!(
            "{what} index 0: the file seems zero-based, but Matrix Market counts from 1"
        )),
        Some(index) if (1.0..=size as f64).contains(&index) => Ok(index as u32 - 1),
        Some(_) => Err(format!(
            "{what} index {} is out of the range 1 to {size}",
            quote(word)
        )),
    }
}
