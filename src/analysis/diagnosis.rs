//! The properties of N that the plan and the options of the methods depend on, each found once.

use std::cell::OnceCell;

use super::markov::least_row_sum;
use super::pattern::{Pattern, get_or_try};
use super::{fields, symmetrizer};
use crate::parallel;
use crate::problem::{Problem, ROW_SUM_TOLERANCE, Signs};
use crate::sparse::{Dominance, FAR, Fields, LONG_ROW, is_advective, sample};
use crate::stop::{Stop, Stopped};
use crate::verify::DOMINANCE_SLACK;

/// Fewer variables fit in the cache in any order.
const WORTH_REORDERING: usize = 200;
/// With a greater share of its places filled, a matrix has far entries in any order, and a new one
/// only breaks up the adjacent columns of its dense blocks.
const FULLEST_REORDERED: f64 = 0.125;
/// With a greater share of far entries, the smoother and the aggregates of multigrid fall apart. A
/// mesh has such a share if its vertices are numbered before its edges, or its fields one by one.
const SCATTERED: f64 = 0.25;
/// The same for blocks of several rows, whose copy costs more: only a random order has this share.
const SCATTERED_BLOCKS: f64 = 0.6;
/// With more rows in a mean block, a copy of N costs more than all the systems that it would speed
/// up, unless they are those of a mesh.
const MANY_ROWS: usize = 4;

/// The entries of a row that [`Diagnosis::may_be_dominant`] looks at.
const SAMPLED_ENTRIES: usize = 64;

/// The mean coupling up to which scaling is tried: 1, with room for the error of sampling.
const SCALABLE_COUPLING: f64 = 1.05;

/// With fewer entries in a mean row, most actions have one successor. A policy then makes long
/// paths, however many actions there are.
const MIXING_ROW: f64 = 2.5;

/// The search for the signs of a game is tried on so many blocks, which refute it for most meshes.
const SIGNED_BLOCKS: usize = 1000;

/// A row that is dominant by this share is so by more than the rounding of any `I − P`.
const CLEAR_MARGIN: f64 = 1e-9;

/// What is known about the matrix of one problem, which each method takes as an argument. The
/// costly entries are found when first asked for.
#[derive(Default)]
pub(crate) struct Diagnosis {
    pub pattern: Pattern,
    dominance: OnceCell<Dominance>,
    positive_share: OnceCell<f64>,
    is_directed: OnceCell<bool>,
    may_be_dominant: OnceCell<bool>,
    may_be_game: OnceCell<bool>,
    has_one_solution: OnceCell<bool>,
    fields: OnceCell<Option<Fields>>,
    symmetry: OnceCell<Symmetrizer>,
}

/// Row multipliers that make a matrix symmetric, if it has any.
pub(crate) type Symmetrizer = Option<Vec<f64>>;

impl Diagnosis {
    pub fn new(problem: &Problem) -> Self {
        Self {
            pattern: Pattern::new(problem),
            ..Self::default()
        }
    }

    /// Forgets what depends on the values of N. A change `on_diagonal_alone` affects no symmetrizer.
    pub fn values_changed(&mut self, on_diagonal_alone: bool) {
        let old = std::mem::take(self);
        self.pattern = old.pattern;
        if on_diagonal_alone {
            self.symmetry = old.symmetry;
        }
    }

    /// The share of the variables in which their first row is positive.
    pub fn positive_share(&self, problem: &Problem) -> f64 {
        *self.positive_share.get_or_init(|| {
            let is_positive = |i: usize| problem.rows().entry(problem.block(i).start, i) > 0.0;
            parallel::count(problem.variables(), is_positive) as f64 / problem.variables() as f64
        })
    }

    /// Whether dominance proves that there is exactly one solution for any q and bounds.
    pub fn has_one_solution(&self, problem: &Problem) -> bool {
        *self
            .has_one_solution
            .get_or_init(|| problem.has_chained_dominance(DOMINANCE_SLACK, CLEAR_MARGIN))
    }

