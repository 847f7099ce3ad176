//! The numbers of a file, before they become a matrix or a vector.

use super::error::Fault;
use super::limits::{DIMENSION, ENTRIES, UNFILLED};
use crate::problem::{Matrix, from_dense};

/// Row, column (both from 0) and value.
pub(super) type Entry = (u32, u32, f64);

#[derive(Clone, Debug)]
pub(super) enum Cells {
    /// Every value, column by column.
    Dense(Vec<f64>),
    /// Entries in file order, in the pieces they were read in. Duplicates add up.
    Sparse(Vec<Vec<Entry>>),
}

/// A matrix or vector as a file holds it. Its memory follows its entries, not its shape.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) cells: Cells,
}

/// Checks a declared shape and number of entries against the limits.
pub(super) fn check_declared(rows: f64, columns: f64, entries: f64) -> Result<(), String> {
    if rows.max(columns) > DIMENSION as f64 {
        Err(format!(
            "the size {rows:e} x {columns:e} is over the limit of {DIMENSION} rows or columns"
        ))
    } else if entries > ENTRIES as f64 {
        Err(format!(
            "{entries:e} entries are over the limit of {ENTRIES}"
        ))
    } else {
        Ok(())
    }
}

/// `count` zeros, or an error where memory is short.
pub(super) fn zeros<T: Clone + Default>(count: usize) -> Result<Vec<T>, Fault> {
    let mut values = Vec::new();
    values.try_reserve_exact(count)?;
    values.resize(count, T::default());
    Ok(values)
}

impl Table {
    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The stored entries as (row, column, value), from 0. Duplicates are meant to add up.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let (dense, sparse): (&[f64], &[Vec<Entry>]) = match &self.cells {
            Cells::Dense(values) => (values, &[]),
            Cells::Sparse(pieces) => (&[], pieces),
        };
        let dense = dense
            .iter()
            .enumerate()
            .map(|(k, &value)| (k % self.rows, k / self.rows, value));
        dense.chain(
            sparse
                .iter()
                .flatten()
                .map(|&(row, column, value)| (row as usize, column as usize, value)),
        )
    }

    pub(super) fn by_rows(rows: usize, columns: usize, values: Vec<f64>) -> Result<Self, Fault> {
        let by_columns = transposed(values, columns)?;
        Ok(Self {
            rows,
            columns,
            cells: Cells::Dense(by_columns),
        })
    }

    pub(super) fn stored(&self) -> usize {
        match &self.cells {
            Cells::Dense(values) => values.len(),
            Cells::Sparse(pieces) => pieces.iter().map(Vec::len).sum(),
        }
    }

    /// Refuses to spend memory on `size` places when the file holds far fewer entries.
    pub(super) fn check_filled(&self, size: usize) -> Result<(), Fault> {
        if size <= self.stored() + UNFILLED {
            return Ok(());
        }
        Err(Fault::new(format!(
            "the size is {} x {}, but the file holds only {} entries; the limit is {UNFILLED} empty places",
            self.rows,
            self.columns,
            self.stored()
        )))
    }

    /// Every value, column by column.
    pub(super) fn to_dense(&self) -> Result<Vec<f64>, Fault> {
        let mut values = zeros(self.rows * self.columns)?;
        for (row, column, value) in self.entries() {
            let place = &mut values[column * self.rows + row];
            *place = if *place == 0.0 { value } else { *place + value };
        }
        Ok(values)
    }

    /// A row or a column as a vector, of `length` values if that is given.
    pub(super) fn into_vector(self, length: Option<usize>) -> Result<Vec<f64>, Fault> {
        let found = self.rows * self.columns;
        if self.rows.min(self.columns) > 1 {
            return Err(Fault::new(format!(
                "holds a {} x {} matrix, but a vector is needed",
                self.rows, self.columns
            )));
        }
        match length {
            Some(needed) if needed != found => Err(Fault::new(format!(
                "has {found} values, but {needed} are needed"
            ))),
            Some(_) => Ok(()),
            None => self.check_filled(found),
        }?;
        if let Cells::Dense(values) = self.cells {
            Ok(values)
        } else {
            self.to_dense()
        }
    }

    /// CSR with sorted rows and duplicates summed. The zeros of a dense file are not stored.
    pub(super) fn into_matrix(self) -> Result<Matrix, Fault> {
        self.check_filled(self.rows.max(self.columns))?;
        if let Cells::Dense(values) = self.cells {
            let by_rows = transposed(values, self.rows)?;
            return from_dense(&by_rows, (self.rows, self.columns)).map_err(Fault::new);
        }
        let mut ends: Vec<u32> = zeros(self.rows + 1)?;
        for (row, ..) in self.entries() {
            ends[row + 1] += 1;
        }
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut columns = zeros::<u32>(total as usize)?;
        let mut values = zeros::<f64>(total as usize)?;
        for (row, column, value) in self.entries() {
            let place = &mut ends[row + 1];
            columns[*place as usize] = column as u32;
            values[*place as usize] = value;
            *place += 1;
        }
        let shape = self.shape();
        drop(self);
        sort_and_sum(&mut ends, &mut columns, &mut values);
        Matrix::try_new(shape, ends, columns, values).map_err(|(.., cause)| Fault::new(cause))
    }
}

/// The transpose of `values`, which are lines of this `length`. It goes by strips that fit in the
/// cache.
fn transposed(values: Vec<f64>, length: usize) -> Result<Vec<f64>, Fault> {
    const STRIP: usize = 16;
    let lines = values.len() / length.max(1);
    if lines.min(length) <= 1 {
        return Ok(values);
    }
    let mut turned = zeros(values.len())?;
    for first in (0..lines).step_by(STRIP) {
        for place in 0..length {
            for line in first..lines.min(first + STRIP) {
                turned[place * lines + line] = values[line * length + place];
            }
        }
    }
    Ok(turned)
}

fn sort_and_sum(offsets: &mut [u32], columns: &mut Vec<u32>, values: &mut Vec<f64>) {
    let mut start = 0;
    let mut kept = 0;
    let mut row = Vec::new();
    for offset in &mut offsets[1..] {
        let span = start..*offset as usize;
        start = span.end;
        if kept == span.start && columns[span.clone()].is_sorted_by(|a, b| a < b) {
            kept = span.end;
            continue;
        }
        row.clear();
        row.extend(span.map(|k| (columns[k], values[k])));
        row.sort_by_key(|entry| entry.0);
        for same in row.chunk_by(|a, b| a.0 == b.0) {
            columns[kept] = same[0].0;
            values[kept] = same.iter().map(|entry| entry.1).sum();
            kept += 1;
        }
        *offset = kept as u32;
    }
    columns.truncate(kept);
    values.truncate(kept);
}
