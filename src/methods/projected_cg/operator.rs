//! Products with a symmetric matrix whose rows are divided by their diagonal entries.

use std::ops::Range;

use crate::linalg::SingleProducts;
use crate::linalg::{padded, sum_products};
use crate::methods::flow::{Flow, Halt};
use crate::parallel;
use crate::sparse::Rows;
use crate::stop::Stop;

/// A dense product is cut into an even number of tasks, of at most so many columns.
const DENSE_CHUNK: usize = 2048;

pub(super) struct Operator<'a> {
    rows: Rows<'a>,
    symmetrizer: &'a [f64],
    /// `None` for a dense matrix. By symmetry its product is a sum of rows, and only those of the
    /// free variables are read.
    products: Option<SingleProducts>,
    pub diagonal: Vec<f64>,
    /// The weights of the inner product in which the operator is symmetric.
    pub weights: Vec<f32>,
    work_per_product: f64,
    work: f64,
}

impl<'a> Operator<'a> {
    /// The operator of N, if that is square and a positive scaling of its rows is symmetric.
    pub fn new(rows: Rows<'a>, symmetrizer: Option<&'a [f64]>, stop: &Stop) -> Flow<Self> {
        const UNSUITED: Halt = Halt::Unsuited(
            "N is not square, symmetric up to row scaling, and positive on its diagonal",
        );
        let symmetrizer = symmetrizer.ok_or(UNSUITED)?;
        let n = rows.width;
        // A variable that no row holds, as in least squares with an empty column, has any unit.
        let entry = |i: usize| {
            if rows.span(i).is_empty() {
                1.0
            } else {
                rows.entry(i, i)
            }
        };
        let diagonal: Vec<f64> = (0..n).map(entry).collect();
        let scaled = diagonal
            .iter()
            .zip(symmetrizer)
            .map(|(entry, scale)| entry * scale);
        let typical = (scaled.clone().map(f64::ln).sum::<f64>() / n as f64).exp();
        let mut weights: Vec<f32> = scaled.map(|entry| (entry / typical) as f32).collect();
        if !(weights.iter().all(|weight| weight.is_normal())
            && diagonal.iter().all(|&entry| entry > 0.0))
        {
            return Err(UNSUITED);
        }
        weights.resize(padded(n), 0.0);
        let products = if 2 * rows.values.len() > n * n {
            None
        } else {
            let products = SingleProducts::new(rows, stop);
            stop.check()?;
            Some(products.map_err(|_| UNSUITED)?)
        };
        Ok(Self {
            work_per_product: products.as_ref().map_or(0.0, SingleProducts::work),
            rows,
            symmetrizer,
            products,
            diagonal,
            weights,
            work: 0.0,
        })
    }

    /// The inner products of one padded vector with `others`.
    pub fn inner<const K: usize>(&self, vector: &[f32], others: [&[f32]; K]) -> [f64; K] {
        parallel::sum_parts(vector.len(), (), |rows, ()| {
            others.map(|other| {
                sum_products([&self.weights[..], vector, other].map(|factor| &factor[rows.clone()]))
            })
        })
    }

    /// Adds some `columns` of the operator to `out`, each times its factor.
    pub fn add_columns(&mut self, columns: &[(usize, f32)], out: &mut [f32]) {
        for &(c, factor) in columns {
            // By symmetry, entry i of the column is `w_c N_ci / (w_i N_ii)`.
            let factor = f64::from(factor * self.weights[c]) / self.diagonal[c];
            for (i, v) in self.rows.row(c) {
                out[i] += (factor * v) as f32 / self.weights[i];
            }
            self.work += self.rows.span(c).len() as f64;
        }
    }

    /// Multiplies the padded vector `x`.
    pub fn multiply(&mut self, x: &[f32], out: &mut [f32]) {
        let n = self.diagonal.len();
        let Self {
            rows, symmetrizer, ..
        } = *self;
        match &self.products {
            Some(products) => {
                products.multiply(x, out);
                self.work += self.work_per_product;
            }
            None => {
                let free = (0..n).filter(|&j| x[j] != 0.0);
                let terms: Vec<_> = free
                    .map(|j| (j, f64::from(x[j]) * symmetrizer[j]))
                    .collect();
                let fill = |columns: Range<usize>, out: &mut [f32]| {
                    let mut sums = vec![0.0; columns.len()];
                    rows.add_rows(&terms, columns.start, &mut sums);
                    for ((out, sum), i) in out.iter_mut().zip(sums).zip(columns) {
                        *out = (sum / (symmetrizer[i] * self.diagonal[i])) as f32;
                    }
                };
                let chunk = n.div_ceil(2 * n.div_ceil(2 * DENSE_CHUNK));
                parallel::reduce_by(chunk, n, &mut out[..n], fill, |(), ()| ());
                self.work += (terms.len() * n) as f64;
            }
        }
    }

    /// About how many multiplications were done since the last call.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}
