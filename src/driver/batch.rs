//! Many small problems at once.

use rayon::prelude::*;

use super::engine::solve;
use super::error::SolveError;
use super::pool::on_threads;
use super::report::Solution;
use super::settings::Settings;
use crate::parallel;
use crate::problem::Problem;

/// Solves independent problems on all threads, each on one. That suits many small ones.
///
/// Each gets its own [`Solution`] and status, the same as from [`solve`]. The limits
/// on time and iterations hold for each, and an interrupt ends all.
///
/// ```
/// use vlcp::{Problem, Settings, Status};
///
/// let problem = |slope| Problem::dense(&[slope], vec![-1.0], &[1]);
/// let solutions = vlcp::solve_batch(&[problem(2.0)?, problem(-2.0)?], &Settings::default())?;
/// assert_eq!((solutions[0].status, solutions[0].x[0]), (Status::Solved, 0.5));
/// assert_eq!(solutions[1].status, Status::Infeasible);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_batch(problems: &[Problem], settings: &Settings) -> Result<Vec<Solution>, SolveError> {
    for_each_sequential(problems.len(), settings, |k| solve(&problems[k], settings))?
        .into_iter()
        .collect()
}

/// Runs so many jobs on the threads of `settings`. Each stays on its thread.
pub(crate) fn for_each_sequential<T: Send>(
    count: usize,
    settings: &Settings,
    job: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>, SolveError> {
    settings.validate()?;
    let job = |k| parallel::sequential(|| job(k));
    on_threads(settings, usize::MAX, || {
        if parallel::is_sequential() {
            return (0..count).map(job).collect();
        }
        (0..count).into_par_iter().map(job).collect()
    })
}
