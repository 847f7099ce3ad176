//! Calls the method of an attempt, with its start and its options.

use super::certificate;
use super::plan::{Algorithm, Entry, InteriorStart, Steps, options};
use super::prepared::{History, Kept};
use super::stage::Stage;
use crate::methods::active_set::{self, EXACT_START};
use crate::methods::policy_iteration::{self, Failure, PolicyIteration};
use crate::methods::sweeps::Sweeps;
use crate::methods::{
    Conditioning, Context, Flow, Halt, LinearOptions, Newton, Stall, coordinate_descent,
    interior_point, lemke, principal_pivoting, projected_cg, smoothing, tridiagonal,
};
use crate::problem::{Players, Refusal, Signs};
use crate::status::Strategy;

/// The proximal weight that only fills the zeros on the diagonal of a saddle-point matrix.
const NOMINAL_PROXIMAL: f64 = 1e-20;

pub(super) fn run(
    entry: &Entry,
    stage: &mut Stage<'_, '_>,
    (kept, history): (&mut Kept, &History),
) -> Flow<Stall> {
    let view = stage.view;
    let problem = view.problem();
    let start = stage.monitor.request.start.filter(|_| entry.takes_start);
    match entry.algorithm {
        Algorithm::Start => {
            stage.submit(&point(stage, start), Strategy::Start)?;
            Ok(Stall("the point is no solution"))
        }
        Algorithm::Tridiagonal => tridiagonal::solve(problem, start, stage),
        Algorithm::Sweeps => {
            let options = options::for_sweeps(view, stage.monitor, history);
            kept.sweeps
                .get_or_insert_with(|| Box::new(Sweeps::new(problem)))
                .solve(problem, point(stage, start), &options, stage)
        }
        Algorithm::PolicyIteration => policy_iteration(stage, kept, start),
        Algorithm::StrategyIteration { doubles } => strategy_iteration(stage, doubles, start),
        Algorithm::ActiveSet(steps) => {
            let options = options::for_steps(entry, steps, view, start.is_some())?;
            let mut x = if steps == Steps::Polish {
                best_point(stage)
            } else {
                point(stage, start)
            };
            stage.active_set(&mut x, None, options)
        }
        Algorithm::Entropy => {
            let linear = prepare_path(entry, stage)?;
            let conditioning = conditioning(stage, kept, linear)?;
            if conditioning == Conditioning::Singular && !entry.is_named {
                return Err(Halt::Unsuited("the matrix is singular"));
            }
            let mut options = smoothing::Options {
                linear,
                conditioning,
                ..Default::default()
            };
            if entry.is_named {
                options = options.patient();
            }
            smoothing::solve(
                problem,
                point(stage, start),
                newton(kept, linear),
                &options,
                stage,
            )
        }
        Algorithm::InteriorPoint(from) => {
            let linear = prepare_path(entry, stage)?;
            let mut options = interior_point::Options {
                linear,
                ..Default::default()
            };
            match from {
                InteriorStart::Near => {
                    if let Conditioning::Nonsingular { inverse_norm } =
                        conditioning(stage, kept, linear)?
                    {
                        options.first_distance = inverse_norm.sqrt();
                    }
                }
                InteriorStart::Anchored => options = options.anchored(),
                InteriorStart::IllConditioned => {
                    options = options.ill_conditioned();
                    stage.finish.proximal.first = NOMINAL_PROXIMAL;
                }
            }
            interior_point::solve(problem, newton(kept, linear), &options, stage)
        }
        Algorithm::Certificate => {
            stage.finish = finish_of_path(entry);
            certificate::seek(stage)
        }
        Algorithm::ProjectedCg => {
            let options = options::for_projection(entry, view, stage.monitor, history)?;
            projected_cg::solve(problem, best_point(stage), &options, stage)
        }
        Algorithm::PrincipalPivoting | Algorithm::PivotingPath => {
            let options = options::for_pivoting(entry, view, stage.monitor, history);
            principal_pivoting::solve(
                problem,
                (&mut kept.basis, best_point(stage)),
                &options,
                stage,
            )
        }
        Algorithm::CoordinateDescent => {
            let symmetrizer = view.symmetrizer(&stage.usage().stop)?;
            let options = coordinate_descent::Options {
                symmetrizer,
                ..Default::default()
            };
            coordinate_descent::solve(problem, &options, stage)
        }
        Algorithm::Lemke { restarts } => {
            let mut options = lemke::Options::default();
            if !restarts {
                options.most_paths = 1;
            }
            // Its basis is regular, and a proximal term would leave an error in the ties.
            stage.finish.proximal.first = 0.0;
            lemke::solve(problem, &options, stage)
        }
    }
}

