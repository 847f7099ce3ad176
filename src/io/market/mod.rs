//! Matrix Market.

mod body;
mod header;
mod write;

use std::collections::HashSet;

use rayon::prelude::*;

use super::chunks::{Chunks, is_fence, take_line};
use super::error::Fault;
use super::limits::MARKET_LINE;
use super::number::Purpose;
use super::stream::Stream;
use super::table::{Cells, Entry, Table, zeros};
use body::Piece;
use header::{Banner, Header};
pub(super) use write::{write_array, write_entries, write_rows};

/// Pieces that are parsed side by side while the next ones are read.
const BATCH: usize = 16;

struct Batch {
    texts: Vec<Vec<u8>>,
    filled: usize,
    /// A failed read is reported after the text before it, whose lines are not counted yet.
    failure: Option<Fault>,
}

impl Batch {
    fn new() -> Self {
        Self {
            texts: vec![Vec::new(); BATCH],
            filled: 0,
            failure: None,
        }
    }

    /// Fills the pieces after the first `kept`, up to the end of the stream.
    fn read(&mut self, chunks: &mut Chunks<'_>, kept: usize) {
        self.filled = kept;
        for text in &mut self.texts[kept..] {
            self.failure = chunks.fill(text, None).err();
            if self.failure.is_some() || text.is_empty() {
                return;
            }
            self.filled += 1;
        }
    }
}

pub(super) fn parse(stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    let mut chunks = Chunks::new(stream, MARKET_LINE);
    let mut batch = Batch::new();
    let mut next = Batch::new();
    let (header, mut lines) = read_header(&mut chunks, &mut batch.texts[0])?;
    let mut pieces = Vec::new();
    let mut values = Vec::new();
    let mut room = header.entries;
    batch.read(&mut chunks, 1);
    loop {
        let texts = &batch.texts[..batch.filled];
        let is_last = batch.filled < BATCH;
        let parse = |text: &Vec<u8>| Piece::parse(text, &header, purpose, room);
        let mut parsed = Vec::new();
        if texts.len() > 1 {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| texts.par_iter().map(parse).collect_into_vec(&mut parsed));
                if !is_last {
                    next.read(&mut chunks, 0);
                }
            });
        } else {
            parsed.extend(texts.iter().map(parse));
        }
        for (text, piece) in texts.iter().zip(parsed) {
            // With the room that is really left, a second reading finds the first line at fault.
            let piece = piece.ok().filter(|piece| piece.count() <= room);
            let piece = piece.map_or_else(|| Piece::parse(text, &header, purpose, room), Ok);
            let piece = piece.map_err(|fault| Fault {
                line: fault.line.map(|line| lines + line),
                ..fault
            })?;
            lines += piece.lines;
            room -= piece.count();
            values.try_reserve(piece.values.len())?;
            values.extend(piece.values);
            pieces.extend(Some(piece.entries).filter(|entries| !entries.is_empty()));
        }
        if let Some(fault) = batch.failure.take() {
            return Err(Fault::at(lines + 1, fault.cause));
        }
        if is_last {
            break;
        }
        std::mem::swap(&mut batch, &mut next);
    }
    if room > 0 {
        let cause = format!(
            "the file ends after {} of the {} entries declared",
            header.entries - room,
            header.entries
        );
        return Err(Fault::at(lines, cause));
    }
    let cells = match (header.banner.coordinate, header.banner.mirror) {
        (true, None) => Cells::Sparse(pieces),
        (true, Some(mirror)) => Cells::Sparse(mirror_entries(pieces, mirror)?),
        (false, None) => Cells::Dense(values),
        (false, Some(mirror)) => Cells::Dense(mirror_triangle(&values, header.rows, mirror)?),
    };
    Ok(Table {
        rows: header.rows,
        columns: header.columns,
        cells,
    })
}

/// Reads up to the size line, counts the lines, and leaves the rest of that piece in `text`.
fn read_header(chunks: &mut Chunks<'_>, text: &mut Vec<u8>) -> Result<(Header, usize), Fault> {
    let mut banner = None::<Banner>;
    let mut lines = 0;
    loop {
        chunks.fill(text, Some(lines + 1))?;
        if text.is_empty() {
            let missing = if banner.is_some() {
                "size line"
            } else {
                "banner"
            };
            return Err(Fault::at(
                lines.max(1),
                format!("the file ends before its {missing}"),
            ));
        }
        let mut rest = &text[..];
        while !rest.is_empty() {
            let line = take_line(&mut rest).trim_ascii();
            lines += 1;
            match banner {
                _ if line.is_empty() || is_fence(line) => {}
                None => {
                    banner = Some(Banner::parse(line).map_err(|cause| Fault::at(lines, cause))?)
                }
                Some(_) if line.starts_with(b"%") => {}
                Some(banner) => {
                    let size = &line[..memchr::memchr(b'%', line).unwrap_or(line.len())];
                    let header = banner
                        .with_size(size)
                        .map_err(|cause| Fault::at(lines, cause))?;
                    text.drain(..text.len() - rest.len());
                    return Ok((header, lines));
                }
            }
        }
    }
}

fn mirror_entries(mut pieces: Vec<Vec<Entry>>, mirror: f64) -> Result<Vec<Vec<Entry>>, Fault> {
    let stored = || pieces.iter().flatten();
    if stored().any(|entry| entry.0 > entry.1) {
        let above: HashSet<_> = stored()
            .filter(|entry| entry.0 < entry.1)
            .map(|entry| (entry.1, entry.0))
            .collect();
        if let Some(&(row, column, _)) = stored().find(|entry| above.contains(&(entry.0, entry.1)))
        {
            let row = row + 1;
            let column = column + 1;
            return Err(Fault::new(format!(
                "both ({row}, {column}) and ({column}, {row}) are stored, but a symmetric file holds one triangle; \
                 write `general` in the banner if the whole matrix is listed"
            )));
        }
    }
    for k in 0..pieces.len() {
        let mut images = Vec::new();
        images.try_reserve_exact(pieces[k].len())?;
        images.extend(
            pieces[k]
                .iter()
                .filter(|entry| entry.0 != entry.1)
                .map(|&(i, j, v)| (j, i, mirror * v)),
        );
        pieces.push(images);
    }
    Ok(pieces)
}

fn mirror_triangle(triangle: &[f64], size: usize, mirror: f64) -> Result<Vec<f64>, Fault> {
    let mut values = zeros(size * size)?;
    let skip = usize::from(mirror < 0.0);
    let places = (0..size).flat_map(|column| (column + skip..size).map(move |row| (row, column)));
    for ((row, column), &value) in places.zip(triangle) {
        values[row * size + column] = mirror * value;
        values[column * size + row] = value;
    }
    Ok(values)
}