    /// The sign pattern and the dominance of a sample of rows.
    pub fn dominance(&self, problem: &Problem) -> Dominance {
        *self.dominance.get_or_init(|| {
            let mut dominance = Dominance::of(problem.rows(), |i| problem.block(i));
            // The sample of a dense matrix is thin, and would miss a few equations that border it.
            if self.pattern.is_dense() && problem.variables() > LONG_ROW {
                dominance.positive = dominance.positive.min(self.positive_share(problem));
            }
            dominance
        })
    }

    /// Whether no sampled row has a positive off-diagonal entry. The first row often settles that.
    pub fn has_z_pattern(&self, problem: &Problem) -> bool {
        let is_refuted =
            problem.variables() > 0 && problem.rows().row(0).any(|(c, v)| c != 0 && v > 0.0);
        !is_refuted && self.dominance(problem).has_z_pattern()
    }

    /// Whether the rows are those of a decision process whose transitions have a direction, as
    /// under advection, and which is undiscounted or mixes slowly. Unequal units of the variables
    /// also make entries look asymmetric, but they spoil the row sums.
    pub fn is_directed(&self, problem: &Problem) -> bool {
        let rows = problem.rows();
        let block = |i| problem.block(i);
        *self.is_directed.get_or_init(|| {
            if !(self.dominance(problem).has_z_pattern() && is_advective(rows, block)) {
                return false;
            }
            let row_sum = least_row_sum(rows, block);
            let branches = rows.values.len() as f64 > MIXING_ROW * problem.row_count() as f64;
            let mixes_fast = row_sum > 0.0 && branches && self.pattern.has_small_diameter(problem);
            row_sum >= -ROW_SUM_TOLERANCE && !mixes_fast
        })
    }

    /// Whether N has blocks of several rows, and may have a Z-pattern once some variables are
    /// negated, but has none as it is.
    pub fn may_be_game(&self, problem: &Problem) -> bool {
        *self.may_be_game.get_or_init(|| {
            problem.row_count() > problem.variables()
                && !self.has_z_pattern(problem)
                && Signs::find(problem, SIGNED_BLOCKS).is_ok()
        })
    }

    /// Sweeps, bands and caches need neighbours near each other. A random graph has no such order,
    /// and neither have long blocks whose other rows lead everywhere.
    pub fn wants_reordering(&self, problem: &Problem) -> bool {
        let is_square = problem.row_count() == problem.variables();
        let has_many_rows = problem.row_count() > MANY_ROWS * problem.variables();
        let most_scattered = if is_square {
            SCATTERED
        } else {
            SCATTERED_BLOCKS
        };
        problem.variables() > WORTH_REORDERING
            && self.pattern.density < FULLEST_REORDERED
            && self.dominance(problem).scattered > most_scattered
            && self.pattern.is_mesh(problem)
            && !(has_many_rows && self.pattern.has_small_diameter(problem))
            && !(self.may_be_game(problem) && has_compact_blocks(problem))
    }

    /// Whether some scaling of the columns might make the rows dominant.
    pub fn may_be_dominant(&self, problem: &Problem) -> bool {
        let find = || {
            self.dominance(problem).has_positive_diagonal()
                && mean_coupling(problem) <= SCALABLE_COUPLING
        };
        *self.may_be_dominant.get_or_init(find)
    }

    /// The fields that the user has given, or else those of a stiffness matrix, if N is like one.
    pub fn fields(&self, problem: &Problem) -> Option<&Fields> {
        let find = || {
            if !self.is_square_and_positive(problem) || self.pattern.is_dense() {
                return None;
            }
            let detect = || {
                (!self.dominance(problem).is_nearly_dominant())
                    .then(|| fields::find(problem.rows()))
                    .flatten()
            };
            match problem.given_fields().cloned() {
                // A near-nullspace alone says nothing of the nodes.
                Some(given) if given.mode_count > 0 && given.of.iter().all(|&field| field == 0) => {
                    let Fields { of, nodes, .. } = detect().unwrap_or_else(|| given.clone());
                    Some(Fields { of, nodes, ..given })
                }
                given => given.or_else(detect),
            }
        };
        self.fields.get_or_init(find).as_ref()
    }

