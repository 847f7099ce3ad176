//! The Bellman equation of a process as a [`Problem`], and its solution.

use super::solution::MdpSolution;
use crate::driver::{Engine, Method, Report, Request, Settings, SolveError};
use crate::problem::{Active, Mdp, Problem, ProblemError};
use crate::sparse::Csr;

/// The share of the tolerance to aim at, since an error in the equation grows with the horizon in
/// the values.
const TARGET_FACTOR: f64 = 0.002;

/// An action may terminate if `Σ p < 1 − LEAST_TERMINATION`. Less is rounding in the stored p.
const LEAST_TERMINATION: f64 = 1e-9;

pub(super) fn may_terminate(mdp: Mdp<'_>, action: usize) -> bool {
    mdp.transitions.norm(action) < 1.0 - LEAST_TERMINATION
}

/// The Bellman equation, with a row `v_i − discount · P v − r` for each action that is `kept`, or
/// `v_i` in a state with none. A state that `may_stop` has the lower bound 0, and the others none.
pub(super) fn equation(
    mdp: Mdp<'_>,
    discount: f64,
    kept: impl Fn(usize) -> bool,
    may_stop: impl Fn(usize) -> bool,
) -> Result<Problem, ProblemError> {
    let n = mdp.states();
    let mut matrix = Csr::with_width(n);
    let entries = mdp.transitions.values.len() + mdp.rewards.len();
    matrix.columns.reserve(entries);
    matrix.values.reserve(entries);
    let mut q = Vec::with_capacity(mdp.rewards.len());
    let mut blocks = Vec::with_capacity(n);
    let mut row = Vec::new();
    for state in 0..n {
        let first = q.len();
        for action in mdp.actions(state).filter(|&action| kept(action)) {
            write_row(mdp, discount, (state, action), &mut row);
            matrix.push_summed(&mut row);
            q.push(-mdp.rewards[action]);
        }
        if q.len() == first {
            matrix.push(state, 1.0);
            matrix.end_row();
            q.push(0.0);
        }
        blocks.push(q.len() - first);
    }
    let bound = |state| {
        if may_stop(state) {
            0.0
        } else {
            f64::NEG_INFINITY
        }
    };
    let lower: Vec<f64> = (0..n).map(bound).collect();
    Problem::from_csr(matrix, q, &blocks)?.with_bounds(&lower, &vec![f64::INFINITY; n])
}

/// Writes a row of `I − discount · P`. If the process never terminates there, the diagonal is
/// `Σ_{c≠i} p_c` rather than `1 − p_i`, which keeps the row sum at 0 however near p_i is to 1.
pub(super) fn write_row(
    mdp: Mdp<'_>,
    discount: f64,
    (state, action): (usize, usize),
    row: &mut Vec<(usize, f64)>,
) {
    let mut staying = 0.0;
    let mut leaving = 0.0;
    for (next, probability) in mdp.transitions.row(action) {
        let probability = discount * probability;
        if next == state {
            staying += probability;
        } else if probability > 0.0 {
            leaving += probability;
            row.push((next, -probability));
        }
    }
    let terminates = discount < 1.0 || may_terminate(mdp, action);
    row.push((state, if terminates { 1.0 - staying } else { leaving }));
}

/// The equation of a process where it has only one solution, with what is kept between solves: with
/// a discount below 1, or where every state can terminate and a policy that does not has the value
/// −∞.
pub(super) struct Equation {
    problem: Problem,
    engine: Engine,
}

impl Equation {
    pub fn new(mdp: Mdp<'_>, discount: f64) -> Result<Self, ProblemError> {
        Ok(Self {
            problem: equation(mdp, discount, |_| true, |_| false)?,
            engine: Engine::default(),
        })
    }

    pub fn solve(
        &mut self,
        rewards: &[f64],
        start: Option<&[f64]>,
        settings: &Settings,
    ) -> Result<MdpSolution, SolveError> {
        let (q, ..) = self.problem.vectors_mut();
        q.iter_mut()
            .zip(rewards)
            .for_each(|(q, reward)| *q = -reward);
        let request = Request {
            start,
            ..for_values()
        };
        let (solution, _) = self.engine.solve(&self.problem, settings, request)?;
        let action = |(state, active): (usize, &Active)| match active {
            Active::Row(k) => self.problem.block(state).start + k,
            Active::Lower | Active::Upper => self.problem.block(state).start,
        };
        Ok(MdpSolution {
            status: solution.status,
            actions: solution.active.iter().enumerate().map(action).collect(),
            values: solution.x,
            bias: None,
            report: solution.report,
        })
    }
}

/// Solves that [`Equation`] once.
pub(super) fn solve(
    mdp: Mdp<'_>,
    discount: f64,
    settings: &Settings,
) -> Result<MdpSolution, SolveError> {
    Equation::new(mdp, discount)?.solve(mdp.rewards, None, settings)
}

/// A request for the accuracy that values need.
pub(super) fn for_values() -> Request<'static> {
    Request {
        target: TARGET_FACTOR,
        ..Request::new(None)
    }
}

/// The method for an equation without a discount, which only policy iteration is sure to solve.
pub(super) fn undiscounted_method(settings: &Settings) -> Method {
    match settings.method {
        Method::Marching => Method::Marching,
        _ => Method::Auto,
    }
}

/// Warns if the settings name another method than [that one](undiscounted_method).
pub(super) fn warn_of_method(settings: &Settings, report: &mut Report) {
    if settings.method != undiscounted_method(settings) {
        report.warnings.push(format!(
            "Without a discount only policy iteration is sure to find the values, so it ran in place of `{}`.",
            settings.method
        ));
    }
}
