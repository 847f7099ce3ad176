//! Time steps of many problems: each has the slacks `N x_k − B x_(k−1) + q` in its step k.
//!
//! Problems are advanced in groups, one to a thread. Where N allows it, a group has a problem in
//! each vector lane. Any step that the lanes do not solve goes to the [`Engine`](super::Engine).

mod general;
mod group;
mod in_lanes;
mod prediction;
mod progress;
mod schedule;
mod trajectory;

use std::ops::ControlFlow;
use std::time::Instant;

use super::batch::one_to_a_thread;
use super::error::SolveError;
use super::plan::time_steps::lanes;
use super::pool::on_threads;
use super::settings::Settings;
use crate::parallel::{sequential, with_pack};
use crate::problem::{Batch, check_room};
use group::{Common, Job};
use in_lanes::Prepared;
pub use progress::Progress;
use progress::Watch;
pub use schedule::Steps;
pub use trajectory::Trajectory;

/// Takes the time `steps` of each problem of the `batch`, from its values in `x0`.
///
/// Step k solves the problem with the slacks `N x_k − B x_(k−1) + q`. A problem's run ends at the
/// first step that does not pass the test behind [`Status::Solved`](crate::Status::Solved). The
/// iteration limit holds for each step, and the time limit for the whole call.
///
/// ```
/// use vlcp::{Batch, Problem, Settings, Status, Steps};
///
/// // Implicit steps of x′ = −x with a step size of 1, above the floors 0 and 3.
/// let decay = Problem::dense(&[2.0], vec![0.0], &[1])?;
/// let batch = Batch::new(&decay, 2).with_bounds(&[0.0, 3.0], decay.upper())?;
/// let runs = vlcp::solve_steps(&batch, &[16.0], &Steps::new(3), &Settings::default())?;
/// assert_eq!((runs[0].status, runs[0].x[0], runs[1].x[0]), (Status::Solved, 2.0, 3.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_steps(
    batch: &Batch<'_>,
    x0: &[f64],
    steps: &Steps,
    settings: &Settings,
) -> Result<Vec<Trajectory>, SolveError> {
    solve_steps_with(batch, x0, steps, settings, |_| ControlFlow::Continue(()))
}

/// [`solve_steps`] with a callback that is called after each step of each group of problems.
/// `Break` ends all runs as [`Status::Interrupted`](crate::Status::Interrupted). The callback may
/// run on any thread of the pool, but on one at a time, so it must not wait for rayon's threads.
pub fn solve_steps_with(
    batch: &Batch<'_>,
    x0: &[f64],
    steps: &Steps,
    settings: &Settings,
    mut callback: impl FnMut(&Progress) -> ControlFlow<()> + Send,
) -> Result<Vec<Trajectory>, SolveError> {
    let (began, shared, count) = (Instant::now(), batch.shared, batch.count);
    settings.validate()?;
    check_room(shared.row_count(), shared.matrix().nnz())?;
    let previous = steps.checked_matrix(batch)?;
    let common = Common {
        batch,
        x0: batch.finite("x0", x0, shared.variables())?,
        steps,
        previous: previous.as_ref(),
        prepared: sequential(|| lanes(batch, settings).map(Prepared::new)),
        // A step finds itself on the pool that it is to use.
        settings: Settings {
            threads: None,
            estimate_error: false,
            ..settings.clone()
        },
        watch: Watch::new(
            settings,
            began,
            count.saturating_mul(steps.count),
            &mut callback,
        ),
    };
    let width = common
        .prepared
        .as_ref()
        .map(|prepared| prepared.method.lanes());
    let groups = count.div_ceil(width.unwrap_or(1));
    let run = |group: usize| {
        let members = group * count / groups..(group + 1) * count / groups;
        with_pack(
            members.len(),
            Job {
                common: &common,
                members,
            },
        )
    };
    let size = if width.is_some() {
        0
    } else {
        shared.row_count()
    };
    let run_on_threads = |_: &mut (), group| on_threads(settings, size, || run(group))?;
    let mut trajectories = Vec::with_capacity(count);
    for outcome in one_to_a_thread(groups, settings, run_on_threads)? {
        trajectories.extend(outcome?);
    }
    Ok(trajectories)
}
