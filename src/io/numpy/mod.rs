//! NumPy's `.npy` and `.npz`, and SciPy's sparse `.npz`.

mod array;
mod sparse;

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::error::Fault;
use super::number::Purpose;
use super::stream::{self, Stream};
use super::table::{Cells, Table, check_declared};
use array::Array;
pub(super) use array::write_npy;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn parse_npy(mut stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    admit(dense(Array::read(&mut stream)?)?, purpose)
}

pub(super) fn parse_npz(mut stream: Stream<'_>, purpose: Purpose) -> Result<Table, Fault> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    let damaged = |cause| Fault::new(format!("the .npz archive is damaged: {cause}"));
    let mut archive =
        Archive { packed: bytes.len() as u64, zip: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)? };
    let table = if archive.has("format") {
        sparse::parse(&mut archive)?
    } else if archive.zip.index_for_name("[Content_Types].xml").is_some() {
        return Err(Fault::new("spreadsheets are not read directly; save the sheet as CSV"));
    } else if archive.zip.len() == 1 {
        dense(archive.array_at(0)?)?
    } else {
        let count = archive.zip.len();
        return Err(Fault::new(format!("the archive holds {count} files; save one array or one sparse matrix in it")));
    };
    admit(table, purpose)
}

struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    packed: u64,
}

impl Archive {
    fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn array(&mut self, name: &str) -> Result<Array, Fault> {
        let index = self.zip.index_for_name(&format!("{name}.npy"));
        let index = index.ok_or_else(|| Fault::new(format!("the archive lacks the array `{name}`")))?;
        self.array_at(index).map_err(|fault| Fault::new(format!("array `{name}`: {}", fault.cause)))
    }

    fn array_at(&mut self, index: usize) -> Result<Array, Fault> {
        let member = self.zip.by_index(index).map_err(Fault::new)?;
        Array::read(&mut stream::guard(Box::new(member), self.packed))
    }
}

fn dense(array: Array) -> Result<Table, Fault> {
    let (rows, columns) = match array.shape[..] {
        _ if array.is_text => return Err(Fault::new("the array holds text, not numbers")),
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => return Err(Fault::new(format!("the array has {} dimensions; at most 2 are read", array.shape.len()))),
    };
    check_declared(rows as f64, columns as f64, 0.0).map_err(Fault::new)?;
    if array.by_columns {
        Ok(Table { rows, columns, cells: Cells::Dense(array.values) })
    } else {
        Table::by_rows(rows, columns, array.values)
    }
}

fn admit(table: Table, purpose: Purpose) -> Result<Table, Fault> {
    for (row, column, value) in table.entries() {
        purpose.admit(value).map_err(|cause| Fault::new(format!("row {}, column {}: {cause}", row + 1, column + 1)))?;
    }
    Ok(table)
}
