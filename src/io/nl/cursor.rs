//! The letters and numbers of a `.nl` file, which follow in the same order as text and as binary.

use crate::io::chunks::take_line;
use crate::io::error::{Fault, quote};
use crate::io::number::{self, Purpose};

/// How the part after the header is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Text,
    Binary {
        is_big_endian: bool,
        /// Whether an operator's code takes two bytes, and not four.
        has_short_codes: bool,
    },
}

pub(super) struct Cursor<'a> {
    pub encoding: Encoding,
    length: usize,
    /// What follows the current line.
    rest: &'a [u8],
    /// What is left of the current line, without its comment, and its number.
    line: &'a [u8],
    number: usize,
}

impl<'a> Cursor<'a> {
    /// A cursor on text, as every header is.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            encoding: Encoding::Text,
            length: bytes.len(),
            rest: bytes,
            line: &[],
            number: 0,
        }
    }

    /// The length of the whole file.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Blames the current line, or the current byte of a binary file.
    pub fn fault(&self, cause: impl ToString) -> Fault {
        match self.encoding {
            Encoding::Text => Fault::at(self.number.max(1), cause),
            Encoding::Binary { .. } => {
                let place = self.length - self.rest.len();
                Fault::new(format!("{} (at byte {place})", cause.to_string()))
            }
        }
    }

    /// Moves to the next record, which in text is the next line that is not blank. Returns whether
    /// there is one.
    pub fn advance(&mut self) -> bool {
        if self.encoding != Encoding::Text {
            return !self.rest.is_empty();
        }
        self.line = &[];
        while self.line.is_empty() && !self.rest.is_empty() {
            let line = take_line(&mut self.rest);
            let end = line.iter().position(|&byte| byte == b'#');
            self.line = line[..end.unwrap_or(line.len())].trim_ascii();
            self.number += 1;
        }
        !self.line.is_empty()
    }

    /// Moves to the next record, which must be there.
    pub fn record(&mut self) -> Result<(), Fault> {
        if self.advance() {
            Ok(())
        } else {
            Err(self.cut_short())
        }
    }

    /// The letter or digit that a record starts with.
    pub fn letter(&mut self) -> Result<u8, Fault> {
        let source = match self.encoding {
            Encoding::Text => &mut self.line,
            Encoding::Binary { .. } => &mut self.rest,
        };
        source
            .split_off_first()
            .copied()
            .ok_or_else(|| self.cut_short())
    }

    /// The number of the current line, unless the file is binary.
    pub fn line_number(&self) -> Option<usize> {
        (self.encoding == Encoding::Text).then_some(self.number)
    }

    /// Whether the current line of text has another word.
    pub fn has_word(&self) -> bool {
        !self.line.is_empty()
    }

    pub fn integer(&mut self) -> Result<i64, Fault> {
        if self.encoding != Encoding::Text {
            return Ok(i32::from_le_bytes(self.bytes()?).into());
        }
        let word = self.word()?;
        let value = std::str::from_utf8(word)
            .ok()
            .and_then(|text| text.parse().ok());
        value.ok_or_else(|| self.fault(format!("{} is not a whole number", quote(word))))
    }

    /// An integer that takes two bytes in a binary file.
    pub fn short(&mut self) -> Result<i64, Fault> {
        match self.encoding {
            Encoding::Text => self.integer(),
            Encoding::Binary { .. } => Ok(i16::from_le_bytes(self.bytes()?).into()),
        }
    }

    /// The code of an operator.
    pub fn code(&mut self) -> Result<i64, Fault> {
        match self.encoding {
            Encoding::Binary {
                has_short_codes: true,
                ..
            } => self.short(),
            _ => self.integer(),
        }
    }

    /// A number of things, each of which takes at least a byte of the file.
    pub fn count(&mut self) -> Result<usize, Fault> {
        let count = self.integer()?;
        match usize::try_from(count) {
            Ok(count) if count <= self.length => Ok(count),
            _ => Err(self.fault(format!(
                "a count of {count} does not fit a file of {} bytes; it is damaged or cut short",
                self.length
            ))),
        }
    }

    /// The index from 0 of one of `count` things that the message calls `what`.
    pub fn index(&mut self, count: usize, what: &str) -> Result<usize, Fault> {
        let index = self.integer()?;
        self.within(index, count, what)
    }

    pub fn within(&self, index: i64, count: usize, what: &str) -> Result<usize, Fault> {
        let valid = usize::try_from(index).ok().filter(|&index| index < count);
        valid.ok_or_else(|| {
            self.fault(format!(
                "there is no {what} {index}, counted from 0: the header declares {count}"
            ))
        })
    }

    /// A finite number.
    pub fn real(&mut self) -> Result<f64, Fault> {
        self.number(number::FINITE)
    }

    /// A number that may be infinite.
    pub fn bound(&mut self) -> Result<f64, Fault> {
        self.number(Purpose::default())
    }

    pub fn name(&mut self) -> Result<&'a [u8], Fault> {
        if self.encoding == Encoding::Text {
            return self.word();
        }
        let length = self.count()?;
        self.rest
            .split_off(..length)
            .ok_or_else(|| self.cut_short())
    }

    fn number(&mut self, purpose: Purpose) -> Result<f64, Fault> {
        let value = match self.encoding {
            Encoding::Text => purpose.value(self.word()?),
            Encoding::Binary { .. } => purpose.admit(f64::from_le_bytes(self.bytes()?)),
        };
        value.map_err(|cause| self.fault(cause))
    }

    fn word(&mut self) -> Result<&'a [u8], Fault> {
        let text = self.line.trim_ascii_start();
        let end = text.iter().position(u8::is_ascii_whitespace);
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.line = rest;
        if word.is_empty() {
            return Err(self.fault("the line ends too early"));
        }
        Ok(word)
    }

    /// The next bytes of a binary file, the least significant first.
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (&(mut bytes), rest) = self
            .rest
            .split_first_chunk()
            .ok_or_else(|| self.cut_short())?;
        self.rest = rest;
        if let Encoding::Binary {
            is_big_endian: true,
            ..
        } = self.encoding
        {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn cut_short(&self) -> Fault {
        self.fault("the file is cut short")
    }
}
