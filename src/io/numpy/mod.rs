//! NumPy's `.npy` and `.npz`, and SciPy's sparse `.npz`.

mod archive;
mod array;
mod sparse;

use std::io::Read;

use super::error::Fault;
use super::number::Purpose;
use super::stream::Stream;
use super::table::{Cells, Table, check_declared};
use archive::Archive;
use array::Array;
pub(super) use array::{MAGIC, write_npy};

pub(super) fn parse_npy(mut stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    admit(dense(Array::read(&mut stream)?)?, purpose)
}

pub(super) fn parse_npz(mut stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    let mut archive = Archive::open(bytes)?;
    let table = if archive.has("format") {
        sparse::parse(&mut archive)?
    } else if archive.is_spreadsheet() {
        return Err(Fault::new(
            "spreadsheets are not read directly; save the sheet as CSV",
        ));
    } else if archive.count() == 1 {
        dense(archive.array_at(0)?)?
    } else {
        let count = archive.count();
        return Err(Fault::new(format!(
            "the archive holds {count} files; save one array or one sparse matrix in it"
        )));
    };
    admit(table, purpose)
}

fn dense(array: Array) -> Result<Table, Fault> {
    let (rows, columns) = match array.shape[..] {
        _ if array.is_text => return Err(Fault::new("the array holds text, not numbers")),
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(Fault::new(format!(
                "the array has {} dimensions; at most 2 are read",
                array.shape.len()
            )));
        }
    };
    check_declared(rows as f64, columns as f64, 0.0).map_err(Fault::new)?;
    if array.by_columns {
        Ok(Table {
            rows,
            columns,
            cells: Cells::Dense(array.values),
        })
    } else {
        Table::by_rows(rows, columns, array.values)
    }
}

fn admit(table: Table, purpose: Purpose) -> Result<Table, Fault> {
    for (row, column, value) in table.entries() {
        purpose.admit(value).map_err(|cause| {
            Fault::new(format!("row {}, column {}: {cause}", row + 1, column + 1))
        })?;
    }
    Ok(table)
}
