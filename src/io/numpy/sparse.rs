//! The layouts that `scipy.sparse.save_npz` writes.

use super::archive::Archive;
use super::array::Array;
use crate::io::error::{Fault, quote};
use crate::io::table::{Cells, Entry, Table, check_declared};

pub(super) fn parse(archive: &mut Archive) -> Result<Table, Fault> {
    let format: Vec<u8> = archive
        .array("format")?
        .values
        .iter()
        .take(16)
        .map(|&code| code as u8)
        .collect();
    let (rows, columns) = match whole(archive, "shape")?[..] {
        [rows, columns] if rows.min(columns) >= 0.0 => (rows, columns),
        [length] if length >= 0.0 => (1.0, length),
        _ => return Err(Fault::new("`shape` must hold one or two sizes")),
    };
    check_declared(rows, columns, 0.0).map_err(Fault::new)?;
    let data = archive.array("data")?;
    if data.is_text || data.by_columns {
        return Err(Fault::new("`data` must hold numbers in C order"));
    }
    let mut sink = Sink {
        rows,
        columns,
        entries: Vec::new(),
    };
    sink.entries.try_reserve_exact(data.values.len())?;
    match &format[..] {
        b"csr" | b"csc" | b"bsr" => compressed(archive, &data, format == b"csc", &mut sink),
        b"coo" => coordinates(archive, &data, &mut sink),
        b"dia" => diagonals(archive, &data, &mut sink),
        _ => Err(Fault::new(format!(
            "unknown sparse format {}",
            quote(&format)
        ))),
    }?;
    Ok(Table {
        rows: rows as usize,
        columns: columns as usize,
        cells: Cells::Sparse(vec![sink.entries]),
    })
}

struct Sink {
    rows: f64,
    columns: f64,
    entries: Vec<Entry>,
}

impl Sink {
    fn holds(&self, row: f64, column: f64) -> bool {
        (0.0..self.rows).contains(&row) && (0.0..self.columns).contains(&column)
    }

    fn push(&mut self, row: f64, column: f64, value: f64) -> Result<(), Fault> {
        if !self.holds(row, column) {
            return Err(Fault::new(format!(
                "the index ({row}, {column}) is outside the shape"
            )));
        }
        self.entries.push((row as u32, column as u32, value));
        Ok(())
    }
}

fn whole(archive: &mut Archive, name: &str) -> Result<Vec<f64>, Fault> {
    let array = archive.array(name)?;
    let is_whole = !array.is_text
        && !array.by_columns
        && array.values.iter().all(|value| value.fract() == 0.0);
    if is_whole {
        Ok(array.values)
    } else {
        Err(Fault::new(format!("`{name}` must hold integers")))
    }
}

fn mismatch() -> Fault {
    Fault::new("the index arrays do not match the shape and the data")
}

/// CSR and CSC are block CSR with blocks of one entry.
fn compressed(
    archive: &mut Archive,
    data: &Array,
    by_columns: bool,
    sink: &mut Sink,
) -> Result<(), Fault> {
    let offsets = whole(archive, "indptr")?;
    let indices = whole(archive, "indices")?;
    let (count, height, width) = match data.shape[..] {
        [count] => (count, 1, 1),
        [count, height, width] if height.min(width) > 0 => (count, height, width),
        _ => return Err(mismatch()),
    };
    let lines = if by_columns { sink.columns } else { sink.rows } / height as f64;
    let ordered = offsets.first() == Some(&0.0)
        && offsets.is_sorted()
        && offsets.last() <= Some(&(count as f64));
    if !ordered || offsets.len() as f64 != lines + 1.0 || indices.len() != count {
        return Err(mismatch());
    }
    for (line, span) in offsets.windows(2).enumerate() {
        for (block, index) in indices
            .iter()
            .enumerate()
            .take(span[1] as usize)
            .skip(span[0] as usize)
        {
            for (k, &value) in data.values[block * height * width..][..height * width]
                .iter()
                .enumerate()
            {
                let outer = (line * height + k / width) as f64;
                let inner = index * width as f64 + (k % width) as f64;
                if by_columns {
                    sink.push(inner, outer, value)
                } else {
                    sink.push(outer, inner, value)
                }?;
            }
        }
    }
    Ok(())
}

fn coordinates(archive: &mut Archive, data: &Array, sink: &mut Sink) -> Result<(), Fault> {
    let count = data.values.len();
    let (rows, columns) = if archive.has("coords") {
        let mut rows = whole(archive, "coords")?;
        let columns = rows.split_off(rows.len().saturating_sub(count));
        (
            if rows.is_empty() {
                vec![0.0; count]
            } else {
                rows
            },
            columns,
        )
    } else {
        (whole(archive, "row")?, whole(archive, "col")?)
    };
    if rows.len() != count || columns.len() != count {
        return Err(mismatch());
    }
    (0..count).try_for_each(|k| sink.push(rows[k], columns[k], data.values[k]))
}

fn diagonals(archive: &mut Archive, data: &Array, sink: &mut Sink) -> Result<(), Fault> {
    let offsets = whole(archive, "offsets")?;
    let length = match data.shape[..] {
        [count, length] if count == offsets.len() => length,
        _ => return Err(mismatch()),
    };
    for (k, &value) in data.values.iter().enumerate() {
        let column = (k % length) as f64;
        let row = column - offsets[k / length];
        if value != 0.0 && sink.holds(row, column) {
            sink.push(row, column, value)?;
        }
    }
    Ok(())
}
