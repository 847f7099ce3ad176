//! Lines that hold no values, and those among them that may stand for a row whose values are lost.

use super::dialect::Splitter;
use super::heading::{is_hashes, is_missing, is_number};
use super::line::Line;
use crate::io::chunks::is_fence;
use crate::io::error::{Fault, quote};

/// The lines of the table itself.
#[derive(Clone, Copy)]
pub(super) struct Extent<'a> {
    /// The line of column names, or else the first row.
    pub top: usize,
    pub last: Line<'a>,
}

/// Whether `line` is blank, a comment or bare separators.
pub(super) fn is_gap(line: Line<'_>) -> bool {
    is_comment(line) || is_fence(line.text.trim_ascii()) || is_bare(line)
}

fn is_comment(line: Line<'_>) -> bool {
    let text = line.text.trim_ascii();
    let first_cell = text.split(|c| b",;\t".contains(c)).next().unwrap_or(text);
    matches!(text, [b'#' | b'%', ..]) && (!is_missing(first_cell) || is_hashes(first_cell))
}

fn is_bare(line: Line<'_>) -> bool {
    line.text.iter().all(|c| b",; \t".contains(c))
}

/// Objects to the first gap among `all_lines` that may be a row of the table.
pub(super) fn verify<'a>(
    all_lines: impl Iterator<Item = Line<'a>>,
    table: Extent<'_>,
    separator: Option<u8>,
) -> Result<(), Fault> {
    let mut splitter = Splitter::new(separator);
    let width = splitter.cells(table.last.text).len();
    let mut lines = all_lines.peekable();
    let mut follows_remark = false;
    while let Some(line) = lines.next() {
        if (table.top..table.last.number).contains(&line.number) && is_empty_row(line, table.last) {
            return Err(Fault::at(
                line.number,
                "the row is empty; fill in its values, or remove the line",
            ));
        }
        // A line of hashes next to a remark is a rule that sets it off.
        let is_rule = follows_remark || lines.peek().is_some_and(|&next| is_remark(next));
        if is_comment(line) && is_overflowed(line, width, is_rule, &mut splitter) {
            let cause = format!(
                "{} is how a spreadsheet shows a number in too narrow a column; widen the column and save again, or \
                 remove the line if it is a comment",
                quote(line.text)
            );
            return Err(Fault::at(line.number, cause));
        }
        follows_remark = is_remark(line);
    }
    Ok(())
}

/// Whether `line` is a comment with words in it.
fn is_remark(line: Line<'_>) -> bool {
    is_comment(line)
        && line
            .text
            .iter()
            .any(|&c| c != b'#' && !c.is_ascii_whitespace())
}

/// Whether `line` is bare separators, as programs write a row of missing values. They end no other
/// `row` with a separator: such a table is cut from a wider sheet, in which an empty row is
/// spacing.
fn is_empty_row(line: Line<'_>, row: Line<'_>) -> bool {
    let separates = |mark: &u8| {
        let end = row.text.iter().rfind(|&&c| c != b' ');
        line.text.contains(mark) && row.text.contains(mark) && end != Some(mark)
    };
    is_bare(line) && b",;\t".iter().any(separates)
}

/// Whether `line` is a row of `width` cells that begins with hashes, and not a comment.
fn is_overflowed(line: Line<'_>, width: usize, is_rule: bool, splitter: &mut Splitter) -> bool {
    let has_separators = line
        .text
        .trim_ascii()
        .split(|c| b",;\t".contains(c))
        .next()
        .is_some_and(is_hashes);
    let mut cells = splitter.cells(line.text);
    let count = cells.len();
    let starts_with_hashes = cells.next().is_some_and(is_hashes);
    let is_row = match count {
        1 => width == 1 && !is_rule,
        _ => {
            has_separators || count == width && cells.all(|cell| is_hashes(cell) || is_number(cell))
        }
    };
    starts_with_hashes && is_row
}