    /// Whether N is square with a positive diagonal, and has so large a separator that elimination
    /// is costly.
    pub fn has_large_separator(&self, problem: &Problem) -> bool {
        self.is_square_and_positive(problem) && self.pattern.has_large_separator(problem)
    }

    /// Whether N has a symmetrizer.
    pub fn is_symmetric(&self, problem: &Problem) -> bool {
        matches!(self.symmetrizer(problem, &Stop::default()), Ok(Some(_)))
    }

    /// Whether N is `[A, −Bᵀ; B, 0]` in some order, where A has a positive diagonal and most of the
    /// rows, judging by a sample.
    pub fn is_saddle_point(&self, problem: &Problem) -> bool {
        let (rows, n) = (problem.rows(), problem.variables());
        let is_primal = |i: usize| rows.entry(i, i) > 0.0;
        let is_constraint = |i: usize| rows.row(i).all(|(c, v)| v == 0.0 || is_primal(c));
        let positive = self.dominance(problem).positive;
        problem.row_count() == n
            && (0.5..1.0).contains(&positive)
            && sample(n).all(|i| is_primal(i) || is_constraint(i))
    }

    fn is_square_and_positive(&self, problem: &Problem) -> bool {
        problem.row_count() == problem.variables()
            && self.dominance(problem).has_positive_diagonal()
    }

    /// The row multipliers that make N symmetric, if there are any.
    pub fn symmetrizer(&self, problem: &Problem, stop: &Stop) -> Result<Option<&[f64]>, Stopped> {
        Ok(get_or_try(&self.symmetry, || symmetrizer::find(problem, stop))?.as_deref())
    }
}

/// Whether the other variables in the rows of most blocks are near each other. The helpers of a game
/// are often numbered after its states, which harms nothing, since they are eliminated.
fn has_compact_blocks(problem: &Problem) -> bool {
    let (rows, n) = (problem.rows(), problem.variables());
    let is_compact = |&i: &usize| {
        let columns = &rows.columns[rows.span_of(problem.block(i))];
        let others = || columns.iter().map(|&c| c as usize).filter(|&c| c != i);
        let ends = others().min().zip(others().max());
        ends.is_none_or(|(first, last)| last - first <= n / FAR)
    };
    2 * sample(n).filter(is_compact).count() > sample(n).count()
}

