//! What the methods take, return and may fail with.

use std::any::Any;

use super::address_space::Shortage;
use super::cost::Cost;
use super::pace::Pace;
use crate::sparse::{Fields, Rows, max_abs};
use crate::stop::{Stop, Stopped};

/// Why a linear system was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum LinalgError {
    #[error("the matrix is singular to working precision")]
    Singular,
    #[error("the iteration did not converge")]
    NotConverged,
    #[error("the iteration converges too slowly")]
    TooSlow,
    #[error("the caller has a cheaper way")]
    Declined,
    #[error("the factors would be too large")]
    TooLarge,
    #[error("the method is known to fail on this pattern")]
    Unsuited,
    #[error("the run was stopped")]
    Stopped,
    #[error("the method panicked")]
    Panicked,
}

impl From<Shortage> for LinalgError {
    fn from(_: Shortage) -> Self {
        Self::TooLarge
    }
}

impl From<Stopped> for LinalgError {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// What the caller knows about the values of a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Symmetry {
    #[default]
    General,
    /// Equal to its transpose, up to rounding and entries that are zero.
    Symmetric,
}

impl Symmetry {
    /// The triangular factors that an elimination stores.
    pub(super) fn sides(self) -> usize {
        match self {
            Self::General => 2,
            Self::Symmetric => 1,
        }
    }
}

/// What a method has found from the pattern of a matrix. Only that method can read it.
pub(crate) type Analysis = dyn Any + Sync;

/// A square system. Its rows are sorted and hold their diagonal entry, which may be 0.
#[derive(Clone, Copy)]
pub(crate) struct Square<'a> {
    pub rows: Rows<'a>,
    pub symmetry: Symmetry,
    /// For a system cut out of a larger one, the variable behind each unknown. An ordering found
    /// for one such system is then carried over to the next.
    pub labels: Option<&'a [u32]>,
    /// The analysis of that larger system, if it has had one.
    pub whole: Option<&'a Analysis>,
    /// Whether many rows differ from those of the last system, so that its coarse levels and its
    /// factors are not worth keeping.
    pub has_new_rows: bool,
    /// Whether a small residual may leave a large error, so that elimination is preferred.
    pub may_be_nearly_singular: bool,
    /// For a system with several unknowns at a node, their fields and its near-nullspace.
    pub fields: Option<&'a Fields>,
    /// Whether a large symmetric system fails rather than fall back on LU with pivoting. The caller
    /// then shifts its diagonal, which costs far less than the fill of pivoted factors.
    pub avoids_pivoting: bool,
    /// If set, the caller has a method of its own that gains so many digits in the time of one
    /// elimination. The system is then [declined](LinalgError::Declined) unless iteration is
    /// faster.
    pub rival_digits: Option<f64>,
}

impl<'a> Square<'a> {
    pub fn new(rows: Rows<'a>, symmetry: Symmetry) -> Self {
        debug_assert_eq!(rows.height(), rows.width);
        Self {
            rows,
            symmetry,
            labels: None,
            whole: None,
            has_new_rows: false,
            may_be_nearly_singular: false,
            fields: None,
            avoids_pivoting: false,
            rival_digits: None,
        }
    }
}

/// The place of each of the labels `wanted` in `among`, if it has one. Both are ascending.
pub(super) fn places_of<'a>(
    wanted: &'a [u32],
    among: &'a [u32],
) -> impl Iterator<Item = Option<u32>> + 'a {
    debug_assert!(wanted.is_sorted() && among.is_sorted());
    let mut next = 0;
    wanted.iter().map(move |label| {
        next += among[next..].iter().take_while(|&own| own < label).count();
        (among.get(next) == Some(label)).then_some(next as u32)
    })
}

/// A method for square systems.
pub(crate) trait LinearSolver: Send {
    /// About what a direct method would cost on `matrix`. An order found for that is kept.
    fn predict(&mut self, _: Square<'_>, _: &Stop) -> Result<Cost, LinalgError> {
        Err(LinalgError::Unsuited)
    }

    /// What a direct method costs on the `matrix` that it has analysed.
    fn cost(&self, _matrix: Rows<'_>) -> Cost {
        Cost::default()
    }

    /// Orders and analyses the pattern of `matrix`.
    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError>;

    /// What it has found in that, if this can serve a submatrix.
    fn analysis(&self) -> Option<&Analysis> {
        None
    }

    /// Factors or preconditions `matrix`, which has the pattern last analysed, reusing buffers.
    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError>;

    /// Solves with the matrix last factored, to a relative residual of `forcing` or to rounding.
    /// On `Ok`, `x` is finite and its residual was checked. An iteration keeps to the `pace`.
    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError>;

    /// About how many multiplications were done since the last call.
    fn take_work(&mut self) -> f64;
}

/// A solution of `A x = b`, if the system has one; callers test the residual.
#[derive(Clone, Debug)]
pub(crate) struct LeastSquares {
    pub x: Vec<f64>,
    /// The numerical rank of A.
    pub rank: usize,
}

/// The outcome of a solve whose right-hand side is 0 or not finite.
pub(super) fn solve_if_trivial(rhs: &[f64], x: &mut [f64]) -> Option<Result<(), LinalgError>> {
    match max_abs(rhs) {
        0.0 => {
            x.fill(0.0);
            Some(Ok(()))
        }
        f64::INFINITY => Some(Err(LinalgError::Singular)),
        _ => None,
    }
}
