//! Products with a symmetric matrix that is stored as a dense lower triangle in single precision.
//!
//! With `M = T + Tᵀ`, where T has half the diagonal, one pass over T gives both `T x` and `Tᵀ x`. It
//! reads 2n² bytes and no index, and the time of a dense product is that of its reads.

use std::array::from_fn;
use std::ops::Range;

use crate::linalg::lanes::{LANES, Lanes, combine, padded};
use crate::parallel::{self, vectorised};
use crate::sparse::Rows;
use crate::stop::{Stop, Stopped};

/// The entries of a task: enough to outweigh its own vector of n sums.
const TASK_ENTRIES: usize = 1 << 18;
/// Those vectors are added up by one thread, so there are no more of them.
const MOST_TASKS: usize = 64;
/// Smaller entries are dropped beside a diagonal of 1. Products of them would be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-15;

/// A square block of T, by rows.
type Tile = [Lanes; LANES];

/// The part of T that one thread multiplies.
struct Task {
    /// Its rows of tiles. Row k has k + 1 of them.
    rows: Range<usize>,
    tiles: Vec<Tile>,
    /// Its share of the product.
    sums: Vec<f32>,
}

/// `D⁻¹A = W^(−1/2) M W^(1/2)`, where D is the diagonal of A, and the weights W make `W D⁻¹A`
/// symmetric. So M is symmetric, with a unit diagonal.
pub(crate) struct SymmetricProducts {
    tasks: Vec<Task>,
    /// `W^(1/2)`, and room for its product with a vector.
    roots: Vec<f32>,
    scaled: Vec<f32>,
}

impl SymmetricProducts {
    /// The memory of a triangle of order `n`.
    pub fn bytes(n: usize) -> usize {
        n * n / 2 * size_of::<f32>()
    }

    /// For the `matrix` A with this `diagonal` and these `weights`.
    pub fn new(
        matrix: Rows<'_>,
        diagonal: &[f64],
        weights: &[f32],
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let n = matrix.width;
        let mut roots: Vec<f32> = weights[..n].iter().map(|weight| weight.sqrt()).collect();
        roots.resize(padded(n), 1.0);
        let reciprocals: Vec<f64> = roots.iter().map(|&root| f64::from(root).recip()).collect();

        // The first share s of the rows holds the share s² of the entries.
        let count = 1 << (n * n / 2 / TASK_ENTRIES).clamp(1, MOST_TASKS).ilog2();
        let tile_rows = (roots.len() / LANES) as f64;
        let border = |k: usize| (tile_rows * (k as f64 / count as f64).sqrt()) as usize;
        let mut tasks: Vec<Task> = (0..count)
            .map(|k| Task::new(border(k)..border(k + 1)))
            .collect();
        parallel::each_chunk(&mut tasks, 1, |_, task| {
            if stop.check().is_ok() {
                task[0].fill(matrix, |i| f64::from(roots[i]) / diagonal[i], &reciprocals);
            }
        });
        stop.check()?;
        Ok(Self {
            tasks,
            scaled: vec![0.0; roots.len()],
            roots,
        })
    }

    /// Multiplies `x`. Both vectors are [padded].
    pub fn multiply(&mut self, x: &[f32], out: &mut [f32]) {
        for ((scaled, x), root) in self.scaled.iter_mut().zip(x).zip(&self.roots) {
            *scaled = x * root;
        }
        let scaled = self.scaled.as_chunks().0;
        parallel::each_chunk(&mut self.tasks, 1, |_, task| task[0].multiply(scaled));
        out.fill(0.0);
        for task in &self.tasks {
            combine(1.0, out, 1.0, &task.sums);
        }
        for (out, root) in out.iter_mut().zip(&self.roots) {
            *out /= root;
        }
    }
}

impl Task {
    fn new(rows: Range<usize>) -> Self {
        Self {
            tiles: Vec::new(),
            sums: vec![0.0; rows.end * LANES],
            rows,
        }
    }

