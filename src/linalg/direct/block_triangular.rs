//! Block back substitution, for a matrix whose strongly connected components are small.
//!
//! The matrix of a Markov chain is like that if most states are never visited twice, however long
//! its rows are. Only the diagonal blocks are factored, so nothing fills in.

use super::dense::DenseLu;
use super::refine::Factorization;
use crate::graph::Components;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::sparse::{Csr, Rows};
use crate::stop::Stop;

/// The dense blocks may take so many passes to factor, beside the passes of any elimination.
const MOST_PASSES: f64 = 200.0;

#[derive(Default)]
pub(crate) struct BlockTriangular {
    components: Components,
    cost: Cost,
    /// The entries outside the diagonal blocks.
    outside: Csr,
    /// The diagonal entry of each block of one unknown, and the factors of each larger one.
    pivots: Vec<f64>,
    blocks: Vec<DenseLu>,
}

impl Factorization for BlockTriangular {
    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        let rows = matrix.rows;
        self.components
            .find(rows.width, |i| &rows.columns[rows.span(i)], stop)?;
        self.cost = Cost::default();
        for block in self.components.iter().map(|block| Cost::dense(block.len())) {
            self.cost.entries += block.entries;
            self.cost.work += block.work;
        }
        let is_cheap = self.cost.passes(rows.values.len()) <= MOST_PASSES;
        is_cheap.then_some(()).ok_or(LinalgError::Unsuited)
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.outside.clear(matrix.rows.width);
        self.pivots.clear();
        self.blocks.clear();
        let mut places = vec![0; matrix.rows.width];
        let mut values = Vec::new();
        for (number, block) in self.components.iter().enumerate() {
            stop.check_in_round(number)?;
            let size = block.len();
            for (place, &i) in block.iter().enumerate() {
                places[i as usize] = place;
            }
            values.clear();
            values.resize(size * size, 0.0);
            for (place, &i) in block.iter().enumerate() {
                for (c, v) in matrix.rows.row(i as usize) {
                    if self.components.of(c) == number {
                        values[places[c] * size + place] = v;
                    } else {
                        self.outside.push(c, v);
                    }
                }
                self.outside.end_row();
            }
            match values[..] {
                [pivot] if pivot.is_normal() => self.pivots.push(pivot),
                [_] => return Err(LinalgError::Singular),
                _ => {
                    let mut factors = DenseLu::default();
                    factors.set_order(size)?;
                    factors.values.clone_from(&values);
                    factors.factor_values(stop)?;
                    self.blocks.push(factors);
                }
            }
        }
        Ok(())
    }

    fn cost(&self, _: Rows<'_>) -> Cost {
        self.cost
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        let outside = self.outside.rows();
        let (mut pivots, mut blocks) = (self.pivots.iter(), self.blocks.iter_mut());
        let mut rows = 0..;
        let mut local = Vec::new();
        for block in self.components.iter() {
            let remainder = |(&i, j): (&u32, usize)| rhs[i as usize] - outside.dot(j, rhs);
            local.extend(block.iter().zip(&mut rows).map(remainder));
            match &mut local[..] {
                [only] => *only /= pivots.next().ok_or(LinalgError::Singular)?,
                all => blocks
                    .next()
                    .ok_or(LinalgError::Singular)?
                    .solve_in_place(all)?,
            }
            for (&i, value) in block.iter().zip(local.drain(..)) {
                rhs[i as usize] = value;
            }
        }
        Ok(())
    }
}
