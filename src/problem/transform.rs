//! Scaling and renumbering.

use std::ops::Range;

use super::definition::Problem;
use super::matrix::Matrix;
use super::parts::LazyParts;
use crate::parallel::{self, Ragged};
use crate::stop::{Stop, Stopped};

impl Problem {
    /// Multiplies the rows and columns of N.
    pub(crate) fn scale_matrix(&mut self, rows: &[f64], columns: &[f64]) {
        for (mut row, scale) in self.matrix.outer_iterator_mut().zip(rows) {
            for (c, value) in row.iter_mut() {
                *value = *value * scale * columns[c];
            }
        }
    }

    /// The pattern with variable k taken from `order[k]`, and the source of each row and entry.
    /// Values, q and bounds are left for the caller to write.
    pub(crate) fn permuted(
        &self,
        order: &[u32],
        stop: &Stop,
    ) -> Result<(Self, Vec<u32>, Vec<u32>), Stopped> {
        let source = self.rows();
        let mut position = vec![0u32; order.len()];
        for (&i, k) in order.iter().zip(0..) {
            position[i as usize] = k;
        }
        let mut starts = vec![0];
        let mut rows = Vec::with_capacity(self.row_count());
        let mut offsets = vec![0];
        for &i in order {
            rows.extend(self.block(i as usize).map(|j| j as u32));
            starts.push(rows.len() as u32);
        }
        for &j in &rows {
            offsets.push(offsets[offsets.len() - 1] + source.span(j as usize).len() as u32);
        }
        let mut columns = vec![0; source.values.len()];
        let mut entries = vec![0; source.values.len()];
        let fill = |items: Range<usize>, (columns, entries): (Ragged<'_, u32>, Ragged<'_, u32>)| {
            stop.check()?;
            let mut outputs = columns.data.iter_mut().zip(entries.data);
            let mut row = Vec::new();
            for &j in &rows[items] {
                let key = |entry: usize| {
                    u64::from(position[source.columns[entry] as usize]) << 32 | entry as u64
                };
                row.extend(source.span(j as usize).map(key));
                row.sort_unstable();
                for (key, (column, entry)) in row.drain(..).zip(&mut outputs) {
                    (*column, *entry) = ((key >> 32) as u32, key as u32);
                }
            }
            Ok(())
        };
        let outputs = (
            Ragged::new(&mut columns, &offsets),
            Ragged::new(&mut entries, &offsets),
        );
        parallel::reduce_by(
            source.chunk(rows.len()),
            rows.len(),
            outputs,
            fill,
            Result::and,
        )?;
        let matrix = Matrix::new(
            self.matrix.shape(),
            offsets,
            columns,
            vec![0.0; entries.len()],
        );
        let [q, lower, upper] = [&self.q, &self.lower, &self.upper].map(Vec::clone);
        Ok((
            Self {
                matrix,
                starts,
                q,
                lower,
                upper,
                parts: LazyParts::default(),
                fields: None,
            },
            rows,
            entries,
        ))
    }
}
