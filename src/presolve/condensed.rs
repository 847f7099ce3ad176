//! Static condensation: eliminates the variables of all equations at once.
//!
//! In a contact problem only the unknowns of a surface have bounds. With K for them and E for the
//! rest, `x_E = −N_EE⁻¹ (N_EK x_K + q_E)`, which leaves a dense problem in x_K whose matrix is the
//! Schur complement. It costs one sparse factorisation, however many steps the contact set takes to
//! find.

use crate::linalg::{LinalgError, Schur, Square, Symmetry, Usage};
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{Rows, sample};

/// At most one variable in so many may have a choice, or else a step costs little less than before.
const VARIABLES_PER_CHOICE: usize = 8;
/// The dense matrix may have so many times the entries of N. Its solve then takes no longer than a
/// few sparse factorisations.
const MOST_GROWTH: usize = 4;
/// Kept variables with doubtful pivots are added once, and at most so many: the rigid motions of
/// some ten floating bodies.
const MOST_DOUBTFUL: usize = 64;

/// Whether variable `i` of a square problem has to be kept: it has a bound, or no pivot of its own.
fn must_be_kept(problem: &Problem, i: usize) -> bool {
    problem.lower()[i].is_finite()
        || problem.upper()[i].is_finite()
        || problem.rows().entry(i, i) <= 0.0
}

/// Whether the problem is square, and so few variables must be kept that condensation suits it.
pub(crate) fn has_few_choices(problem: &Problem) -> bool {
    let n = problem.variables();
    let is_kept = |i: usize| must_be_kept(problem, i);
    let is_rare = || 2 * sample(n).filter(|&i| is_kept(i)).count() < sample(n).count();
    problem.row_count() == n && is_rare() && {
        let k = parallel::count(n, is_kept);
        k > 0 && k * VARIABLES_PER_CHOICE <= n && k * k <= MOST_GROWTH * problem.matrix().nnz()
    }
}

pub(crate) struct Condensed {
    /// The dense problem.
    pub problem: Problem,
    schur: Schur,
    is_kept: Vec<bool>,
    symmetry: Symmetry,
    /// What each row of N is multiplied by.
    weights: Vec<f64>,
}

impl Condensed {
    /// Condenses the `original`, which [has few choices](has_few_choices). The analysis of an
    /// `earlier` one with the same pattern is used if it fits.
    pub fn new(
        original: &Problem,
        symmetrizer: Option<&[f64]>,
        earlier: Option<Self>,
        usage: &mut Usage,
    ) -> Result<Self, LinalgError> {
        let rows = original.rows();
        let n = rows.width;
        let weights = symmetrizer.map_or_else(|| vec![1.0; n], <[f64]>::to_vec);
        let weighted: Vec<f64>;
        let mut values = rows.values;
        if weights.iter().any(|&weight| weight != 1.0) {
            let weighted_row = |i: usize| {
                rows.row(i).map({
                    let weight = weights[i];
                    move |(_, v)| weight * v
                })
            };
            weighted = (0..n).flat_map(weighted_row).collect();
            values = &weighted;
        }
        let symmetry = symmetrizer.map_or(Symmetry::General, |_| Symmetry::Symmetric);
        let matrix = Square::new(Rows { values, ..rows }, symmetry);

        let (mut schur, mut is_kept) = match earlier {
            Some(earlier) if earlier.fits(original) && earlier.symmetry == symmetry => {
                (earlier.schur, earlier.is_kept)
            }
            _ => {
                let is_kept: Vec<bool> = (0..n).map(|i| must_be_kept(original, i)).collect();
                (Schur::analyse(matrix, &is_kept, usage)?, is_kept)
            }
        };
        let doubtful = schur.factor(matrix, usage)?;
        if doubtful.len() > MOST_DOUBTFUL {
            return Err(LinalgError::Singular);
        }
        if !doubtful.is_empty() {
            doubtful.into_iter().for_each(|i| is_kept[i] = true);
            drop(schur);
            schur = Schur::analyse(matrix, &is_kept, usage)?;
            schur.factor(matrix, usage)?;
        }

        let k = schur.kept().len();
        let mut complement = schur.complement();
        for (row, &i) in complement.chunks_exact_mut(k).zip(schur.kept()) {
            row.iter_mut()
                .for_each(|value| *value /= weights[i as usize]);
        }
        let problem = Problem::dense(&complement, vec![0.0; k], &vec![1; k])
            .map_err(|_| LinalgError::Singular)?;
        Ok(Self {
            problem,
            schur,
            is_kept,
            symmetry,
            weights,
        })
    }

    /// Whether it keeps every variable that has to be kept with the present bounds.
    pub fn fits(&self, original: &Problem) -> bool {
        (0..self.is_kept.len()).all(|i| self.is_kept[i] || !must_be_kept(original, i))
    }

    /// Takes over the `original`'s q and bounds. `None` if some number overflows.
    pub fn write_vectors(&mut self, original: &Problem) -> Option<()> {
        let reduced = self.schur.reduce(&self.weighted_q(original, 1.0)).to_vec();
        let q: Vec<f64> = reduced
            .iter()
            .zip(self.convert(&self.weights))
            .map(|(q, weight)| q / weight)
            .collect();
        let [lower, upper] =
            [original.lower(), original.upper()].map(|bounds| self.convert(bounds));
        self.problem
            .set_q(&q)
            .and(self.problem.set_bounds(&lower, &upper))
            .ok()
    }

    fn weighted_q(&self, original: &Problem, sign: f64) -> Vec<f64> {
        original
            .q()
            .iter()
            .zip(&self.weights)
            .map(|(q, weight)| sign * q * weight)
            .collect()
    }

    /// The values of the kept variables.
    pub fn convert(&self, values: &[f64]) -> Vec<f64> {
        self.schur
            .kept()
            .iter()
            .map(|&i| values[i as usize])
            .collect()
    }

    /// The `original`'s x for a `point` of the dense problem.
    pub fn restore(&mut self, original: &Problem, point: &[f64]) -> Vec<f64> {
        self.schur.expand(&self.weighted_q(original, -1.0), point)
    }
}
