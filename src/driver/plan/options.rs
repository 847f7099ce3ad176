//! The options of the methods that follow from what is measured about N.

use super::entries::{Algorithm, Entry, Rival, Steps};
use crate::driver::monitor::Monitor;
use crate::driver::prepared::History;
use crate::linalg::{Backend, Cost};
use crate::methods::active_set::{self, FreeBoundaryOptions, InPlaceOptions};
use crate::methods::{
    Accuracy, Exactness, Flow, Halt, LinearOptions, principal_pivoting, projected_cg, sweeps,
};
use crate::presolve::View;
use crate::stop::Stopped;

/// Where a pass over the rows costs far more than a solve, accurate solves spare passes.
const FORCING_WITH_LONG_BLOCKS: f64 = 1e-6;
/// With a greater share of free states, a Markov chain on a random graph hardly ends. Jacobi's
/// method with a correction of the mean is then better than sweeps in place.
const MOST_FREE_IN_A_CHAIN: f64 = 0.95;
/// The steps of a solve gain some 16 digits in all, and condensation takes as long as two
/// eliminations.
const DIGITS_OF_CONDENSATION: f64 = 8.0;
/// A path gains them in some 16 eliminations, which take half as long once they are analysed.
const DIGITS_OF_A_PATH: f64 = 2.0;

/// Active-set steps from a near start take about as long as so many sweeps over all rows, and so
/// many over one row of each block.
const PASSES_OF_CHOICES: f64 = 15.0;
const PASSES_OF_SYSTEMS: f64 = 60.0;
/// The same where N is not nearly dominant, and the systems need factors or many iterations.
const PASSES_OF_FACTORS: f64 = 400.0;

pub(in crate::driver) fn accuracy(monitor: &Monitor<'_>) -> Accuracy {
    let tolerance = monitor.settings.tolerance;
    Accuracy {
        tolerance,
        target: tolerance * monitor.request.target,
    }
}

/// For the Newton systems of a path.
pub(in crate::driver) fn linear<'a>(
    view: View<'a>,
    monitor: &Monitor<'_>,
    avoids_pivoting: bool,
) -> Result<LinearOptions<'a>, Stopped> {
    Ok(LinearOptions {
        backend: monitor.settings.backend,
        symmetrizer: view.symmetrizer(&monitor.ledger.usage.stop)?,
        avoids_pivoting,
        ..Default::default()
    })
}

/// For the active-set `steps` of an `entry`.
pub(in crate::driver) fn for_steps<'a>(
    entry: &Entry,
    steps: Steps,
    view: View<'_>,
    has_start: bool,
) -> Flow<active_set::Options<'a>> {
    let converges = view.dominance().is_nearly_dominant() || view.fields().is_some();
    let mut options = match (entry.rival, steps) {
        (Some(Rival::Condensation), _) => converging(view),
        (Some(Rival::Path), _) | (_, Steps::Trial) => active_set::Options::trial(),
        (_, Steps::SaddlePoint) => active_set::Options::saddle_point(),
        _ if converges => converging(view),
        _ if entry.is_named => active_set::Options::default(),
        _ if has_start || steps == Steps::Polish => active_set::Options::warm(),
        _ => return Err(Halt::Unsuited("the rows are not nearly dominant")),
    };
    options.linear.avoids_pivoting = entry.avoids_pivoting;
    options.linear.rival_digits = entry.rival.map(|rival| match rival {
        Rival::Condensation => DIGITS_OF_CONDENSATION,
        Rival::Path => DIGITS_OF_A_PATH,
    });
    Ok(if entry.is_named {
        options.until_cycle()
    } else {
        options
    })
}

/// For active-set steps on a matrix on which they can be expected to converge from any start.
fn converging<'a>(view: View<'_>) -> active_set::Options<'a> {
    let dominance = view.dominance();
    let projects = dominance.is_nearly_z_matrix();
    let mut boundary = FreeBoundaryOptions::default();
    // With a narrow band, a step on the whole mesh costs no more than a local solve.
    boundary.elimination = boundary.elimination.filter(|_| !view.is_narrow());
    active_set::Options {
        projects,
        free_boundary: (projects && view.is_mesh()).then_some(boundary),
        ..Default::default()
    }
}

