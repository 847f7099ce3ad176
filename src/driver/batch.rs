//! Many small problems at once.

use rayon::prelude::*;

use super::engine::{Engine, solve};
use super::error::SolveError;
use super::pool::on_threads;
use super::report::Solution;
use super::request::Request;
use super::settings::Settings;
use crate::linalg::{assuming_limited, is_limited};
use crate::parallel;
use crate::problem::{Batch, Problem};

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
    let solve_one = |_: &mut (), k: usize| solve(&problems[k], settings);
    one_to_a_thread(problems.len(), settings, solve_one)?
        .into_iter()
        .collect()
}

impl Batch<'_> {
    /// Solves the problems as [`solve_batch`] does, from their values in `x0` if that is given.
    pub fn solve(
        &self,
        x0: Option<&[f64]>,
        settings: &Settings,
    ) -> Result<Vec<Solution>, SolveError> {
        let starts = x0.map(|x0| self.finite("x0", x0, self.shared.variables()));
        let starts = starts.transpose()?;
        self.for_each(settings, |k, problem| {
            let request = Request::new(starts.map(|starts| starts.of(k)));
            Ok(Engine::default().solve(problem, settings, request)?.0)
        })
    }

    /// Runs a `job` on each problem and its index. A thread copies a shared N once for many of them.
    pub(crate) fn for_each<T: Send>(
        &self,
        settings: &Settings,
        job: impl Fn(usize, &Problem) -> Result<T, SolveError> + Sync,
    ) -> Result<Vec<T>, SolveError> {
        let load_and_run = |last: &mut Option<Problem>, k: usize| {
            let problem = self.load(k, last.take())?;
            job(k, last.insert(problem))
        };
        let name = |(index, outcome): (usize, Result<T, SolveError>)| {
            outcome.map_err(|cause| SolveError::InBatch {
                index,
                cause: Box::new(cause),
            })
        };
        let outcomes = one_to_a_thread(self.count, settings, load_and_run)?;
        outcomes.into_iter().enumerate().map(name).collect()
    }
}

/// Runs so many jobs on the threads of `settings`. Each stays on its thread, unless it is the only
/// one. A job also gets a value that earlier ones on its thread may have left.
pub(super) fn one_to_a_thread<S: Default, T: Send>(
    count: usize,
    settings: &Settings,
    job: impl Fn(&mut S, usize) -> T + Sync,
) -> Result<Vec<T>, SolveError> {
    settings.validate()?;
    if count == 1 {
        return Ok(vec![job(&mut S::default(), 0)]);
    }
    let is_limited = is_limited();
    let job =
        |left: &mut S, k| parallel::sequential(|| assuming_limited(is_limited, || job(left, k)));
    on_threads(settings, usize::MAX, || {
        if parallel::is_sequential() {
            let mut left = S::default();
            return (0..count).map(|k| job(&mut left, k)).collect();
        }
        (0..count)
            .into_par_iter()
            .map_init(S::default, job)
            .collect()
    })
}
