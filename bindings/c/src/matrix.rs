//! A compressed matrix as C programs hold it: its entries may be unsorted, and may repeat.

use vlcp::Matrix;
use vlcp::sprs::{CompressedStorage, TriMatI};

use crate::error::Outcome;

pub(crate) struct Pattern {
    storage: CompressedStorage,
    shape: (usize, usize),
    offsets: Vec<u32>,
    indices: Vec<u32>,
}

/// The caller's integers, each of which must be from 0 to below `end`.
pub(crate) fn narrow<I: Copy + Into<i64>>(
    what: &str,
    items: &[I],
    end: usize,
) -> Outcome<Vec<u32>> {
    let end = end.min(i32::MAX as usize) as i64;
    let wide = items.iter().map(|&item| item.into());
    match wide
        .clone()
        .enumerate()
        .find(|(_, item)| !(0..end).contains(item))
    {
        Some((k, item)) => {
            Err(format!("{what}[{k}] is {item}, but must be from 0 to {}", end - 1).into())
        }
        None => Ok(wide.map(|item| item as u32).collect()),
    }
}

/// Checks that `offsets` rise from 0, and returns the number of entries.
pub(crate) fn count_entries(offsets: &[u32]) -> Outcome<usize> {
    if offsets.first() != Some(&0) {
        return Err("offsets[0] must be 0, since indices start there".into());
    }
    match offsets.windows(2).position(|pair| pair[0] > pair[1]) {
        Some(k) => Err(format!("offsets[{}] is less than the one before it", k + 1).into()),
        None => Ok(offsets[offsets.len() - 1] as usize),
    }
}

impl Pattern {
    /// The `offsets` and `indices` have been checked.
    pub fn new(
        storage: CompressedStorage,
        shape: (usize, usize),
        offsets: Vec<u32>,
        indices: Vec<u32>,
    ) -> Self {
        Self {
            storage,
            shape,
            offsets,
            indices,
        }
    }

    /// The row and the column of each entry.
    fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.offsets
            .windows(2)
            .enumerate()
            .flat_map(move |(outer, span)| {
                let inner = self.indices[span[0] as usize..span[1] as usize].iter();
                inner.map(move |&inner| match self.storage {
                    CompressedStorage::CSR => (outer, inner as usize),
                    CompressedStorage::CSC => (inner as usize, outer),
                })
            })
    }

    /// The matrix with these `values`, in which repeated entries are summed.
    pub fn matrix(&self, values: &[f64]) -> Matrix {
        let sorted = match self.storage {
            CompressedStorage::CSR => Matrix::try_new,
            CompressedStorage::CSC => Matrix::try_new_csc,
        };
        let as_given = sorted(
            self.shape,
            self.offsets.clone(),
            self.indices.clone(),
            values.to_vec(),
        );
        as_given.unwrap_or_else(|_| {
            let (rows, columns) = self.entries().map(|(j, c)| (j as u32, c as u32)).unzip();
            TriMatI::<f64, u32>::from_triplets(self.shape, rows, columns, values.to_vec()).to_csr()
        })
    }

    /// Where each entry lies among the values of the `stored` matrix.
    pub fn places(&self, stored: &Matrix) -> Outcome<Vec<u32>> {
        let place = |(j, c)| stored.nnz_index(j, c).map(|place| place.0 as u32);
        let places = self.entries().map(place).collect::<Option<_>>();
        Ok(places.ok_or("an entry was not stored")?)
    }
}