    /// Stores its part of the `matrix`, with these factors of the rows and of the columns.
    fn fill(&mut self, matrix: Rows<'_>, of_row: impl Fn(usize) -> f64, of_columns: &[f64]) {
        self.tiles.reserve(self.rows.clone().map(|k| k + 1).sum());
        for k in self.rows.clone() {
            let first = self.tiles.len();
            self.tiles.resize(first + k + 1, Tile::default());
            let tiles = &mut self.tiles[first..];
            for (r, i) in (k * LANES..matrix.width).take(LANES).enumerate() {
                let factor = of_row(i);
                for (c, value) in matrix.row_within(i, 0..i + 1) {
                    let entry = (factor * value * of_columns[c]) as f32;
                    let is_kept = entry.abs() > NEGLIGIBLE;
                    tiles[c / LANES][r][c % LANES] = if is_kept { entry } else { 0.0 };
                }
                tiles[k][r][r] *= 0.5;
            }
        }
    }

    fn multiply(&mut self, x: &[Lanes]) {
        self.sums.fill(0.0);
        let sums = self.sums.as_chunks_mut().0;
        let mut rest = &self.tiles[..];
        for k in self.rows.clone() {
            let tiles;
            (tiles, rest) = rest.split_at(k + 1);
            let of_rows = vectorised(
                #[inline(always)]
                || multiply_both_ways(tiles, x, x[k], sums),
            );
            sums[k] = from_fn(|r| sums[k][r] + of_rows[r].iter().sum::<f32>());
        }
    }
}

/// Adds the transpose of a row of `tiles` times `own` to the `sums`. Returns the products of its rows
/// with `x`, each still spread over the lanes.
#[inline(always)]
fn multiply_both_ways(tiles: &[Tile], x: &[Lanes], own: Lanes, sums: &mut [Lanes]) -> Tile {
    let mut products = Tile::default();
    for ((tile, x), sum) in tiles.iter().zip(x).zip(sums) {
        let mut total = *sum;
        for r in 0..LANES {
            products[r] = from_fn(|l| products[r][l] + tile[r][l] * x[l]);
            total = from_fn(|l| total[l] + tile[r][l] * own[r]);
        }
        *sum = total;
    }
    products
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn it_multiplies_as_the_matrix_does() {
        // A symmetric matrix with gaps is scaled on both sides, and row 2 is empty.
        let unit = |i: usize| 1.0 + (i % 5) as f64;
        let entry = |i: usize, c: usize| {
            let is_stored = i != 2 && c != 2 && (i == c || !(i + c).is_multiple_of(3));
            is_stored.then(|| unit(c) / (1 + i.abs_diff(c)) as f64 / (i + 1) as f64)
        };
        for n in [1, 8, 13, 1500] {
            let mut matrix = Csr::with_width(n);
            for i in 0..n {
                matrix.extend((0..n).filter_map(|c| Some((c, entry(i, c)?))));
                matrix.end_row();
            }
            let diagonal: Vec<f64> = (0..n).map(|i| entry(i, i).unwrap_or(1.0)).collect();
            let x: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
            let mut single: Vec<f32> = x.iter().map(|&x| x as f32).collect();
            single.resize(padded(n), 0.0);

            let weights: Vec<f32> = (0..n).map(|i| unit(i).powi(2) as f32).collect();
            let mut out = vec![f32::NAN; padded(n)];
            SymmetricProducts::new(matrix.rows(), &diagonal, &weights, &Stop::default())
                .unwrap()
                .multiply(&single, &mut out);
            for i in 0..n {
                let error = f64::from(out[i]) - matrix.rows().dot(i, &x) / diagonal[i];
                assert!(error.abs() < 1e-4, "{n}: row {i}");
            }
            assert!(out[n..].iter().all(|&value| value == 0.0));
        }
    }
}
