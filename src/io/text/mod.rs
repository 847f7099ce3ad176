//! Vectors and dense matrices as plain text or CSV.

mod dialect;
mod gaps;
mod heading;
mod labels;
mod line;

use std::io::{self, Write};

use super::chunks::Chunks;
use super::error::Fault;
use super::limits::TEXT_LINE;
use super::number::{Purpose, push_value};
use super::stream::Stream;
use super::table::{Table, check_declared};
use dialect::{Marks, Splitter};
use gaps::Extent;
use heading::Heading;
use labels::Labels;
use line::{Line, all_lines};

/// The lines that are not blank, comments or bare separators.
fn lines(text: &[u8]) -> impl Iterator<Item = Line<'_>> + Clone {
    all_lines(text).filter(|&line| !gaps::is_gap(line))
}

fn read_all(stream: Stream<'_>) -> Result<Vec<u8>, Fault> {
    let mut chunks = Chunks::new(stream, TEXT_LINE);
    let mut text = Vec::new();
    let mut piece = Vec::new();
    loop {
        chunks.fill(&mut piece, text.is_empty().then_some(1))?;
        if piece.is_empty() {
            return Ok(text);
        }
        if piece.contains(&0) {
            return Err(Fault::new(
                "the file is binary, and not Matrix Market, text, CSV, .npy or .npz",
            ));
        }
        text.try_reserve(piece.len())?;
        text.extend_from_slice(&piece);
    }
}

pub(super) fn parse(stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    let text = read_all(stream)?;
    // Excel's first line `sep=;` names the separator.
    let named = lines(&text).next().and_then(|line| match line.text {
        [b's', b'e', b'p', b'=', mark] | [b'"', b's', b'e', b'p', b'=', mark, b'"'] => Some(*mark),
        _ => None,
    });
    let lines = lines(&text).skip(usize::from(named.is_some()));
    let separator = if named.is_some() {
        named
    } else {
        dialect::separator(lines.clone(), purpose)?
    };
    let mut splitter = Splitter::new(separator);
    let mut marks = Marks::new(separator);
    let heading = find_values(
        lines.clone(),
        Labels::find(lines.clone(), separator, purpose)?,
        &mut splitter,
    );
    let skipped = splitter.columns.start;

    let mut values = Vec::new();
    let mut rows = 0;
    let mut columns = None;
    let mut last = None;
    for line in lines.clone().skip(heading.lines) {
        let cells = splitter.cells(line.text);
        let width = *columns.get_or_insert(cells.len().max(1));
        values.try_reserve(cells.len())?;
        let found = cells.len();
        for (k, cell) in cells.enumerate() {
            let value = if cell.is_empty() {
                Err("the cell is empty".into())
            } else {
                marks.value(cell, line.number, purpose)
            };
            values.push(value.map_err(|cause| {
                Fault::at(line.number, format!("column {}: {cause}", skipped + k + 1))
            })?);
        }
        if found != width {
            return Err(Fault::at(
                line.number,
                format!("the row has {found} values, but the first row has {width}"),
            ));
        }
        rows += 1;
        last = Some(line);
    }
    let (columns, last) = columns
        .zip(last)
        .ok_or_else(|| Fault::new("the file holds no numbers"))?;
    // The right length shows that no value was taken for a heading or lost in a gap.
    if purpose.length != Some(values.len()) {
        heading.doubt.map_or(Ok(()), Err)?;
        let has_names = heading.lines > 0 && heading.width == columns;
        let top = lines
            .clone()
            .nth(heading.lines - usize::from(has_names))
            .unwrap_or(last)
            .number;
        gaps::verify(all_lines(&text), Extent { top, last }, separator)?;
    }
    if separator.is_some() && columns > 1 && heading.width > columns {
        return Err(Fault::new(format!(
            "the heading names {} columns, but only {columns} have values",
            heading.width
        )));
    }
    marks.verify()?;
    check_declared(rows as f64, columns as f64, values.len() as f64).map_err(Fault::new)?;
    Table::by_rows(rows, columns, values)
}

/// Sets the splitter to the columns of values, and returns what stands above them.
fn find_values<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    labels: Labels,
    splitter: &mut Splitter,
) -> Heading {
    splitter.columns.start = labels.columns;
    let has_words = heading::skip_word_columns(lines.clone().skip(labels.heading_lines), splitter);
    if labels.heading_lines == 0 {
        return Heading::find(lines, splitter);
    }
    Heading {
        lines: labels.heading_lines,
        width: if has_words { 0 } else { labels.names },
        doubt: None,
    }
}

/// Writes `values`, given column by column, with one row on each line.
pub(super) fn write(
    out: &mut dyn Write,
    (rows, columns): (usize, usize),
    values: &[f64],
    separator: u8,
) -> io::Result<()> {
    let mut line = Vec::new();
    (0..rows).try_for_each(|row| {
        line.clear();
        for column in 0..columns {
            push_value(&mut line, values[column * rows + row]);
            line.push(if column + 1 < columns {
                separator
            } else {
                b'\n'
            });
        }
        out.write_all(&line)
    })
}
