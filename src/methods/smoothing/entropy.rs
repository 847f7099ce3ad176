//! The entropy function H(x, μ) of equation (7), in an overflow-safe form.

use std::ops::Range;

use super::exp::exp_in_place;
use crate::parallel::{self, HEAVY_CHUNK, Ragged, even_chunk};
use crate::problem::{Blocks, WeightedRows};
use crate::sparse::Rows;

/// H(x, μ) and its derivatives at one point.
///
/// `H_i = h − μ ln Σ exp(−(g − h)/μ)`, where g runs over `x_i − lower_i` and the block's slacks and
/// h is their minimum. An upper bound smooths `max(x_i − upper_i, H_i)` in the same way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entropy {
    pub value: Vec<f64>,
    /// λ_0 of Lemma 1 (ii): the weight of each variable's bounds.
    pub diagonal: Vec<f64>,
    /// λ_j: the weight of each row. A block's weights and `diagonal` add up to 1.
    pub weights: Vec<f64>,
    /// ∂H/∂μ.
    pub slope: Vec<f64>,
}

type Outputs<'a> = (&'a mut [f64], &'a mut [f64], Ragged<'a, f64>, &'a mut [f64]);

impl Entropy {
    /// Evaluates at `x` with its `slack`, and returns ‖H(x, μ)‖₂, infinite if a value is not
    /// finite.
    pub fn evaluate(&mut self, blocks: Blocks<'_>, x: &[f64], slack: &[f64], mu: f64) -> f64 {
        let n = blocks.variables();
        self.weights.resize(blocks.row_count(), 0.0);
        for buffer in [&mut self.value, &mut self.diagonal, &mut self.slope] {
            buffer.resize(n, 0.0);
        }
        let weights = Ragged {
            data: &mut self.weights[..],
            offsets: blocks.starts,
        };
        let outputs = (
            &mut self.value[..],
            &mut self.diagonal[..],
            weights,
            &mut self.slope[..],
        );
        let work = |items, outputs| evaluate_blocks(blocks, x, slack, mu, items, outputs);
        let chunk = even_chunk(n, HEAVY_CHUNK);
        let norm = parallel::reduce_by(chunk, n, outputs, work, |a, b| a + b).sqrt();
        if norm.is_nan() { f64::INFINITY } else { norm }
    }

    /// The terms of ∇ₓH(x, μ), where the slacks have the derivative `rows`.
    pub fn weighing<'a>(&'a self, blocks: Blocks<'a>, rows: Rows<'a>) -> WeightedRows<'a> {
        WeightedRows {
            blocks,
            rows,
            diagonal: &self.diagonal,
            weights: &self.weights,
        }
    }
}

/// Returns the sum of squares of H over `items`.
fn evaluate_blocks(
    blocks: Blocks<'_>,
    x: &[f64],
    slack: &[f64],
    mu: f64,
    items: Range<usize>,
    outputs: Outputs<'_>,
) -> f64 {
    let (value, diagonal, Ragged { data: weights, .. }, slope) = outputs;
    let first_row = blocks.starts[items.start] as usize;
    let inverse_mu = mu.recip();
    let local = |rows: Range<usize>| rows.start - first_row..rows.end - first_row;
    for (k, i) in items.clone().enumerate() {
        let gap = x[i] - blocks.lower[i];
        let slacks = &slack[blocks.block(i)];
        let least = slacks.iter().fold(
            gap,
            |least, &s| if s < least || s.is_nan() { s } else { least },
        );
        value[k] = least;
        diagonal[k] = (least - gap) * inverse_mu;
        for (weight, s) in weights[local(blocks.block(i))].iter_mut().zip(slacks) {
            *weight = (least - s) * inverse_mu;
        }
    }
    exp_in_place(diagonal);
    exp_in_place(weights);
    let mut squares = 0.0;
    for (k, i) in items.enumerate() {
        let least = value[k];
        let weights = &mut weights[local(blocks.block(i))];
        let mut total = diagonal[k];
        let mut spread = if diagonal[k] > 0.0 {
            diagonal[k] * (x[i] - blocks.lower[i] - least)
        } else {
            0.0
        };
        for (weight, s) in weights.iter().zip(&slack[blocks.block(i)]) {
            total += weight;
            spread += weight * (s - least);
        }
        let logarithm = if total < 1.0 + 1e-8 {
            total - 1.0
        } else {
            total.ln()
        };
        let mut share = total.recip();
        (value[k], diagonal[k], slope[k]) = (
            least - mu * logarithm,
            diagonal[k] * share,
            -logarithm - spread * share * inverse_mu,
        );
        if blocks.upper[i].is_finite() {
            let above = x[i] - blocks.upper[i];
            let distance = ((above - value[k]).abs() * inverse_mu).min(230.0);
            let minor = 1.0 / (1.0 + distance.exp());
            let logarithm = (-distance).exp().ln_1p();
            let (inner, outer) = if above > value[k] {
                (minor, 1.0 - minor)
            } else {
                (1.0 - minor, minor)
            };
            value[k] = value[k].max(above) + mu * logarithm;
            (diagonal[k], slope[k]) = (
                outer + inner * diagonal[k],
                logarithm + minor * distance + inner * slope[k],
            );
            share *= inner;
        }
        for weight in weights.iter_mut() {
            *weight *= share;
        }
        squares += value[k] * value[k];
    }
    squares
}
