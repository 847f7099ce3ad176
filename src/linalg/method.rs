//! Which methods to try on a matrix, and in what order.

use std::cell::LazyCell;
use std::ops::Range;

use super::backend::Backend;
use super::direct::{
    Banded, BlockTriangular, DenseCholesky, DenseLu, Frontal, Lagged, Refined, SparseLu,
};
use super::interface::{LinearSolver, Square, Symmetry};
use super::krylov::{Jacobi, Krylov};
use super::pace::{INCOMPLETE_RATE, MULTIGRID_RATE};
use crate::sparse::{Dominance, is_expander, is_narrow, one_way_share};

/// Up to this order, dense LU costs less than any sparse analysis.
const TINY: usize = 40;

/// With `nnz ≥ n² / FULL_SHARE` the factors are nearly full, so sparse LU gains nothing.
const FULL_SHARE: usize = 3;

/// The range of `Σ |a_ic| / a_ii`, the discount of a chain, where the constant mode is slow.
const DISCOUNT_NEAR_ONE: Range<f64> = 0.9..1.0;

/// With this share of its entries lacking their transposed one, a graph may have few cycles.
const ONE_WAY: f64 = 0.8;
/// The rate of block back substitution, which takes some hundred passes with its search of the
/// graph.
const SUBSTITUTION_RATE: f64 = 25.0;
/// The rate of Jacobi's method on a chain that mixes rapidly.
const JACOBI_RATE: f64 = 10.0;
/// The rate of an elimination whose cost is yet to be predicted. Ordering takes some hundred
/// passes, and is not worth that while an iteration is faster than this.
const UNPREDICTED_RATE: f64 = 120.0;
/// The rate expected of an iteration on a matrix far from dominant, where it often fails.
const DOUBTFUL_RATE: f64 = 150.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LinearMethod {
    Banded,
    BlockTriangular,
    Frontal,
    SparseLu,
    Dense,
    DenseCholesky,
    /// A Krylov method with Gauss–Seidel sweeps, alone or as the smoother of multigrid.
    Krylov,
    /// The same with incomplete factors in place of the sweeps.
    Incomplete,
    Jacobi,
    #[cfg(feature = "suitesparse")]
    Umfpack,
    #[cfg(feature = "suitesparse")]
    Klu,
}

const ITERATIONS: [(LinearMethod, f64); 2] = [
    (LinearMethod::Krylov, MULTIGRID_RATE),
    (LinearMethod::Incomplete, INCOMPLETE_RATE),
];
/// An elimination that is about as fast as incomplete factors is preferred, since it cannot stall.
const ITERATION_FIRST: [(LinearMethod, f64); 4] = [
    ITERATIONS[0],
    ELIMINATIONS[0],
    ELIMINATIONS[1],
    ITERATIONS[1],
];
/// Under pure advection elimination fills in only where the flow turns against the order, so
/// incomplete factors and multigrid trade places and rates.
const ALONG_THE_FLOW: [(LinearMethod, f64); 5] = [
    (LinearMethod::BlockTriangular, SUBSTITUTION_RATE),
    (LinearMethod::Incomplete, MULTIGRID_RATE),
    (LinearMethod::Krylov, INCOMPLETE_RATE),
    ELIMINATIONS[0],
    ELIMINATIONS[1],
];
const ELIMINATIONS: [(LinearMethod, f64); 2] = [
    (LinearMethod::Frontal, UNPREDICTED_RATE),
    (LinearMethod::SparseLu, UNPREDICTED_RATE),
];

/// Methods in their order of preference, each with the [rate](super::pace) that is expected of it.
/// The rate 0 marks one that is tried whenever those before it fail.
pub(super) type Candidates = Vec<(LinearMethod, f64)>;

