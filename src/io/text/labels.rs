//! Row labels, as pandas and R write them in front of the values.
//!
//! A label may look like any number, so the signs are elsewhere: the line of column names has an
//! empty first cell or is one cell short, or the first column alone is quoted.

use std::collections::HashSet;

use super::dialect::Splitter;
use super::heading::{LONGEST, is_number, is_value_like, number_in};
use super::line::Line;
use crate::io::error::{Fault, quote};
use crate::io::number::{Purpose, parse};

/// Where the labels are.
#[derive(Default)]
pub(super) struct Labels {
    /// The columns that they take; 0 if there are none.
    pub columns: usize,
    /// The lines down to the column names, and the number of names; 0 if no such line showed the
    /// labels.
    pub heading_lines: usize,
    pub names: usize,
}

/// What the cells of a line would be as column names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Names {
    /// 0, 1, 2, …, as pandas numbers its columns. They might also be values.
    Numbers,
    /// Quoted, or numbered like V1, V2, ….
    Generated,
    /// Other words, which might also be a title.
    Words,
}

/// The first cells of the lines below a line that may hold the column names.
struct FirstColumn {
    rows: usize,
    /// Whether each is a word or a whole number of its own.
    is_distinct: bool,
    /// Whether they are numbers that rise, for too long to be chance or by counting from 0 or 1.
    rises: bool,
    /// Whether each is a word or is quoted as one.
    is_text: bool,
}

impl Labels {
    pub fn find<'a>(
        lines: impl Iterator<Item = Line<'a>> + Clone,
        separator: Option<u8>,
        purpose: Purpose,
    ) -> Result<Self, Fault> {
        let mut splitter = Splitter::new(separator);
        let mut below = lines.clone();
        for heading_lines in 1..=LONGEST {
            let Some(line) = below.next() else { break };
            let Some(between) = below
                .clone()
                .take(LONGEST)
                .position(|line| has_values(line, &mut splitter))
            else {
                break;
            };
            // Between tabs, a name may hold blanks.
            let has_tabs = std::iter::once(line)
                .chain(below.clone().take(1))
                .any(|line| line.text.contains(&b'\t'));
            let mut by_name = Splitter::new(separator.or(has_tabs.then_some(b'\t')));
            let cells: Vec<&[u8]> = by_name.cells(line.text).collect();
            if let Some((columns, names)) = judge(
                line,
                &cells,
                below.clone().skip(between),
                &mut splitter,
                purpose,
            )? {
                return Ok(Self {
                    columns,
                    heading_lines,
                    names,
                });
            }
            if splitter.cells(line.text).all(is_number) {
                break;
            }
        }
        let mut rows = lines
            .filter(|&line| has_values(line, &mut splitter))
            .peekable();
        let mut cells = Splitter::new(separator);
        let is_quoted =
            rows.peek().is_some() && rows.all(|line| has_quoted_label(line, &mut cells));
        Ok(Self {
            columns: usize::from(is_quoted),
            ..Self::default()
        })
    }
}

/// The columns of labels and the number of names, if `line` with its `cells` names labelled
/// columns.
fn judge<'a>(
    line: Line<'_>,
    cells: &[&[u8]],
    below: impl Iterator<Item = Line<'a>> + Clone,
    splitter: &mut Splitter,
    purpose: Purpose,
) -> Result<Option<(usize, usize)>, Fault> {
    // pandas calls the empty cell `Unnamed: 0` once it has read its own file back.
    let corner = cells
        .iter()
        .take_while(|cell| cell.is_empty() || cell.starts_with(b"Unnamed: "))
        .count();
    let names = &cells[corner..];
    let Some(next) = below.clone().next() else {
        return Ok(None);
    };
    // A single cell in quotes is also how a spreadsheet writes a title that holds a comma.
    let are_quoted = cells.len() > 1 && is_quoted(line) && !is_all_quoted(next, splitter);
    let Some(kind) = Names::of(names, corner > 0, are_quoted) else {
        return Ok(None);
    };

    let width = below
        .clone()
        .take(LONGEST)
        .map(|line| splitter.cells(line.text).len())
        .max()
        .unwrap_or(0);
    let has_corner = corner > 0 && width == cells.len();
    let is_one_short = corner == 0 && width == cells.len() + 1 && line.number + 1 == next.number;
    if !(has_corner || is_one_short) {
        return Ok(None);
    }
    let first = FirstColumn::read(below, splitter);
    let is_labelled = match kind {
        Names::Numbers => first.could_be_labels(),
        Names::Generated => true,
        Names::Words => has_corner || is_names_not_title(line, next, names.len(), &first, purpose)?,
    };
    Ok(is_labelled.then_some((corner.max(1), names.len())))
}

