//! What a few products show of an operator.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::problem::Products;
use crate::sparse::{dot, max_abs};

/// The random vectors that are multiplied at first. Each may miss a row's size by cancellation.
const FIRST_PROBES: u64 = 3;
/// An operator whose skew part is below this share of it counts as symmetric. Conjugate gradients
/// round their products to single precision, which does as much.
const SYMMETRIC: f64 = 1e-7;
/// Rows differ in size if a typical bound is further than this factor from their mean. Among equal
/// rows chance makes it about 1.4.
const UNEVEN: f64 = 2.5;
/// Two products of the same operator and vector differ by less than this share.
const SAME: f64 = 1e-10;

pub(crate) struct Probed {
    /// Lower bounds on the 1-norms of the rows, since `|N_j z| ≤ ‖N_j‖₁` if `‖z‖∞ ≤ 1`.
    pub row_norms: Vec<f64>,
    pub is_symmetric: bool,
    /// The product with the first random vector.
    first_product: Vec<f64>,
    probes: u64,
}

impl Probed {
    pub fn new(products: &Products<'_>, n: usize) -> Self {
        let mut probed = Self {
            row_norms: vec![0.0; n],
            is_symmetric: false,
            first_product: Vec::new(),
            probes: FIRST_PROBES,
        };
        // Ones give the norm of a row whose entries have one sign.
        probed.multiply(products, &vec![1.0; n]);
        let mut pairs = Vec::from_iter((0..FIRST_PROBES).map(|seed| {
            let z = random(n, seed);
            (probed.multiply(products, &z), z)
        }));
        let skew = dot(&pairs[0].0, &pairs[1].1) - dot(&pairs[1].0, &pairs[0].1);
        let size = max_abs(&pairs[0].0).max(max_abs(&pairs[1].0));
        probed.is_symmetric = skew.abs() <= SYMMETRIC * size * (n as f64).sqrt();
        probed.first_product = pairs.swap_remove(0).0;
        probed
    }

    /// Whether this still describes the operator, which may read data that have changed.
    pub fn holds_for(&self, products: &Products<'_>) -> bool {
        let mut change = vec![0.0; self.row_norms.len()];
        products.multiply(&random(change.len(), 0), &mut change);
        let limits = self.row_norms.iter().map(|norm| SAME * norm);
        (change.iter().zip(&self.first_product).zip(limits))
            .all(|((new, old), limit)| (new - old).abs() <= limit)
    }

    /// Positive sizes of the rows, with the geometric mean of their norms. They are in proportion
    /// to the `diagonal` if that is given. Else they are all the same, unless the norms differ by
    /// far more than the chance in their bounds.
    pub fn row_sizes(&self, diagonal: Option<&[f64]>) -> Vec<f64> {
        let norms = &self.row_norms;
        let entry = |j: usize| diagonal.map_or(1.0, |diagonal| diagonal[j].abs());
        let logarithms = (0..norms.len()).map(|j| (norms[j] / entry(j)).ln());
        let logarithms: Vec<f64> = logarithms.filter(|value| value.is_finite()).collect();
        let count = logarithms.len().max(1) as f64;
        let mean = logarithms.iter().sum::<f64>() / count;
        let deviation = logarithms
            .iter()
            .map(|value| (value - mean).abs())
            .sum::<f64>()
            / count;
        let takes_norms = diagonal.is_none() && deviation > UNEVEN.ln();
        let factor = mean.exp();
        let size = |j: usize| {
            let first = if takes_norms {
                norms[j]
            } else {
                factor * entry(j)
            };
            [first, norms[j], factor]
                .into_iter()
                .find(|size| size.is_normal())
        };
        (0..norms.len()).map(|j| size(j).unwrap_or(1.0)).collect()
    }

    /// Improves the bounds by one more random vector.
    pub fn probe_again(&mut self, products: &Products<'_>) {
        self.multiply(products, &random(self.row_norms.len(), self.probes));
        self.probes += 1;
    }

    fn multiply(&mut self, products: &Products<'_>, z: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; z.len()];
        products.multiply(z, &mut product);
        for (norm, value) in self.row_norms.iter_mut().zip(&product) {
            *norm = norm.max(value.abs());
        }
        product
    }
}

/// Values of either sign with magnitudes from ½ to 1. Signs alone would often cancel in a stencil.
fn random(n: usize, seed: u64) -> Vec<f64> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let value = |_| {
        let part: f64 = random.random_range(-0.5..0.5);
        part + 0.5f64.copysign(part)
    };
    (0..n).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stop::Stop;

    /// The second difference with this much of a central first difference.
    fn probed(skew: f64) -> Probed {
        let mut stencil = |x: &[f64], out: &mut [f64]| {
            for (i, out) in out.iter_mut().enumerate() {
                let [left, right] = [i.wrapping_sub(1), i + 1].map(|c| *x.get(c).unwrap_or(&0.0));
                *out = 2.0 * x[i] - left - right + skew * (right - left);
            }
        };
        Probed::new(&Products::new(&mut stencil, Stop::default()), 500)
    }

    #[test]
    fn products_show_a_skew_part_that_is_above_single_precision() {
        assert_eq!(
            [0.0, 1e-9, 1e-4].map(|skew| probed(skew).is_symmetric),
            [true, true, false]
        );
    }

    #[test]
    fn rows_get_sizes_of_their_own_only_if_they_differ_clearly() {
        let spread = |contrast: f64| {
            let mut probed = probed(0.0);
            probed.row_norms[..250]
                .iter_mut()
                .for_each(|norm| *norm *= contrast);
            let sizes = probed.row_sizes(None);
            sizes.iter().any(|&size| size != sizes[0])
        };
        assert_eq!([1.0, 3.0, 10.0].map(spread), [false, false, true]);
    }

    #[test]
    fn the_bounds_on_the_norms_hold_and_are_not_far_off() {
        assert!(
            probed(0.0)
                .row_norms
                .iter()
                .all(|norm| (0.01..=4.0).contains(norm))
        );
    }
}