impl LinearMethod {
    /// The methods that `backend` may use for `square`, and the reason for the first.
    pub fn candidates(backend: Backend, square: Square<'_>) -> (Candidates, &'static str) {
        const ASKED_FOR: &str = "the back end is set";
        let in_turn = |methods: &[Self]| methods.iter().map(|&method| (method, 0.0)).collect();
        let matrix = square.rows;
        let n = matrix.width;
        match backend {
            Backend::Dense => (in_turn(&[Self::Dense]), ASKED_FOR),
            Backend::Iterative => (ITERATIONS.into(), ASKED_FOR),
            #[cfg(feature = "suitesparse")]
            Backend::Umfpack => (in_turn(&[Self::Umfpack]), ASKED_FOR),
            #[cfg(feature = "suitesparse")]
            Backend::Klu => (in_turn(&[Self::Klu]), ASKED_FOR),
            _ if is_narrow(matrix, |i| i..i + 1) => (
                in_turn(&[Self::Banded, Self::SparseLu]),
                "the band is narrow",
            ),
            Backend::Auto if n <= TINY => (in_turn(&[Self::Dense]), "the system is tiny"),
            Backend::Auto if matrix.values.len() >= n * n / FULL_SHARE => {
                let methods: &[Self] = match square.symmetry {
                    Symmetry::Symmetric => &[Self::DenseCholesky, Self::Dense],
                    Symmetry::General => &[Self::Dense],
                };
                (in_turn(methods), "the matrix is nearly full")
            }
            Backend::Auto if square.fields.is_some() || square.rival_digits.is_some() => (
                ITERATION_FIRST.to_vec(),
                "iteration may cost less than elimination",
            ),
            Backend::Auto => Self::for_sparse(square),
            _ => (in_turn(&[Self::Frontal, Self::SparseLu]), ASKED_FOR),
        }
    }

    /// The same for a matrix that is neither narrow, tiny nor full.
    fn for_sparse(square: Square<'_>) -> (Candidates, &'static str) {
        let matrix = square.rows;
        let dominance = Dominance::of(matrix, |i| i..i + 1);
        let elimination_first = || {
            let iterations = ITERATIONS.map(|(method, _)| (method, DOUBTFUL_RATE));
            [ELIMINATIONS, iterations].concat()
        };
        if !dominance.is_nearly_dominant() {
            return (
                elimination_first(),
                "the matrix is far from diagonally dominant",
            );
        }
        let is_mesh = LazyCell::new(|| !is_expander(matrix, |i| i..i + 1));
        if square.may_be_nearly_singular && *is_mesh {
            return (elimination_first(), "the matrix may be nearly singular");
        }
        let mut candidates = ITERATION_FIRST.to_vec();
        let mut reason = "the matrix is nearly diagonally dominant";
        if square.symmetry == Symmetry::General && one_way_share(matrix) >= ONE_WAY {
            if *is_mesh {
                return (ALONG_THE_FLOW.to_vec(), "most links of the mesh go one way");
            }
            candidates.insert(1, (Self::BlockTriangular, SUBSTITUTION_RATE));
        }
        let is_chain = dominance.has_z_pattern() && DISCOUNT_NEAR_ONE.contains(&dominance.ratio);
        if is_chain && !*is_mesh {
            candidates.insert(0, (Self::Jacobi, JACOBI_RATE));
            reason = "the matrix is that of a chain that may mix rapidly";
        }
        (candidates, reason)
    }

    /// Whether a solve is only as exact as its forcing term asks.
    pub fn is_iterative(self) -> bool {
        matches!(self, Self::Krylov | Self::Incomplete | Self::Jacobi)
    }