/// The mean over sampled rows of `Σ √|N_ic N_ci / (N_ii N_cc)|`, for the first row of each block.
/// No scaling changes it, and it is at most 1 where some scaling makes a symmetric matrix dominant.
fn mean_coupling(problem: &Problem) -> f64 {
    let rows = problem.rows();
    let first_row = |i: usize| problem.block(i).start;
    let share =
        |i: usize, c: usize| (rows.entry(first_row(i), c) / rows.entry(first_row(i), i)).abs();
    let coupling = |i: usize| {
        let others = rows
            .row(first_row(i))
            .filter(|&(c, _)| c != i)
            .take(SAMPLED_ENTRIES);
        others
            .map(|(c, _)| (share(i, c) * share(c, i)).sqrt())
            .filter(|term| !term.is_nan())
            .sum::<f64>()
    };
    let sample = sample(problem.variables());
    sample.clone().map(coupling).sum::<f64>() / sample.count().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn families_are_told_apart() {
        let traits = |family: Family, size| {
            let problem = family.build(size).unwrap();
            let diagnosis = Diagnosis::new(&problem);
            let is_symmetric = diagnosis
                .symmetrizer(&problem, &Stop::default())
                .unwrap()
                .is_some();
            [
                diagnosis.dominance(&problem).is_nearly_dominant(),
                is_symmetric,
                diagnosis.pattern.is_narrow(&problem),
                diagnosis.pattern.is_mesh(&problem),
            ]
        };
        assert_eq!(traits(Family::Obstacle1d, 100), [true, true, true, true]);
        assert_eq!(traits(Family::Plate, 40), [false, true, false, true]);
        assert_eq!(traits(Family::Hjb, 40), [true, false, false, true]);
        assert_eq!(traits(Family::Mdp, 5000), [true, false, false, false]);
    }

    #[test]
    fn a_process_is_directed_unless_it_diffuses_or_mixes() {
        let is_directed = |family: Family, size| {
            let problem = family.build(size).unwrap();
            Diagnosis::new(&problem).is_directed(&problem)
        };
        assert!(is_directed(Family::Gridworld, 60) && is_directed(Family::Eikonal, 10));
        assert!(is_directed(Family::Impulse, 500));
        assert!(!is_directed(Family::Obstacle2d, 60) && !is_directed(Family::Hjb, 100));
        assert!(!is_directed(Family::Mdp, 5000) && !is_directed(Family::Savings, 100));
    }

    #[test]
    fn a_game_has_choices_and_needs_signs() {
        let may_be_game = |family: Family, size| {
            let problem = family.build(size).unwrap();
            Diagnosis::new(&problem).may_be_game(&problem)
        };
        assert!(may_be_game(Family::Isaacs, 20));
        assert!(!may_be_game(Family::Hjb, 20) && !may_be_game(Family::Planted, 100));
        assert!(!may_be_game(Family::Plate, 20));
    }

    #[test]
    fn a_block_is_compact_wherever_its_own_variable_is() {
        let is_compact = |spread: usize| {
            let mut matrix = sprs::TriMat::new((80, 80));
            for i in 0..80 {
                for c in [i, (i + 20) % 80, (i + 20 + spread) % 80] {
                    matrix.add_triplet(i, c, 1.0);
                }
            }
            has_compact_blocks(&Problem::lcp(matrix.to_csr::<usize>(), vec![0.0; 80]).unwrap())
        };
        assert!(is_compact(10) && !is_compact(11));
    }

    #[test]
    fn dominance_is_seen_through_the_units_of_the_columns() {
        let mut problem = Family::Obstacle2d.build(20).unwrap();
        let units: Vec<f64> = (0..400).map(|i| 10f64.powi(i % 3)).collect();
        problem.scale_matrix(&[1.0; 400], &units);
        let diagnosis = Diagnosis::new(&problem);
        assert!(
            !diagnosis.dominance(&problem).is_nearly_dominant()
                && diagnosis.may_be_dominant(&problem)
        );

        let plate = Family::Plate.build(20).unwrap();
        assert!(!Diagnosis::new(&plate).may_be_dominant(&plate));
    }

    #[test]
    fn a_scattered_band_is_reordered_only_if_it_is_thin() {
        let wants_reordering = |half_width: usize| {
            let (n, mut matrix) = (400, crate::sparse::Csr::with_width(400));
            // 89 · 9 is 1 modulo n, so this is a cyclic band in another order.
            for i in 0..n {
                let band = 89 * i + n - half_width..=89 * i + n + half_width;
                matrix.push_summed(&mut band.map(|c| (9 * c % n, 1.0)).collect());
            }
            let problem = Problem::from_csr(matrix, vec![0.0; n], &vec![1; n]).unwrap();
            Diagnosis::new(&problem).wants_reordering(&problem)
        };
        assert_eq!([24, 25].map(wants_reordering), [true, false]);
    }

    #[test]
    fn a_solid_has_a_large_separator_and_a_plate_has_not() {
        let has_large_separator = |family: Family, size| {
            let problem = family.build(size).unwrap();
            Diagnosis::new(&problem).has_large_separator(&problem)
        };
        assert!(has_large_separator(Family::Elastic, 12) && has_large_separator(Family::Heap, 12));
        assert!(!has_large_separator(Family::Plate, 150) && !has_large_separator(Family::Heap, 4));
    }

    #[test]
    fn a_tridiagonal_matrix_does_not_fill_in() {
        let problem = Family::Obstacle1d.build(100).unwrap();
        let cost = Pattern::new(&problem)
            .elimination(&problem, &Stop::default())
            .unwrap();
        assert_eq!(cost.map(|cost| cost.entries), Some(99.0));
    }
}
