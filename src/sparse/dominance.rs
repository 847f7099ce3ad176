//! Diagonal dominance and the sign pattern of a sample of rows.

use std::ops::Range;

use super::pattern::sample;
use super::rows::Rows;

/// The most rows of a block that are sampled, which bounds the cost for large blocks.
const SAMPLED_ROWS: usize = 8;

/// With longer rows the sample shrinks in proportion, which bounds the cost for dense matrices.
pub(crate) const LONG_ROW: usize = 100;

/// Caps a row's ratio, so that a few wild rows do not decide the mean.
const WORST_RATIO: f64 = 10.0;

/// Gauss–Seidel usually still converges with a mean ratio a little above 1.
const DOMINANT_RATIO: f64 = 1.1;
/// The same limit for nearly a Z-matrix, which tolerates more.
const DOMINANT_Z_RATIO: f64 = 1.5;

/// With this share of the off-diagonal weight negative, the rest is taken for mixed derivatives.
const MOSTLY_NEGATIVE: f64 = 0.85;

/// Entry (i, c) is far if `|i − c| > n / FAR`: 77% are in a random order, and few on a mesh.
pub(crate) const FAR: usize = 8;

/// Statistics of sampled rows. The diagonal of a row in block i is its entry a_ii in column i.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dominance {
    /// The share of rows with a positive diagonal, or that are all zero.
    pub positive: f64,
    /// The mean of `Σ_{c≠i} |a_ic| / |a_ii|`, each at most [`WORST_RATIO`].
    pub ratio: f64,
    /// The mean share of the off-diagonal weight that is negative: 1 in a Z-matrix.
    pub negative: f64,
    /// The share of entries that are [`FAR`] from their row.
    pub scattered: f64,
}

impl Dominance {
    pub fn of(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> Self {
        let mut sum = Self::default();
        let mut rows = 0.0f64;
        let mut entries = 0.0f64;
        let thinning = matrix.values.len() / matrix.height().max(1) / LONG_ROW + 1;
        for i in sample(matrix.width).step_by(thinning) {
            for j in rows_of(i).take(SAMPLED_ROWS) {
                let mut diagonal = 0.0;
                let mut others = 0.0;
                let mut negative = 0.0;
                for (c, v) in matrix.row(j) {
                    if c == i {
                        diagonal = v;
                    } else {
                        others += v.abs();
                        negative -= v.min(0.0);
                        entries += 1.0;
                        sum.scattered += f64::from(c.abs_diff(i) > matrix.width / FAR);
                    }
                }
                rows += 1.0;
                sum.positive += f64::from(diagonal > 0.0 || diagonal == 0.0 && others == 0.0);
                sum.ratio += if others > 0.0 {
                    (others / diagonal.abs()).min(WORST_RATIO)
                } else {
                    0.0
                };
                sum.negative += if others > 0.0 { negative / others } else { 1.0 };
            }
        }
        let rows = rows.max(1.0);
        let scattered = sum.scattered / entries.max(1.0);
        Self {
            positive: sum.positive / rows,
            ratio: sum.ratio / rows,
            negative: sum.negative / rows,
            scattered,
        }
    }

    /// Whether Gauss–Seidel can be expected to smooth or to converge.
    pub fn is_nearly_dominant(&self) -> bool {
        self.has_positive_diagonal()
            && self.ratio
                <= if self.is_nearly_z_matrix() {
                    DOMINANT_Z_RATIO
                } else {
                    DOMINANT_RATIO
                }
    }

    /// Whether the rows look like a discrete diffusion or a Markov chain.
    pub fn is_nearly_z_matrix(&self) -> bool {
        self.has_positive_diagonal() && self.negative >= MOSTLY_NEGATIVE
    }

    /// Whether no sampled off-diagonal entry is positive.
    pub fn has_z_pattern(&self) -> bool {
        self.negative >= 1.0
    }

    pub fn has_positive_diagonal(&self) -> bool {
        self.positive >= 1.0
    }
}