    pub fn build(self) -> Box<dyn LinearSolver> {
        match self {
            Self::Banded => Refined::boxed(Banded::default()),
            Self::BlockTriangular => Refined::boxed(BlockTriangular::default()),
            Self::Frontal => Lagged::boxed(Frontal::default()),
            Self::SparseLu => Refined::boxed(SparseLu::default()),
            Self::Dense => Refined::boxed(DenseLu::default()),
            Self::DenseCholesky => Refined::boxed(DenseCholesky::default()),
            Self::Jacobi => Box::new(Jacobi::default()),
            Self::Krylov => Box::new(Krylov::default()),
            Self::Incomplete => Box::new(Krylov::with_incomplete_factors()),
            #[cfg(feature = "suitesparse")]
            Self::Umfpack => Refined::boxed(super::suitesparse::Umfpack::default()),
            #[cfg(feature = "suitesparse")]
            Self::Klu => Refined::boxed(super::suitesparse::Klu::default()),
        }
    }

    /// Whether its steps are sequential and cannot be stopped. SuiteSparse's cannot be stopped
    /// either, but must not be left running, since its BLAS is shut down when the process ends.
    pub fn ignores_stop(self) -> bool {
        self == Self::SparseLu
    }

    /// The back end that the method belongs to, and its own name.
    pub fn names(self) -> (Backend, &'static str) {
        match self {
            Self::Banded => (Backend::Faer, "banded"),
            Self::BlockTriangular => (Backend::Faer, "block_triangular"),
            Self::Frontal => (Backend::Faer, "multifrontal"),
            Self::SparseLu => (Backend::Faer, "sparse_lu"),
            Self::Dense => (Backend::Dense, "dense_lu"),
            Self::DenseCholesky => (Backend::Dense, "dense_cholesky"),
            Self::Jacobi => (Backend::Iterative, "jacobi"),
            Self::Krylov => (Backend::Iterative, "krylov"),
            Self::Incomplete => (Backend::Iterative, "incomplete_lu"),
            #[cfg(feature = "suitesparse")]
            Self::Umfpack => (Backend::Umfpack, "umfpack"),
            #[cfg(feature = "suitesparse")]
            Self::Klu => (Backend::Klu, "klu"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;
    use crate::sparse::Csr;

    #[test]
    fn the_first_method_follows_from_the_matrix() {
        let first = |family: Family, size| {
            let problem = family.build(size).unwrap();
            LinearMethod::candidates(
                Backend::Auto,
                Square::new(problem.rows(), Default::default()),
            )
            .0[0]
                .0
        };
        assert_eq!(first(Family::Obstacle1d, 500), LinearMethod::Banded);
        assert_eq!(first(Family::Plate, 6), LinearMethod::Dense);
        assert_eq!(first(Family::Obstacle2d, 30), LinearMethod::Krylov);
        assert_eq!(first(Family::Plate, 30), LinearMethod::Frontal);
    }

    #[test]
    fn one_way_links_and_near_singularity_change_the_order_on_a_mesh_alone() {
        let first = |matrix: &Csr, may_be_nearly_singular| {
            let square = Square {
                may_be_nearly_singular,
                ..Square::new(matrix.rows(), Symmetry::General)
            };
            LinearMethod::candidates(Backend::Auto, square).0[0].0
        };
        let n = 40_000;
        let chain = |successors: &dyn Fn(usize) -> [usize; 2]| {
            let mut matrix = Csr::with_width(n);
            for i in 0..n {
                let [a, b] = successors(i).map(|c| (c % n, -0.4));
                matrix.push_summed(&mut vec![(i, 1.0), a, b]);
            }
            matrix
        };
        let flow = chain(&|i| [i + 1, i + 200]);
        let shear = chain(&|i| [i ^ 1, i + 200]);
        let random = chain(&|i| [7919 * i + 1, 104_729 * i + i * i / 3]);
        assert_eq!(first(&flow, false), LinearMethod::BlockTriangular);
        assert_eq!(first(&shear, false), LinearMethod::Krylov);
        assert_eq!(first(&shear, true), LinearMethod::Frontal);
        assert_eq!(
            [false, true].map(|flag| first(&random, flag)),
            [LinearMethod::Krylov; 2]
        );
    }
}
