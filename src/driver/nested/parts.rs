//! Runs on the independent parts of a problem, so that each gets the method that suits it.

use super::inner::{Depth, FEWEST_VARIABLES, Planner, Scope, solve_reduced, take_over};
use crate::driver::monitor::Monitor;
use crate::driver::prepared::Workspace;
use crate::methods::Flow;
use crate::presolve::{Reduction, Variant};
use crate::problem::Problem;
use crate::status::Status;

/// A part is solved on its own if it has one in so many of the variables. The others are solved
/// together, so there are few runs, and few passes over N to cut them out.
const LARGE_PART: usize = 8;

/// The group of each part, and the number of large ones. Those come first, and the small parts
/// last.
fn groups(problem: &Problem) -> (Vec<usize>, usize) {
    let (parts, n) = (problem.parts(), problem.variables());
    let mut sizes = vec![0; parts.count()];
    (0..n).for_each(|i| sizes[parts.of(i)] += 1);
    let is_large = |size: usize| size >= FEWEST_VARIABLES && size * LARGE_PART >= n;
    let large = sizes.iter().filter(|&&size| is_large(size)).count();
    let mut numbers = 0..;
    let group_of = |size: usize| {
        is_large(size)
            .then(|| numbers.next())
            .flatten()
            .unwrap_or(large)
    };
    (sizes.into_iter().map(group_of).collect(), large)
}

/// Solves each group of parts that is not solved yet, up to one that fails. Returns whether it
/// tried.
///
/// A path on one large part costs no less than on the whole. So that part gets only the steps, and
/// the small ones are solved on their own only if those succeed.
pub(in crate::driver) fn by_parts(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
    (planner, scope): (Planner, Scope),
) -> Flow<bool> {
    let problem = monitor.problem;
    if problem.variables() < FEWEST_VARIABLES || problem.parts().count() == 1 {
        return Ok(false);
    }
    let (groups, large) = groups(problem);
    if large == 0 {
        return Ok(false);
    }
    workspace.parts.resize_with(large + 1, Default::default);
    let rest = problem.nearest_to_zero();
    for (group, kept) in workspace.parts.iter_mut().enumerate() {
        let solved = monitor.solved_parts();
        if (0..groups.len()).all(|part| groups[part] != group || solved.get(part) == Some(&true)) {
            continue;
        }
        let is_member = |i: usize| groups[problem.parts().of(i)] == group;
        let find = || Reduction::fixing(problem, is_member, &rest);
        let Some(reduced) = kept.get((problem, false), find) else {
            break;
        };
        let depth = if large == 1 && group == 0 {
            Depth::Steps
        } else {
            scope.depth
        };
        let scope = Scope {
            depth,
            tests_extreme: false,
            ..scope
        };
        let reduced = (reduced, Variant::Part);
        let found = solve_reduced(monitor, reduced, monitor.request.start, (planner, scope));
        let is_solved = found.status == Status::Solved;
        // The monitor keeps the best values of each part.
        take_over(monitor, found)?;
        if !is_solved {
            break;
        }
    }
    Ok(true)
}
