//! A run on an operator, from its start to its report.

use super::context::{Point, Stage};
use crate::analysis::Probed;
use crate::driver::ledger::Ledger;
use crate::driver::message::message;
use crate::driver::plan::operator::{Algorithm, attempts};
use crate::driver::report::{Callback, Report, Solution};
use crate::driver::settings::Settings;
use crate::linalg::Backend;
use crate::methods::{
    Conditioning, Context, Flow, LinearOptions, OperatorNewton, Stall, projected_cg,
};
use crate::methods::{Slacks, smoothing};
use crate::presolve::power_of_two;
use crate::problem::{Blocks, OperatorProblem, Problem, Products};
use crate::sparse::{Csr, Rows};
use crate::status::{Status, Strategy};
use crate::verify::{OperatorTest, Shortfall};

const COVERED: &str = "With an operator, vlcp covers positive semidefinite matrices and P-matrices, and proves no \
                       problem infeasible. Give the diagonal or a preconditioner if N is ill-conditioned, and \
                       compute products in double precision.";
const BELOW_ROUNDING: &str =
    "Not solved: x is so large that its rounding exceeds q, and could hide a contradiction.";

/// What a run on one operator works with.
pub(super) struct Run<'a, 'o> {
    /// q and the bounds, with N = 0.
    pub shape: &'a Problem,
    pub products: &'a Products<'o>,
    pub probed: &'a mut Probed,
    pub row_sizes: Vec<f64>,
    pub settings: &'a Settings,
}

impl<'o> Run<'_, 'o> {
    pub fn solve(self, start: Vec<f64>, mut ledger: Ledger, callback: Callback<'_>) -> Solution {
        let (problem, test) = self.parts();
        let mut best = Point::new(problem, test, start, Strategy::Start);
        let mut ended = Status::Stalled;
        for &algorithm in attempts(self.probed.is_symmetric) {
            if best.residual.passes(self.settings.tolerance) {
                break;
            }
            let open = ledger.begin_attempt(algorithm.intent());
            let (problem, test) = self.parts();
            let mut stage = Stage {
                problem,
                test,
                unit: 1.0,
                best: &mut best,
                ledger: &mut ledger,
                callback: &mut *callback,
            };
            let outcome =
                attempt(algorithm, &mut stage).and_then(|stall| stage.poll().and(Ok(stall)));
            if let Err(status) = ledger.end_attempt(open, outcome) {
                ended = status;
                break;
            }
            // The point may have failed only because the bound on some row's norm is far too low.
            self.probed.probe_again(self.products);
        }
        self.conclude(best, ended, &ledger)
    }

    fn parts(&self) -> (OperatorProblem<'_, 'o>, OperatorTest<'_>) {
        let problem = OperatorProblem {
            shape: self.shape,
            products: self.products,
            row_sizes: &self.row_sizes,
        };
        let test = OperatorTest {
            shape: self.shape,
            row_norms: &self.probed.row_norms,
            tolerance: self.settings.tolerance,
            absolute_tolerance: self.settings.absolute_tolerance,
        };
        (problem, test)
    }

    fn conclude(&self, best: Point, ended: Status, ledger: &Ledger) -> Solution {
        let Point {
            x,
            slack,
            residual,
            found_by,
        } = best;
        let Settings {
            method, tolerance, ..
        } = *self.settings;
        let shortfall = Shortfall::of(&residual, tolerance);
        let (status, message) = match shortfall {
            None if self.parts().1.may_hide_contradiction(&x) => {
                (Status::Stalled, BELOW_ROUNDING.into())
            }
            None => (Status::Solved, message(Status::Solved, method, None, None)),
            Some(missed) if ended == Status::Stalled => {
                (ended, format!("Not solved. {missed} {COVERED}"))
            }
            missed => (ended, message(ended, method, missed, None)),
        };
        let report = Report {
            evaluations: self.products.count(),
            residual: residual.backward,
            local_residual: residual.local,
            plain_residual: residual.plain,
            backend: Backend::Iterative,
            finished_by: found_by,
            message,
            ..ledger.report()
        };
        Solution {
            status,
            active: self.shape.active(&x, &slack),
            x,
            slack,
            certificate: None,
            report,
        }
    }
}

fn attempt(algorithm: Algorithm, stage: &mut Stage<'_, '_, '_>) -> Flow<Stall> {
    let start = stage.best.x.clone();
    match algorithm {
        Algorithm::ProjectedCg => {
            let options = projected_cg::Options {
                target: stage.test.tolerance,
                ..projected_cg::Options::default().patient()
            };
            projected_cg::solve_by_products(stage.problem, start, &options, stage)
        }
        Algorithm::ActiveSet => stage.active_set(start),
        Algorithm::Entropy => follow_entropy_path(stage),
    }
}

/// Follows the path from the point nearest to 0, in units in which its violations are about 1.
fn follow_entropy_path(stage: &mut Stage<'_, '_, '_>) -> Flow<Stall> {
    let (problem, user) = (stage.problem, stage.problem.shape);
    let (start, mut slack) = (user.nearest_to_zero(), vec![0.0; user.variables()]);
    problem.scaled_slack(&start, &mut slack);
    let violations = (0..start.len()).map(|i| user.violation(i, start[i], &slack).abs());
    let violations: Vec<f64> = violations.filter(|&violation| violation > 0.0).collect();
    stage.unit = power_of_two(violations.iter().sum::<f64>() / violations.len().max(1) as f64);
    let mut shape = user.clone();
    let (q, lower, upper) = shape.vectors_mut();
    for value in q.iter_mut().chain(lower).chain(upper) {
        *value /= stage.unit;
    }
    let scaled = OperatorProblem {
        shape: &shape,
        ..problem
    };
    let mut newton = OperatorNewton::new(scaled);
    let options = smoothing::Options {
        conditioning: Conditioning::estimate(&shape, &mut newton, LinearOptions::default(), stage)?,
        ..smoothing::Options::default().patient()
    };
    smoothing::solve(
        &scaled,
        shape.nearest_to_zero(),
        &mut newton,
        &options,
        stage,
    )
}

impl Slacks for OperatorProblem<'_, '_> {
    fn blocks(&self) -> Blocks<'_> {
        self.shape.blocks()
    }

    fn evaluate(&self, x: &[f64], slack: &mut [f64]) {
        self.scaled_slack(x, slack);
    }

    /// Rows without entries, since [`OperatorNewton`] reads only their weights.
    fn jacobian<'a>(&'a self, _: &[f64], _: &'a mut Csr) -> Rows<'a> {
        self.shape.rows()
    }
}
