//! Scaling and renumbering.

use super::definition::Problem;
use super::matrix::Matrix;
use super::parts::LazyParts;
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
        let mut columns = Vec::with_capacity(source.values.len());
        let mut entries = Vec::with_capacity(source.values.len());
        let mut row: Vec<(u32, u32)> = Vec::new();
        for (k, &i) in order.iter().enumerate() {
            stop.check_in_round(k)?;
            for j in self.block(i as usize) {
                row.clear();
                row.extend(
                    source
                        .span(j)
                        .map(|entry| (position[source.columns[entry] as usize], entry as u32)),
                );
                row.sort_unstable_by_key(|entry| entry.0);
                columns.extend(row.iter().map(|entry| entry.0));
                entries.extend(row.iter().map(|entry| entry.1));
                rows.push(j as u32);
                offsets.push(entries.len() as u32);
            }
            starts.push(rows.len() as u32);
        }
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
            },
            rows,
            entries,
        ))
    }
}