/// Whether `line`, with `count` words above rows of one cell more, names columns. It may be a title
/// instead, and is refused where both readings hold.
fn is_names_not_title(
    line: Line<'_>,
    next: Line<'_>,
    count: usize,
    first: &FirstColumn,
    purpose: Purpose,
) -> Result<bool, Fault> {
    let text = line.text.trim_ascii();
    let is_prose = memchr::memmem::find(text, b", ").is_some();
    let is_separated = count > 1 && !is_prose && text.iter().any(|c| b",;\t".contains(c));
    let is_indented =
        line.text.starts_with(b" ") && !next.text.starts_with(b" ") && first.could_be_labels();
    let makes_the_vector = count == 1 && purpose.length == Some(first.rows);
    if first.is_text || is_separated || is_indented || makes_the_vector {
        return Ok(true);
    }
    let is_phrase = count == 1 && text.contains(&b' ');
    let is_square = first.rows == count + 1;
    let looks_like_title = text.ends_with(b":") || (is_phrase || is_square) && !first.rises;
    if !first.could_be_labels()
        || looks_like_title
        || purpose.length == Some(first.rows * (count + 1))
    {
        return Ok(false);
    }
    let cause = format!(
        "{} is one cell shorter than the rows, so it may be a title, or name the columns beside row labels; put a \
         blank line after a title, or an empty cell before the names",
        quote(text)
    );
    Err(Fault::at(line.number, cause))
}

impl Names {
    /// `None` if the cells may as well be a row of values with a mistake in it.
    fn of(names: &[&[u8]], has_corner: bool, are_quoted: bool) -> Option<Self> {
        let first = names.first()?;
        let stem = &first[..first.iter().take_while(|c| !c.is_ascii_digit()).count()];
        let counts_from = |start: usize| {
            names
                .iter()
                .zip(start..)
                .all(|(name, k)| name.strip_prefix(stem).and_then(parse) == Some(k as f64))
        };
        let has_word = names.iter().any(|name| !is_value_like(name));
        let is_series = has_word && names.len() > 1 && (counts_from(0) || counts_from(1));
        let has_decimal_comma = names.iter().any(|name| is_decimal_with_comma(name));
        if stem.is_empty() && counts_from(0) {
            Some(Self::Numbers)
        } else if is_series || are_quoted && !has_decimal_comma {
            Some(Self::Generated)
        } else {
            (has_word && (has_corner || !names.iter().any(|name| is_number(name))))
                .then_some(Self::Words)
        }
    }
}

impl FirstColumn {
    fn read<'a>(lines: impl Iterator<Item = Line<'a>>, splitter: &mut Splitter) -> Self {
        let mut column = Self {
            rows: 0,
            is_distinct: true,
            rises: true,
            is_text: true,
        };
        let mut seen = HashSet::new();
        let mut last = None;
        for line in lines {
            column.rows += 1;
            let is_quoted = has_quoted_label(line, splitter);
            let cell = splitter.cells(line.text).next().unwrap_or_default();
            let number = number_in(cell);
            if number.is_some() || cell.is_empty() {
                let whole = std::str::from_utf8(cell)
                    .ok()
                    .and_then(|digits| digits.parse::<u64>().ok());
                column.is_distinct =
                    column.is_distinct && whole.is_some_and(|whole| seen.insert(whole));
                column.is_text &= is_quoted;
            }
            column.rises &= number > last;
            last = number;
        }
        let counts = column.is_distinct && column.rows > 1 && last <= Some(column.rows as f64);
        column.rises &= column.rows > 2 || counts;
        column
    }

    fn could_be_labels(&self) -> bool {
        self.is_distinct || self.rises
    }
}

/// Whether `line` has a number after its first cell.
fn has_values(line: Line<'_>, splitter: &mut Splitter) -> bool {
    splitter.cells(line.text).skip(1).any(is_number)
}

fn is_decimal_with_comma(cell: &[u8]) -> bool {
    cell.contains(&b',') && is_number(cell)
}

fn is_quoted(line: Line<'_>) -> bool {
    matches!(line.text.trim_ascii(), [b'"', .., b'"'])
}

fn is_all_quoted(line: Line<'_>, splitter: &mut Splitter) -> bool {
    memchr::memchr_iter(b'"', line.text).count() >= 2 * splitter.cells(line.text).len()
}

/// Whether the first cell is quoted as text: neither like all the others, nor for the sake of a
/// decimal comma.
fn has_quoted_label(line: Line<'_>, splitter: &mut Splitter) -> bool {
    line.text.trim_ascii_start().starts_with(b"\"")
        && !is_all_quoted(line, splitter)
        && splitter
            .cells(line.text)
            .next()
            .is_some_and(|label| !is_decimal_with_comma(label))
}
