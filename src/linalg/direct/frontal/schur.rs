//! The Schur complement `S = A_KK − A_KE A_EE⁻¹ A_EK` of the kept unknowns K, after the others, E,
//! are eliminated.

use std::time::Instant;

use super::factors::Frontal;
use super::tree::{Front, Tree};
use crate::linalg::direct::refine::Factorization;
use crate::linalg::interface::{LinalgError, Square};
use crate::linalg::usage::Usage;
use crate::stop::Stop;

/// A pivot below this share of its diagonal entry may be the rounding error of 0. Those of a thin
/// plate are a hundred times larger, and those of a floating body a hundred times smaller.
const DOUBTFUL_PIVOT: f64 = 1e-10;

pub(crate) struct Schur(Frontal);

impl Schur {
    /// Orders `matrix` with the unknowns that `is_kept` marks last. There must be one.
    pub fn analyse(
        matrix: Square<'_>,
        is_kept: &[bool],
        usage: &mut Usage,
    ) -> Result<Self, LinalgError> {
        debug_assert!(is_kept.contains(&true));
        let mut frontal = Frontal::default();
        frontal.analysis.is_kept = is_kept.to_vec();
        timed(usage, |stop| frontal.analyse(matrix, stop))?;
        Ok(Self(frontal))
    }

    /// The kept unknowns, in the order of the rows and columns of S.
    pub fn kept(&self) -> &[u32] {
        &self.tree().order[self.root().pivots.clone()]
    }

    fn tree(&self) -> &Tree {
        &self.0.analysis.tree
    }

    fn root(&self) -> &Front {
        &self.tree().fronts[self.tree().fronts.len() - 1]
    }

    /// Eliminates E from `matrix`, which has the pattern that was analysed. Returns the unknowns
    /// whose pivots show that A_EE is singular, and which should be kept too.
    pub fn factor(
        &mut self,
        matrix: Square<'_>,
        usage: &mut Usage,
    ) -> Result<Vec<usize>, LinalgError> {
        usage.factorizations += 1;
        usage.work += self.tree().cost.work;
        timed(usage, |stop| self.0.factor(matrix, stop))?;
        let (tree, factors) = (self.tree(), &self.0.factors);
        let mut doubtful = Vec::new();
        for front in tree.fronts.iter().filter(|front| !front.is_kept) {
            let reciprocals = factors[front.task][front.panels..]
                .iter()
                .step_by(front.height() + 1);
            for (&i, reciprocal) in tree.order[front.pivots.clone()].iter().zip(reciprocals) {
                let growth = (reciprocal * matrix.rows.entry(i as usize, i as usize)).abs();
                if !(growth > 0.0 && growth * DOUBTFUL_PIVOT < 1.0) {
                    doubtful.push(i as usize);
                }
            }
        }
        Ok(doubtful)
    }

    /// S, row after row.
    pub fn complement(&self) -> Vec<f64> {
        let root = self.root();
        let k = root.pivots.len();
        let upper = &self.0.factors[root.task][root.panels..];
        let lower = &upper[(self.tree().sides - 1) * k * k..];
        let entry = |i: usize, c: usize| {
            if c >= i {
                upper[i * k + c]
            } else {
                lower[c * k + i]
            }
        };
        let mut values = vec![0.0; k * k];
        crate::parallel::fill(&mut values, |place| entry(place / k, place % k));
        values
    }

    /// `b_K − A_KE A_EE⁻¹ b_E`, the right-hand side that goes with S.
    pub fn reduce(&mut self, rhs: &[f64]) -> &mut [f64] {
        self.0.forward(rhs);
        let Front { task, vector, .. } = *self.root();
        let count = self.kept().len();
        &mut self.0.vectors[task][vector..][..count]
    }

    /// The x that has the values `kept` in K, and solves the equations E of `A x = rhs`.
    pub fn expand(&mut self, rhs: &[f64], kept: &[f64]) -> Vec<f64> {
        self.reduce(rhs).copy_from_slice(kept);
        let mut x = vec![0.0; rhs.len()];
        self.0.back(&mut x);
        x
    }
}

fn timed(
    usage: &mut Usage,
    step: impl FnOnce(&Stop) -> Result<(), LinalgError>,
) -> Result<(), LinalgError> {
    let began = Instant::now();
    let outcome = usage.stop.catch_panic(|| step(&usage.stop));
    usage.factor_seconds += began.elapsed().as_secs_f64();
    outcome
}
