//! The direct solve that ends the hierarchy.
//!
//! A tiny level gets dense LU. But pairing may cease to shrink the levels long before that: an
//! island of a high coefficient becomes one unknown with many neighbours, of which it can take only
//! three into its aggregate. Such levels are many, and too large to be visited twice, so the cycle
//! loses its rate. They are sparse and small, and so are eliminated.

use crate::linalg::direct::{DenseLu, Factorization, Frontal};
use crate::linalg::interface::{Square, Symmetry};
use crate::sparse::Rows;
use crate::stop::Stop;

/// Pairing twice keeps a quarter of the unknowns of a mesh. It is slow if it keeps over this share.
const SLOW_COARSENING: f64 = 0.35;
/// A level is ordered only if the finest has so many times its entries, and eliminated only for this
/// work per entry of the finest. Each then takes about half as long as the rest of the set-up.
const FINEST_OVER_LEVEL: usize = 12;
const WORK_PER_ENTRY: f64 = 100.0;

pub(super) struct Coarsest(Box<dyn Factorization + Sync>);

impl Coarsest {
    /// Pivoted factors of a tiny `matrix`, unless it is singular.
    pub fn dense(matrix: Rows<'_>) -> Option<Self> {
        Some(Self(Box::new(DenseLu::of_tiny(matrix).ok()?)))
    }

    /// Sparse factors of a coarse `matrix`, if they are cheap and the coarsening is slow. The level
    /// before it has so many unknowns, and the finest so many entries.
    pub fn sparse(
        matrix: Rows<'_>,
        (finer_unknowns, finest_entries): (usize, usize),
        stop: &Stop,
    ) -> Option<Self> {
        let is_slow = matrix.width as f64 > SLOW_COARSENING * finer_unknowns as f64;
        if !is_slow || FINEST_OVER_LEVEL * matrix.values.len() > finest_entries {
            return None;
        }
        let square = Square::new(matrix, Symmetry::General);
        let mut factors = Frontal::default();
        factors.analyse(square, stop).ok()?;
        let is_cheap = factors.cost(matrix).work <= WORK_PER_ENTRY * finest_entries as f64;
        (is_cheap && factors.factor(square, stop).is_ok()).then(|| Self(Box::new(factors)))
    }

    /// Solves for a right-hand side that is divided by the `diagonal`.
    pub fn solve(&mut self, diagonal: &[f64], rhs: &[f32], x: &mut [f32]) {
        let undivided = |(&rhs, entry): (&f32, &f64)| f64::from(rhs) * entry;
        let mut values: Vec<f64> = rhs.iter().zip(diagonal).map(undivided).collect();
        // A failure leaves the right-hand side, which the Krylov method takes as a poor direction.
        let _ = self.0.solve_in_place(&mut values);
        x.fill(0.0);
        for (x, value) in x.iter_mut().zip(values) {
            *x = value as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn a_level_is_eliminated_if_it_is_hardly_coarser_and_cheap() {
        let is_eliminated = |family: Family, side, finer_per_100: usize, finest: usize| {
            let level = family.build(side).unwrap();
            let finer = level.variables() * finer_per_100 / 100;
            let sizes = (finer, finest * level.matrix().nnz());
            Coarsest::sparse(level.rows(), sizes, &Stop::default()).is_some()
        };
        let plane = |finer, finest| is_eliminated(Family::Obstacle2d, 30, finer, finest);
        assert!(plane(280, 12) && !plane(290, 12) && !plane(280, 11));
        let solid = |finest| is_eliminated(Family::Obstacle3d, 16, 200, finest);
        assert!(solid(40) && !solid(12));
    }
}
