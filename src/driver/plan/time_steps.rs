//! Which time steps are taken in vector lanes.

use crate::analysis::Diagnosis;
use crate::driver::method::Method;
use crate::driver::settings::Settings;
use crate::linalg::Backend;
use crate::parallel::MOST_LANES;
use crate::problem::{Batch, LaneMatrix};

/// The problems in a group of sweeps, which are bound by memory. Twice as many would gain a quarter,
/// and keep half as many threads busy.
const SWEPT_TOGETHER: usize = 8;
/// Fewer problems than two such groups get a thread each, and fill their vectors with variables.
const FEWEST_SWEPT: usize = 2 * SWEPT_TOGETHER;

/// What solves the steps in lanes.
#[derive(Clone, Copy)]
pub(in crate::driver) enum LaneMethod {
    Elimination,
    Sweeps,
}

impl LaneMethod {
    /// The most problems in a group.
    pub fn lanes(self) -> usize {
        match self {
            Self::Elimination => MOST_LANES,
            Self::Sweeps => SWEPT_TOGETHER,
        }
    }
}

/// N and the method for it, if the steps of the `batch` are to be taken in vector lanes.
///
/// Lanes have no search for the least of many solutions, so a Z-pattern must be diagonally dominant.
/// So must a tridiagonal matrix, since their eliminations do not pivot.
pub(in crate::driver) fn lanes(
    batch: &Batch<'_>,
    settings: &Settings,
) -> Option<(LaneMatrix, LaneMethod)> {
    let is_free_to_choose = settings.method == Method::Auto && settings.backend == Backend::Auto;
    if !is_free_to_choose || batch.matrices.is_some() {
        return None;
    }
    let (problem, diagnosis) = (batch.shared, Diagnosis::new(batch.shared));
    let may_sweep = batch.count >= FEWEST_SWEPT;
    if !(may_sweep || diagnosis.pattern.is_narrow(problem)) {
        return None;
    }
    let has_one_solution = diagnosis.has_one_solution(problem);
    if !has_one_solution && diagnosis.has_z_pattern(problem) {
        return None;
    }
    let matrix = LaneMatrix::of(problem, has_one_solution)?;
    if has_one_solution && !matrix.bands.is_empty() {
        return Some((matrix, LaneMethod::Elimination));
    }
    may_sweep.then_some((matrix, LaneMethod::Sweeps))
}
