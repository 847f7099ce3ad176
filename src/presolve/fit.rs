//! The r and c that minimise `Σ (ln|N_jc| + r_j + c_c)²`, by conjugate gradients. No rescaling of
//! the input changes the result (Curtis and Reid, *On the automatic scaling of matrices for
//! Gaussian elimination*, 1972).

use crate::parallel;
use crate::sparse::{Csr, Rows};
use crate::stop::{Stop, Stopped};

/// The most CG steps, each a pass over N; Ruiz's rounds mend what is left.
const FIT_STEPS: usize = 60;
/// They end at this mean squared error in the logarithms: 1%, far finer than a power of two.
const FIT_ERROR: f64 = 1e-4;

/// Entries below this share of both their row and their column are taken for noise.
const NOISE: f64 = 1e-13;

/// r and then c, for the `matrix` with its rows multiplied by `scales`. That has these `largest`
/// entries in its rows and its columns.
pub(super) fn fit_logarithms(
    matrix: Rows<'_>,
    scales: &[f64],
    largest: (&[f64], &[f64]),
    is_symmetric: bool,
    stop: &Stop,
) -> Result<Vec<f64>, Stopped> {
    let by_rows = Csr::from_rows(matrix, matrix.height(), matrix.width, |j, logarithms| {
        for (c, v) in matrix.row(j) {
            let size = (v * scales[j]).abs();
            if size.is_normal() && size > NOISE * largest.0[j].min(largest.1[c]) {
                logarithms.push(c, size.ln());
            }
        }
    });
    stop.check()?;
    let by_columns = (!is_symmetric).then(|| by_rows.rows().transpose());
    let graph = Graph {
        by_rows: by_rows.rows(),
        by_columns: by_columns.as_ref().map(Csr::rows),
    };
    let fitted = graph.solve(stop)?;
    Ok(fitted.repeat(if is_symmetric { 2 } else { 1 }))
}

/// The logarithms of the entries that are not noise. Its nodes are the rows and then the columns.
struct Graph<'a> {
    by_rows: Rows<'a>,
    /// `None` for a symmetric matrix, in which row i stands for column i too.
    by_columns: Option<Rows<'a>>,
}

impl Graph<'_> {
    /// For each node, the sum over its edges of `term(logarithm, value at the other end)`.
    fn sums(&self, values: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> Vec<f64> {
        let mut sums = vec![0.0; values.len()];
        let (of_rows, of_columns) = sums.split_at_mut(self.by_rows.height());
        let add_up = |edges: Rows<'_>, others: &[f64], sums: &mut [f64]| {
            edges.fill(
                sums,
                #[inline(always)]
                |k| edges.sums(k, others, |v, other| [term(v, other)])[0],
            );
        };
        let first_column = values.len() - self.by_rows.width;
        add_up(self.by_rows, &values[first_column..], of_rows);
        if let Some(by_columns) = self.by_columns {
            add_up(by_columns, &values[..first_column], of_columns);
        }
        sums
    }

    fn solve(&self, stop: &Stop) -> Result<Vec<f64>, Stopped> {
        let nodes = self.by_rows.height() + self.by_columns.map_or(0, |edges| edges.height());
        let (mut fitted, mut direction) = (vec![0.0; nodes], vec![0.0; nodes]);
        let mut degrees = self.sums(&fitted, |_, _| 1.0);
        let edges = parallel::total(nodes, |k| degrees[k]) / 2.0;
        parallel::update(&mut degrees, |_, degree| *degree = degree.max(1.0));
        let mut residual = self.sums(&fitted, |logarithm, _| -logarithm);
        let mut before = f64::INFINITY;
        for _ in 0..FIT_STEPS {
            stop.check()?;
            let square = parallel::total(nodes, |k| residual[k] * residual[k] / degrees[k]);
            if square <= FIT_ERROR * edges {
                break;
            }
            parallel::update(&mut direction, |k, direction| {
                *direction = residual[k] / degrees[k] + square / before * *direction
            });
            let of_neighbours = self.sums(&direction, |_, other| other);
            let image = |k: usize| degrees[k] * direction[k] + of_neighbours[k];
            let length = square / parallel::total(nodes, |k| direction[k] * image(k));
            if !length.is_finite() {
                break;
            }
            parallel::update(&mut fitted, |k, value| *value += length * direction[k]);
            parallel::update(&mut residual, |k, value| *value -= length * image(k));
            before = square;
        }
        Ok(fitted)
    }
}
