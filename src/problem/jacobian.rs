//! The matrix of every smoothed Newton system: row i is `diagonal_i · e_i + Σ weight_j · N_j` over
//! block i. With the weights λ it is ∇ₓH(x, μ) of the paper's Lemma 1 (ii).

use super::blocks::Blocks;
use crate::parallel::{self, HEAVY_CHUNK, Ragged, even_chunk};
use crate::sparse::{Csr, Rows};
use crate::stop::{Stop, Stopped};

/// The rows of N, or of the derivative of the slacks, with the weights that combine them.
#[derive(Clone, Copy)]
pub(crate) struct WeightedRows<'a> {
    pub blocks: Blocks<'a>,
    pub rows: Rows<'a>,
    /// One for each variable, and one for each row.
    pub diagonal: &'a [f64],
    pub weights: &'a [f64],
}

/// Its pattern and scatter map are computed when it is first assembled, so it serves one pattern
/// of N.
#[derive(Clone, Debug, Default)]
pub(crate) struct Jacobian {
    matrix: Csr,
    /// For each entry of N, its place within its Jacobian row.
    scatter: Vec<u32>,
    /// The place of the diagonal within each row.
    diagonal: Vec<u32>,
}

impl Jacobian {
    /// The pattern alone, with zeros for values.
    pub fn with_pattern_of(
        blocks: Blocks<'_>,
        rows: Rows<'_>,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let n = blocks.variables();
        let mut matrix = Csr::with_width(n);
        let mut scatter = Vec::with_capacity(rows.values.len());
        let mut diagonal = Vec::with_capacity(n);
        let mut union = Vec::new();
        let mut place = vec![0u32; n];
        for i in 0..n {
            stop.check_in_round(i)?;
            let columns = &rows.columns[rows.span_of(blocks.block(i))];
            union.clear();
            union.extend_from_slice(columns);
            if blocks.block(i).len() > 1 || columns.binary_search(&(i as u32)).is_err() {
                union.push(i as u32);
                union.sort_unstable();
                union.dedup();
            }
            for (&c, k) in union.iter().zip(0..) {
                place[c as usize] = k;
            }
            scatter.extend(columns.iter().map(|&c| place[c as usize]));
            diagonal.push(place[i]);
            matrix.columns.extend_from_slice(&union);
            matrix.end_row();
        }
        matrix.values = vec![0.0; matrix.columns.len()];
        Ok(Self {
            matrix,
            scatter,
            diagonal,
        })
    }

    /// Fills the rows in parallel. Rows of N with weight 0 cost nothing.
    pub fn assemble(&mut self, source: WeightedRows<'_>, stop: &Stop) -> Result<(), Stopped> {
        let WeightedRows {
            blocks,
            rows,
            diagonal,
            weights,
        } = source;
        if self.diagonal.is_empty() {
            *self = Self::with_pattern_of(blocks, rows, stop)?;
        }
        let offsets = &self.matrix.offsets[..];
        let values = Ragged {
            data: &mut self.matrix.values[..],
            offsets,
        };
        let fill = |items: std::ops::Range<usize>, values: Ragged<'_, f64>| {
            values.data.fill(0.0);
            for i in items.clone() {
                let row = &mut values.data[(offsets[i] - offsets[items.start]) as usize..];
                row[self.diagonal[i] as usize] = diagonal[i];
                for j in blocks.block(i).filter(|&j| weights[j] != 0.0) {
                    for (&place, value) in self.scatter[rows.span(j)]
                        .iter()
                        .zip(&rows.values[rows.span(j)])
                    {
                        row[place as usize] += weights[j] * value;
                    }
                }
            }
        };
        let n = blocks.variables();
        parallel::each_by(
            rows.chunk(n).min(even_chunk(n, HEAVY_CHUNK)),
            n,
            values,
            fill,
        );
        Ok(())
    }

    pub fn rows(&self) -> Rows<'_> {
        self.matrix.rows()
    }
}
