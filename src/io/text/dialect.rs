//! The separator and the decimal mark, taken from the text and never guessed where two readings
//! hold.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::line::Line;
use crate::io::error::{Fault, quote};
use crate::io::number::{Purpose, parse};

/// Splits lines into trimmed, unquoted cells.
pub(super) struct Splitter {
    /// `None` splits at runs of white space.
    separator: Option<u8>,
    reader: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// Cells outside these columns are left out.
    pub columns: Range<usize>,
}

impl Splitter {
    pub fn new(separator: Option<u8>) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(separator.unwrap_or(b' '))
            .build();
        Self {
            separator,
            reader,
            text: Vec::new(),
            ends: Vec::new(),
            columns: 0..usize::MAX,
        }
    }

    /// The cells of `line`, without the empty ones at its end.
    pub fn cells(&mut self, line: &[u8]) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.text.clear();
        self.ends.clear();
        self.ends.push(0);
        if self.separator.is_some() {
            self.split_fields(line);
        } else {
            self.split_words(line);
        }
        let cell = |span: &[usize]| unquote(&self.text[span[0]..span[1]]);
        let count = self
            .ends
            .windows(2)
            .rposition(|span| !cell(span).is_empty())
            .map_or(0, |last| last + 1);
        self.ends
            .windows(2)
            .take(count.min(self.columns.end))
            .skip(self.columns.start)
            .map(cell)
    }

    /// Splits at white space, except inside quotes.
    fn split_words(&mut self, line: &[u8]) {
        let mut rest = line.trim_ascii();
        while !rest.is_empty() {
            let quoted = rest
                .strip_prefix(b"\"")
                .and_then(|inner| memchr::memchr(b'"', inner))
                .map_or(0, |at| at + 1);
            let end = rest[quoted..]
                .iter()
                .position(u8::is_ascii_whitespace)
                .map_or(rest.len(), |end| quoted + end);
            self.text.extend_from_slice(&rest[..end]);
            self.ends.push(self.text.len());
            rest = rest[end..].trim_ascii_start();
        }
    }

    fn split_fields(&mut self, mut line: &[u8]) {
        self.reader.reset();
        self.text.resize(line.len() + 1, 0);
        let mut filled = 0;
        loop {
            let (result, read, written) = self.reader.read_field(line, &mut self.text[filled..]);
            line = &line[read..];
            filled += written;
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => self.ends.push(filled),
                ReadFieldResult::OutputFull | ReadFieldResult::End => return,
            }
        }
    }
}

fn unquote(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        plain => plain,
    }
}

/// Whether `text` has a digit and no letter that a number could not have.
pub(super) fn is_numeric(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
        && !text
            .iter()
            .any(|c| c.is_ascii_alphabetic() && !b"eEdD".contains(c))
}

/// The separator of the data lines; `None` for white space.
pub(super) fn separator<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    purpose: Purpose,
) -> Result<Option<u8>, Fault> {
    let last = lines.clone().last().map(|line| line.number);
    let data = lines
        .clone()
        .filter(|line| is_numeric(line.text) || Some(line.number) == last);
    let has = |mark: u8| {
        data.clone()
            .any(|line| line.text.trim_ascii().contains(&mark))
    };
    // Tabs that only pad columns of blanks, or follow commas, are not the separator.
    let tabs_separate = || {
        let mut cells = data
            .clone()
            .flat_map(|line| line.text.split(|&c| c == b'\t'))
            .map(<[u8]>::trim_ascii);
        cells.all(|cell| !cell.is_empty() && !cell.contains(&b' ') && !cell.ends_with(b","))
    };
    Ok(if has(b';') {
        Some(b';')
    } else if has(b'\t') && tabs_separate() {
        None
    } else if !has(b',') {
        // Only a line that keeps its tabs can show an empty cell or a blank inside a number.
        let mut texts = data.clone().map(|line| line.text.trim_ascii());
        (has(b'\t') && texts.all(|text| !text.contains(&b' '))).then_some(b'\t')
    } else if is_column_of_decimals(lines, purpose)? {
        None
    } else {
        Some(b',')
    })
}

/// Whether lines like `1,5` are one column with decimal commas rather than two columns.
fn is_column_of_decimals<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    purpose: Purpose,
) -> Result<bool, Fault> {
    let mut count = 0;
    let mut proven = false;
    let mut counts_up = true;
    let mut first = None;
    for line in lines {
        let text = line.text.trim_ascii();
        let comma = memchr::memchr(b',', text);
        if count == 0 && !is_numeric(text) && comma.is_none() {
            continue;
        }
        let (whole, fraction) =
            comma.map_or((text, &b"0"[..]), |at| (&text[..at], &text[at + 1..]));
        let plain = |part: &[u8]| !part.contains(&b'.') && parse(part).is_some();
        if !plain(whole) || !plain(fraction) || !fraction[0].is_ascii_digit() {
            return Ok(false);
        }
        let start = first.get_or_insert((line, parse(whole))).1;
        counts_up &= matches!(start, Some(0.0 | 1.0))
            && parse(whole) == start.map(|start| start + count as f64);
        proven |= comma.is_none() || whole == b"-0" || matches!(fraction, [b'0', b'0'..=b'9', ..]);
        count += 1;
    }
    let only_reading = purpose.length == Some(count);
    match first {
        Some((line, _)) if only_reading && !proven && counts_up && count > 1 => Err(Fault::at(
            line.number,
            format!(
                "{} may be a row number and a value, or have a decimal comma; remove the row numbers, or put `sep=;` \
                 on the first line",
                quote(line.text)
            ),
        )),
        _ => Ok(proven || only_reading),
    }
}

/// Tracks the commas and points inside the numbers of one file.
#[derive(Default)]
pub(super) struct Marks {
    point: bool,
    comma: Option<(usize, String)>,
    surely_decimal: bool,
    buffer: Vec<u8>,
}

impl Marks {
    pub fn new(separator: Option<u8>) -> Self {
        // Spreadsheets separate by semicolons where the comma is the decimal mark.
        Self {
            surely_decimal: separator == Some(b';'),
            ..Self::default()
        }
    }

    /// The value of `cell`, with a comma read as a decimal mark until [`Marks::verify`] objects.
    pub fn value(&mut self, cell: &[u8], line: usize, purpose: Purpose) -> Result<f64, String> {
        self.point |= cell.contains(&b'.');
        let Some(at) = memchr::memchr(b',', cell) else {
            return purpose.value(cell);
        };
        self.buffer.clear();
        self.buffer.extend_from_slice(cell);
        self.buffer[at] = b'.';
        let value = purpose
            .value(&self.buffer)
            .or_else(|_| purpose.value(cell))?;
        let three_digits = cell.len() - at == 4 && cell[at + 1..].iter().all(u8::is_ascii_digit);
        self.surely_decimal |= !(three_digits && (1.0..1000.0).contains(&value.abs()));
        self.comma.get_or_insert_with(|| (line, quote(cell)));
        Ok(value)
    }

    /// Objects if a comma may have separated thousands.
    pub fn verify(self) -> Result<(), Fault> {
        let Some((line, cell)) = self.comma else {
            return Ok(());
        };
        let doubt = match (self.point, self.surely_decimal) {
            (true, _) => "has a comma, but other numbers have a point",
            (false, false) => "may have a decimal comma or a thousands separator",
            (false, true) => return Ok(()),
        };
        Err(Fault::at(
            line,
            format!("{cell} {doubt}; use a decimal point and no thousands separators"),
        ))
    }
}
