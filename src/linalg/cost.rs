//! What an elimination costs. A *pass* is the time of a product with the matrix in single
//! precision.

/// The dense operations that take as long as one entry of a pass.
const DENSE_SPEED: f64 = 24.0;
/// An entry of the factors takes as long as so many of a pass, to allocate, assemble and solve
/// with.
const PER_FACTOR_ENTRY: f64 = 30.0;
/// Reading an entry in double precision takes as long as so many of a pass.
const PER_DOUBLE_ENTRY: f64 = 2.0;
/// Ordering and analysis take about so many passes.
const ANALYSIS_PASSES: f64 = 80.0;

/// The size of one triangular factor, and the multiplications that make it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cost {
    pub entries: f64,
    pub work: f64,
}

impl Cost {
    /// The time of an elimination, in passes over a matrix with so many `entries`.
    pub fn passes(self, entries: usize) -> f64 {
        let time = self.work / DENSE_SPEED + PER_FACTOR_ENTRY * self.entries;
        ANALYSIS_PASSES + time / entries.max(1) as f64
    }

    /// Whether this `share` of the numerical work takes less time than an analysis in a known order,
    /// which is half of one with its ordering.
    pub fn is_share_below_analysis(self, share: f64, entries: usize) -> bool {
        share * (self.passes(entries) - ANALYSIS_PASSES) < 0.5 * ANALYSIS_PASSES
    }

    /// The time of an elimination in substitutions with the factors, each with a product in double precision.
    pub fn substitutions(self, entries: usize) -> usize {
        let one = 2.0 * (self.entries + entries as f64) * PER_DOUBLE_ENTRY;
        (self.passes(entries) * entries as f64 / one) as usize
    }

    /// The order of a full matrix whose elimination takes as long as the analysis of one with so
    /// many `entries`.
    pub fn dense_order_within(entries: usize) -> usize {
        (3.0 * DENSE_SPEED * ANALYSIS_PASSES * entries as f64).cbrt() as usize
    }

    /// The cost for a full matrix of this order.
    pub fn dense(order: usize) -> Self {
        let n = order as f64;
        Self {
            entries: n * n / 2.0,
            work: n * n * n / 3.0,
        }
    }
}
