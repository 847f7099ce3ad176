//! A run across ranks, from its start to its report.

use std::cell::RefCell;

use super::context::Run;
use super::linear::Solver;
use super::piece::Piece;
use super::ranks::Ranks;
use super::{judge, scaling};
use crate::driver::message::message;
use crate::driver::method::Method;
use crate::driver::plan::distributed::{Findings, steps};
use crate::driver::settings::Settings;
use crate::methods::{Conditioning, Context, Flow, Halt, LinearOptions, Stall, smoothing};
use crate::parallel;
use crate::sparse::Dominance;
use crate::status::Status;
use crate::verify::{Residual, Shortfall};

const COVERED: &str = "Across ranks, vlcp covers diagonally dominant and other nonsingular matrices, and proves no \
                       problem infeasible; one machine has more methods.";

/// How a run ended. All but `x` is the same on every rank.
pub(crate) struct Answer {
    pub status: Status,
    /// The rank's own variables of the solution, or else of the best point.
    pub x: Vec<f64>,
    pub residual: Residual,
    pub iterations: usize,
    pub message: String,
}

/// The methods that run across ranks. The others need the whole matrix.
pub(crate) const METHODS: [Method; 3] = [Method::Auto, Method::ActiveSet, Method::Entropy];

/// Solves the problem whose pieces the `ranks` hold, from their own variables' `start` if they have
/// one. All have the same method, tolerances and iteration limit, and each works on the calling
/// thread.
pub(crate) fn solve(
    piece: &mut Piece,
    start: Option<&[f64]>,
    settings: &Settings,
    ranks: &dyn Ranks,
) -> Answer {
    piece.share_bounds(ranks);
    let has_start = ranks.any(start.is_some());
    let mut x = piece.spread(start.unwrap_or(&vec![0.0; piece.own.len()]), ranks);
    piece.problem.clamp(&mut x);
    parallel::sequential(|| {
        let failure = RefCell::default();
        let mut run = Run::new(Solver::new(piece, ranks, &failure), settings, x);
        let outcome = attempt(&mut run, has_start);
        conclude(run, outcome, failure.take())
    })
}

fn attempt(run: &mut Run<'_>, has_start: bool) -> Flow<Stall> {
    run.stop_if_settled()?;
    let Run { piece, ranks, .. } = *run;
    let dominance = Dominance::of(piece.problem.rows(), |i| piece.own_block(i));
    // A rank whose sample has met none of its own rows has no say.
    let abstains = dominance.positive == 0.0 && dominance.negative == 0.0 && dominance.ratio == 0.0;
    let found = Findings {
        is_nearly_dominant: ranks.all(abstains || dominance.is_nearly_dominant()),
        is_nearly_z_matrix: ranks.all(abstains || dominance.is_nearly_z_matrix()),
        is_mesh: run.solver.is_mesh,
        has_start,
    };
    if let Some(options) = steps(run.settings.method, &found) {
        let stall = run.active_set(run.best.0.clone(), None, options)?;
        if run.settings.method == Method::ActiveSet {
            return Ok(stall);
        }
    }
    follow_entropy_path(run)
}

/// From the point nearest to 0, and if that fails, again with the proximal term of a singular
/// matrix.
fn follow_entropy_path(run: &mut Run<'_>) -> Flow<Stall> {
    let mut scaled;
    (scaled, run.units) = scaling::scaled_copy(run)?;
    let start = scaled.nearest_to_zero();
    // A free ghost with its empty row adds nothing to H.
    let (_, lower, upper) = scaled.vectors_mut();
    for ghost in (0..start.len()).filter(|i| !run.piece.own.contains(i)) {
        lower[ghost] = f64::NEG_INFINITY;
        upper[ghost] = f64::INFINITY;
    }
    let mut solver = run.solver.clone();
    let found = Conditioning::estimate(&scaled, &mut solver, LinearOptions::default(), run)?;
    let mut follow = |conditioning| {
        log::info!("following the entropy path for {conditioning:?}");
        let options = smoothing::Options {
            conditioning,
            ..smoothing::Options::default().patient()
        };
        smoothing::solve(&scaled, start.clone(), &mut solver, &options, run)
    };
    if found != Conditioning::Singular {
        follow(found)?;
    }
    follow(Conditioning::Singular)
}

fn conclude(run: Run<'_>, outcome: Flow<Stall>, failure: Option<String>) -> Answer {
    let (x, residual) = run.best;
    let shortfall = Shortfall::of(&residual, run.settings.tolerance);
    let stalled = |cause: String| (Status::Stalled, format!("Not solved: {cause} {COVERED}"));
    let (status, message) = match outcome {
        Err(Halt::Run(Status::Solved))
            if judge::may_hide_contradiction(&run.piece.problem, &x, run.ranks) =>
        {
            stalled(
                "x is so large that its rounding exceeds q, and could hide a contradiction.".into(),
            )
        }
        Err(Halt::Run(status)) => (
            status,
            message(status, run.settings.method, shortfall, None),
        ),
        Ok(Stall(cause)) | Err(Halt::Unsuited(cause)) => {
            let failure = failure.map(|why| format!("a linear solve failed with {why}"));
            let shortfall = shortfall.map(|shortfall| shortfall.to_string());
            stalled(format!(
                "{}. {}",
                failure.unwrap_or(cause.into()),
                shortfall.unwrap_or_default()
            ))
        }
        Err(Halt::OverBudget) => stalled("a budget is used up.".into()),
    };
    Answer {
        status,
        x: x[run.piece.own.clone()].to_vec(),
        residual,
        iterations: run.ledger.iterations,
        message,
    }
}