/// Completes the `options` of any active-set steps by how their systems are best solved.
pub(in crate::driver) fn fitted<'a>(
    mut options: active_set::Options<'a>,
    view: View<'a>,
    monitor: &Monitor<'_>,
) -> Result<active_set::Options<'a>, Stopped> {
    options.control.accuracy = accuracy(monitor);
    options.in_energy = monitor.request.exactness == Exactness::InEnergy;
    options.linear.backend = monitor.settings.backend;
    options.linear.fields = match options.linear.backend {
        Backend::Iterative => view.fields(),
        _ => view.multigrid_fields(),
    };
    // Banded elimination has no use for symmetry.
    if !view.is_narrow() {
        options.linear.symmetrizer = view.symmetrizer(&monitor.ledger.usage.stop)?;
        options.in_place = in_place(view, options.linear);
    }
    if view.diagnosis.pattern.has_long_blocks {
        options.most_forcing = FORCING_WITH_LONG_BLOCKS;
    }
    Ok(options)
}

/// Systems are left in N if they are for a Krylov method.
fn in_place(view: View<'_>, linear: LinearOptions<'_>) -> Option<InPlaceOptions> {
    let problem = view.problem();
    let mut options = InPlaceOptions::default();
    let suits = matches!(linear.backend, Backend::Auto | Backend::Iterative)
        && problem.variables() >= options.fewest_variables
        && !view.diagnosis.pattern.is_dense()
        && !view.diagnosis.pattern.has_long_blocks
        && (view.dominance().is_nearly_dominant() || linear.fields.is_some() || linear.rival_digits.is_some())
        // On a random graph the sweeps gather, and a masked entry costs as much as any. That pays
        // only if the rows never change.
        && (problem.row_count() == problem.variables() || view.is_mesh());
    if suits && view.dominance().has_z_pattern() && !view.is_mesh() {
        options.most_free = MOST_FREE_IN_A_CHAIN;
    }
    suits.then_some(options)
}

/// The work that a trial may take: that of the active-set steps which it spares.
fn work_of_steps(view: View<'_>, history: &History) -> f64 {
    let problem = view.problem();
    let entries = problem.matrix().nnz() as f64;
    let chosen = entries * problem.variables() as f64 / problem.row_count() as f64;
    let passes = if view.dominance().is_nearly_dominant() {
        PASSES_OF_SYSTEMS
    } else {
        PASSES_OF_FACTORS
    };
    (PASSES_OF_CHOICES * entries + passes * chosen).max(history.work_from_start / 2.0)
}

pub(in crate::driver) fn for_sweeps(
    view: View<'_>,
    monitor: &Monitor<'_>,
    history: &History,
) -> sweeps::Options {
    sweeps::Options {
        target: accuracy(monitor).target,
        most_work: work_of_steps(view, history),
    }
}

pub(in crate::driver) fn for_projection<'a>(
    entry: &Entry,
    view: View<'a>,
    monitor: &Monitor<'_>,
    history: &History,
) -> Result<projected_cg::Options<'a>, Stopped> {
    let mut options = projected_cg::Options {
        symmetrizer: view.symmetrizer(&monitor.ledger.usage.stop)?,
        target: accuracy(monitor).target,
        ..Default::default()
    };
    if entry.is_trial && !view.diagnosis.pattern.is_dense() {
        options.most_work = work_of_steps(view, history);
    }
    Ok(if entry.is_named {
        options.patient()
    } else {
        options
    })
}

/// For principal pivoting. On a sparse matrix its dense factors may take as long as an ordering and
/// an analysis would.
pub(in crate::driver) fn for_pivoting(
    entry: &Entry,
    view: View<'_>,
    monitor: &Monitor<'_>,
    history: &History,
) -> principal_pivoting::Options {
    let mut options = principal_pivoting::Options {
        tolerance: accuracy(monitor).tolerance,
        ..Default::default()
    };
    if entry.is_named || entry.algorithm == Algorithm::PivotingPath {
        options = options.patient(true);
    } else if entry.is_trial {
        options = options.patient(history.solves > 0);
    }
    if entry.is_trial && !view.diagnosis.pattern.is_dense() {
        options.most_free = Cost::dense_order_within(view.problem().matrix().nnz());
    }
    options
}
