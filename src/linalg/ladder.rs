//! Which methods to try on a matrix, and in what order.

use super::backend::Backend;
use super::banded::Banded;
use super::dense::DenseLu;
use super::frontal::Frontal;
use super::interface::LinearSolver;
use super::iterative::Krylov;
use super::lu::SparseLu;
use super::refine::Refined;
use super::structure::{self, Dominance};
use crate::problem::Rows;

/// Below this many unknowns a dense factorisation costs less than any analysis.
const TINY: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rung {
    Banded,
    /// Multifrontal elimination, which declines if the predicted work is far above a Krylov solve's.
    CheapFrontal,
    Frontal,
    SparseLu,
    Dense,
    Krylov,
    #[cfg(feature = "suitesparse")]
    Umfpack,
    #[cfg(feature = "suitesparse")]
    Klu,
}

impl Rung {
    /// The methods that `backend` tries on `matrix`, fastest first.
    pub fn ladder(backend: Backend, matrix: Rows<'_>) -> &'static [Self] {
        let n = matrix.width;
        match backend {
            Backend::Dense => &[Self::Dense],
            Backend::Iterative => &[Self::Krylov],
            #[cfg(feature = "suitesparse")]
            Backend::Umfpack => &[Self::Umfpack],
            #[cfg(feature = "suitesparse")]
            Backend::Klu => &[Self::Klu],
            _ if structure::is_narrow(matrix) => &[Self::Banded, Self::SparseLu],
            Backend::Auto if n <= TINY || matrix.values.len() >= n * n / 3 => &[Self::Dense],
            Backend::Auto if Dominance::of(matrix, |i| i..i + 1).is_dominant() => {
                &[Self::Krylov, Self::Frontal, Self::SparseLu]
            }
            Backend::Auto => &[Self::CheapFrontal, Self::Krylov, Self::Frontal, Self::SparseLu],
            _ => &[Self::Frontal, Self::SparseLu],
        }
    }

    pub fn build(self) -> Box<dyn LinearSolver> {
        match self {
            Self::Banded => Refined::boxed(Banded::default()),
            Self::CheapFrontal => Refined::boxed(Frontal::thrifty()),
            Self::Frontal => Refined::boxed(Frontal::default()),
            Self::SparseLu => Refined::boxed(SparseLu::default()),
            Self::Dense => Refined::boxed(DenseLu::default()),
            Self::Krylov => Box::new(Krylov::default()),
            #[cfg(feature = "suitesparse")]
            Self::Umfpack => Refined::boxed(super::suitesparse::Umfpack::default()),
            #[cfg(feature = "suitesparse")]
            Self::Klu => Refined::boxed(super::suitesparse::Klu::default()),
        }
    }

    /// Whether the analysis is spent in faer's ordering, which cannot be stopped and uses one thread.
    pub fn analyses_blindly(self) -> bool {
        matches!(self, Self::CheapFrontal | Self::Frontal | Self::SparseLu)
    }

    /// The same for the factorisation. SuiteSparse's cannot be stopped either, but must not be left
    /// running, since its BLAS is shut down when the process ends.
    pub fn factors_blindly(self) -> bool {
        self == Self::SparseLu
    }

    /// The back end that the method belongs to, and its own name.
    pub fn names(self) -> (Backend, &'static str) {
        match self {
            Self::Banded => (Backend::Faer, "banded"),
            Self::CheapFrontal | Self::Frontal => (Backend::Faer, "multifrontal"),
            Self::SparseLu => (Backend::Faer, "sparse_lu"),
            Self::Dense => (Backend::Dense, "dense_lu"),
            Self::Krylov => (Backend::Iterative, "krylov"),
            #[cfg(feature = "suitesparse")]
            Self::Umfpack => (Backend::Umfpack, "umfpack"),
            #[cfg(feature = "suitesparse")]
            Self::Klu => (Backend::Klu, "klu"),
        }
    }
}