/// The user's `start` in the stage's units and within its bounds, or else the point nearest to 0.
fn point(stage: &Stage<'_, '_>, start: Option<&[f64]>) -> Vec<f64> {
    let problem = stage.view.problem();
    let Some(start) = start else {
        return problem.nearest_to_zero();
    };
    let mut x = stage.view.convert(start);
    problem.clamp(&mut x);
    x
}

/// [`point`] for the best point so far, or else for the user's start.
fn best_point(stage: &Stage<'_, '_>) -> Vec<f64> {
    debug_assert!(stage.view.relaxation.is_none());
    let best = stage.monitor.best().map(|(x, _)| x);
    point(stage, best.or(stage.monitor.request.start))
}

fn policy_iteration(
    stage: &mut Stage<'_, '_>,
    kept: &mut Kept,
    start: Option<&[f64]>,
) -> Flow<Stall> {
    if start
        .is_some_and(|start| stage.monitor.offer(start, Strategy::Start).backward <= EXACT_START)
    {
        stage.stop_if_settled()?;
    }
    let mut options = policy_iteration::Options {
        extreme: stage.monitor.extreme(),
        ..Default::default()
    };
    options.control.accuracy = options::accuracy(stage.monitor);
    let backend = stage.monitor.settings.backend;
    let method = kept
        .policy_iteration
        .get_or_insert_with(|| Box::new(PolicyIteration::new(backend)));
    let start = start.map(|start| point(stage, Some(start)));
    match method.solve(stage.view.problem(), start, &options, stage)? {
        Failure::Stalled(stall) => Ok(stall),
        Failure::Infinite(sign, mut places) => {
            for (variable, _) in &mut places {
                *variable = stage.view.user_variable(*variable);
            }
            stage.monitor.note_infinite(sign, &places);
            Ok(Stall("some value is infinite"))
        }
    }
}

fn strategy_iteration(
    stage: &mut Stage<'_, '_>,
    doubles: bool,
    start: Option<&[f64]>,
) -> Flow<Stall> {
    let problem = stage.view.problem();
    let players = match Signs::find(problem, problem.variables()) {
        Ok(signs) if signs.are_equal() => Err("N has a Z-pattern as it is"),
        Ok(signs) => Ok(Players::new(problem, &signs)),
        Err(Refusal::Diagonal) => Err("some diagonal entry is not positive"),
        Err(Refusal::OddCycle) if !doubles => Err("no signs give N a Z-pattern"),
        Err(Refusal::OddCycle) if !stage.view.dominance().is_nearly_dominant() => {
            Err("the rows are not nearly dominant")
        }
        Err(Refusal::OddCycle) => Players::doubling(problem)
            .ok_or("some diagonal entry is not positive, or memory is short"),
    }
    .map_err(Halt::Unsuited)?;
    let mut options = policy_iteration::Options::default();
    options.control.accuracy = options::accuracy(stage.monitor);
    let start = start.map(|start| point(stage, Some(start)));
    let method = PolicyIteration::new(stage.monitor.settings.backend);
    method.solve_game(&players, start, &options, stage)
}

fn finish_of_path<'s>(entry: &Entry) -> active_set::Options<'s> {
    let mut options = active_set::Options::after_path();
    options.linear.avoids_pivoting = entry.avoids_pivoting;
    options
}

/// Sets the finish of a path, and returns the options of its Newton systems.
fn prepare_path<'s>(entry: &Entry, stage: &mut Stage<'s, '_>) -> Flow<LinearOptions<'s>> {
    stage.finish = finish_of_path(entry);
    Ok(options::linear(
        stage.view,
        stage.monitor,
        entry.avoids_pivoting,
    )?)
}

fn newton<'k>(kept: &'k mut Kept, linear: LinearOptions<'_>) -> &'k mut Newton {
    kept.newton
        .get_or_insert_with(|| Box::new(Newton::new(linear.backend)))
}

/// It is estimated once for the values of N. A diagonal that is not positive counts as singular.
fn conditioning(
    stage: &mut Stage<'_, '_>,
    kept: &mut Kept,
    linear: LinearOptions<'_>,
) -> Flow<Conditioning> {
    if kept.conditioning.is_none() && stage.view.dominance().has_positive_diagonal() {
        // If symmetric factors fail with a positive diagonal, the matrix is not definite.
        let linear = LinearOptions {
            avoids_pivoting: true,
            ..linear
        };
        let found =
            Conditioning::estimate(stage.view.problem(), newton(kept, linear), linear, stage)?;
        log::debug!("the matrix counts as {found:?}");
        kept.conditioning = Some(found);
    }
    Ok(kept.conditioning.unwrap_or_default())
}
