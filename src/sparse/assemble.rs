//! Builds a matrix on all threads: each task writes some rows, and those are then copied together.

use super::rows::{Csr, Rows};
use crate::parallel::{self, set_length};

impl Csr {
    /// The matrix whose row k is what `push_row(k, matrix)` pushes. Its rows cost about as much as those
    /// of the matrix that it is made `from`.
    pub fn from_rows(
        from: Rows<'_>,
        height: usize,
        width: usize,
        push_row: impl Fn(usize, &mut Self) + Sync,
    ) -> Self {
        let size = from.chunk(from.height());
        let entries_per_row = from.values.len().div_ceil(from.height().max(1));
        let mut parts = vec![Self::with_width(width); height.div_ceil(size).max(1)];
        parallel::each_chunk(&mut parts, 1, |p, part| {
            let (part, rows) = (&mut part[0], p * size..height.min((p + 1) * size));
            part.offsets.reserve(rows.len());
            part.columns.reserve(rows.len() * entries_per_row);
            part.values.reserve(rows.len() * entries_per_row);
            for k in rows {
                push_row(k, part);
                part.end_row();
            }
        });
        if parts.len() == 1 {
            return parts.swap_remove(0);
        }
        let mut matrix = Self::with_width(width);
        matrix.stack(parts.iter());
        matrix
    }

    /// Replaces the rows by those of the `parts`, one after the other.
    pub fn stack<'a>(&mut self, parts: impl Iterator<Item = &'a Self> + Clone) {
        let height: usize = parts.clone().map(|part| part.rows().height()).sum();
        let entries = parts.clone().map(|part| part.values.len()).sum();
        set_length(&mut self.offsets, height + 1);
        set_length(&mut self.columns, entries);
        set_length(&mut self.values, entries);

        let mut rest = (
            &mut self.offsets[1..],
            &mut self.columns[..],
            &mut self.values[..],
        );
        let mut copies = Vec::new();
        for part in parts {
            let first = (entries - rest.2.len()) as u32;
            let ends = rest.0.split_at_mut(part.rows().height());
            let columns = rest.1.split_at_mut(part.values.len());
            let values = rest.2.split_at_mut(part.values.len());
            rest = (ends.1, columns.1, values.1);
            copies.push((part, first, ends.0, columns.0, values.0));
        }
        parallel::each_chunk(&mut copies, 1, |_, copies| {
            for (part, first, ends, columns, values) in copies {
                for (end, own) in ends.iter_mut().zip(&part.offsets[1..]) {
                    *end = *first + own;
                }
                columns.copy_from_slice(&part.columns);
                values.copy_from_slice(&part.values);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn rows_from_many_tasks_keep_their_order() {
        for side in [2, 200] {
            let problem = Family::Obstacle2d.build(side).unwrap();
            let rows = problem.rows();
            let copy = Csr::from_rows(rows, rows.height(), rows.width, |j, matrix| {
                matrix.extend(rows.row(j))
            });
            assert!(copy.offsets == rows.offsets && copy.columns == rows.columns);
            assert!(copy.values == rows.values);
        }
    }
}
