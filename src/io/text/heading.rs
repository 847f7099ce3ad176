//! Tells titles and column names from a first data row that has a mistake in it.

use super::dialect::{Splitter, is_numeric};
use super::line::Line;
use crate::io::error::{Fault, quote};
use crate::io::number::parse;

/// More lines than this above the data are not a heading.
pub(super) const LONGEST: usize = 100;

/// What stands above the data.
#[derive(Default)]
pub(super) struct Heading {
    /// The lines it takes.
    pub lines: usize,
    /// The cells in its last line.
    pub width: usize,
    /// The last line, if it might be damaged data instead.
    pub doubt: Option<Fault>,
}

/// Whether `cell` is how a spreadsheet or a statistics package writes a missing value.
pub(super) fn is_missing(cell: &[u8]) -> bool {
    let words = ["n/a", "na", "null", "none", "-", "?", "#n/a", "#nv"];
    let is_error = matches!(cell, [b'#', b'A'..=b'Z', .., b'!' | b'?']) && !cell.contains(&b' ');
    is_error
        || is_hashes(cell)
        || words
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether `cell` is how a spreadsheet shows a number that is too wide for its column.
pub(super) fn is_hashes(cell: &[u8]) -> bool {
    cell.len() > 1 && cell.iter().all(|&c| c == b'#')
}

pub(super) fn is_number(cell: &[u8]) -> bool {
    number_in(cell).is_some()
}

/// The number in `cell`, with either decimal mark.
pub(super) fn number_in(cell: &[u8]) -> Option<f64> {
    let pointed: Vec<u8> = cell
        .iter()
        .map(|&c| if c == b',' { b'.' } else { c })
        .collect();
    parse(&pointed)
}

/// Whether `cell` looks like an attempt at a value.
pub(super) fn is_value_like(cell: &[u8]) -> bool {
    let starts_like_one = matches!(
        cell,
        [b'0'..=b'9', ..] | [b'-' | b'+' | b'.' | b'(', b'0'..=b'9', ..]
    );
    let last_word = cell.rsplit(|&c| c == b' ').next().unwrap_or(cell);
    let wide_digits = cell
        .windows(3)
        .any(|code| matches!(code, [0xef, 0xbc, 0x90..=0x99]));
    let signed_number = is_numeric(cell) && !cell[0].is_ascii_alphabetic();
    is_missing(cell) || starts_like_one || is_number(last_word) || wide_digits || signed_number
}

/// Narrows the splitter's columns by those at the left and right edge that hold only words, such as
/// names and notes. Returns whether there were words among the values.
pub(super) fn skip_word_columns<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    splitter: &mut Splitter,
) -> bool {
    let is_word = |cell: &[u8]| !cell.is_empty() && !is_value_like(cell);
    let mut sample = lines.clone().take(LONGEST);
    if !sample.any(|line| {
        let mut cells = splitter.cells(line.text);
        cells.clone().any(is_number) && cells.any(is_word)
    }) {
        return false;
    }
    let mut first = usize::MAX;
    let mut end = 0;
    let mut rows = 0;
    for line in lines {
        let mut places = splitter
            .cells(line.text)
            .enumerate()
            .filter(|(_, cell)| is_value_like(cell))
            .map(|(k, _)| k);
        if let Some(left) = places.next() {
            first = first.min(left);
            end = end.max(places.last().unwrap_or(left) + 1);
            rows += 1;
        }
    }
    // In a single row, a word may as well be a mistyped value.
    if rows > 1 {
        splitter.columns = splitter.columns.start + first..splitter.columns.start + end;
    }
    true
}

impl Heading {
    pub fn find<'a>(
        lines: impl Iterator<Item = Line<'a>> + Clone,
        splitter: &mut Splitter,
    ) -> Self {
        let mut heading = Self::default();
        let mut last = None::<Line<'_>>;
        for (index, line) in lines.clone().enumerate().take(LONGEST) {
            let cells = splitter.cells(line.text);
            if cells.len() > 0 && cells.clone().all(is_number) {
                // A title is set off by a blank line, or has another number of cells than the data.
                let set_off = last.is_some_and(|last| last.number + 1 < line.number);
                let may_be_data =
                    heading.width == cells.len() || (heading.width > 1 && heading.doubt.is_some());
                if set_off && heading.width != cells.len().max(2) || !may_be_data {
                    heading.doubt = None;
                }
                return heading;
            }
            let width = cells.len();
            let suspect = cells
                .clone()
                .any(|cell| is_value_like(cell) && (width == 1 || is_number(cell)));
            let cause = || {
                format!(
                    "{} is neither a row of numbers nor clearly a heading; mend or remove it",
                    quote(line.text)
                )
            };
            let doubt = suspect.then(|| Fault::at(line.number, cause()));
            // Doubt about a line passes only when a clean line of names follows it.
            let doubt = if doubt.is_some() {
                heading.doubt.or(doubt)
            } else {
                None
            };
            heading = Self {
                lines: index + 1,
                width,
                doubt,
            };
            last = Some(line);
        }
        // No row of numbers was found. Reading from the first line with a value names the cell at
        // fault.
        let first = lines
            .take(LONGEST)
            .position(|line| splitter.cells(line.text).any(is_value_like));
        Self {
            lines: first.unwrap_or(0),
            ..Self::default()
        }
    }
}
