//! What a solve returns.

use std::ops::ControlFlow;

use serde::{Serialize, Serializer};

use super::attempt::Attempt;
use super::infinite::InfiniteValue;
use super::method::Method;
use crate::linalg::Backend;
use crate::methods::smoothing::PaperReport;
use crate::methods::{Flow, Halt};
use crate::problem::Active;
use crate::status::{Status, Strategy};

/// Sees each iteration and may end the run.
pub(crate) type Callback<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

/// One iteration, as a callback sees it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Iteration {
    /// The iteration's number, from 1.
    pub number: usize,
    /// The strategy that took the step.
    pub strategy: Strategy,
    /// The smoothing parameter; 0 in an active-set step.
    pub mu: f64,
    /// The backward error after the step. Active-set steps give a cheap estimate of it. For a
    /// nonlinear problem it is the natural residual.
    pub residual: f64,
    /// The step length, from 0 to 1.
    pub step: f64,
    /// Wall time since the solve began.
    pub seconds: f64,
}

impl Iteration {
    /// Shows it to the `callback`, which may end the run.
    pub(super) fn show(&self, callback: Callback<'_>) -> Flow {
        if callback(self).is_break() {
            Err(Halt::Run(Status::Interrupted))
        } else {
            Ok(())
        }
    }
}

/// Wall time in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Everything from the problem in memory to the verified answer.
    pub solve: f64,
    /// The part spent ordering, factoring and building preconditioners.
    pub factor: f64,
    /// The part spent in triangular solves and Krylov iterations.
    pub linear_solve: f64,
}

/// The figures of a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The iterations of all strategies.
    pub iterations: usize,
    /// The linear systems factored or preconditioned, without the small ones along a free boundary.
    pub factorizations: usize,
    /// For a nonlinear problem, the evaluations of F, those for differences included. For an
    /// operator, its products.
    #[serde(skip_serializing_if = "is_zero")]
    pub evaluations: usize,
    /// For a nonlinear problem, the evaluations of its Jacobian.
    #[serde(skip_serializing_if = "is_zero")]
    pub jacobians: usize,
    /// How often a linear solver panicked, and another took over. Each is a fault in vlcp or in a
    /// dependency, but the status holds all the same.
    pub contained_panics: usize,
    /// The backward error of x. For a nonlinear problem it is the natural residual in the user's
    /// units, as is `plain_residual`.
    pub residual: f64,
    /// The local error of x: [`Residual::local`](crate::Residual::local).
    pub local_residual: f64,
    /// The unscaled violation over what drives the problem:
    /// [`Residual::plain`](crate::Residual::plain).
    pub plain_residual: f64,
    /// The result of [`estimate_error`](crate::estimate_error) for x, if the settings ask for it
    /// and the problem is not infeasible. JSON has no infinite number, so that is the string
    /// `"inf"`.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number_or_inf"
    )]
    pub error_estimate: Option<f64>,
    /// The algorithm.
    pub method: Method,
    /// The back end last used, or the one asked for if no system was solved.
    pub backend: Backend,
    /// The method of that back end, such as `tridiagonal`, `banded`, `multifrontal` or `krylov`.
    pub linear_solver: &'static str,
    /// The strategy that found the returned point or the certificate, with the active-set steps
    /// that finish it.
    pub finished_by: Strategy,
    /// The outcome in words; for an unsolved problem, the test that failed, where, and what to try.
    pub message: String,
    /// For [`Status::Infeasible`]: at every x within the bounds, one of the certificate's rows is
    /// violated by this or more, in the user's units.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflict: Option<f64>,
    /// What the user should know of an answer, whatever its status.
    pub warnings: Vec<String>,
    /// A variable whose value is infinite, if one was found to be why there is no solution.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub infinite: Option<InfiniteValue>,
    /// What was tried, in order.
    pub attempts: Vec<Attempt>,
    /// Where the time went.
    pub seconds: Seconds,
    /// The figures of [`Method::Paper`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paper: Option<PaperReport>,
}

impl Report {
    /// Takes over the `count` of panics so far, and warns of them once.
    pub(super) fn note_panics(&mut self, count: usize) {
        let warning = "A linear solver has panicked, which is a fault of vlcp's. The status was \
                       tested as always.";
        if self.contained_panics == 0 && count > 0 {
            self.warnings.push(warning.into());
        }
        self.contained_panics = count;
    }
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

fn number_or_inf<S: Serializer>(value: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
    if *value == Some(f64::INFINITY) {
        out.serialize_str("inf")
    } else {
        value.serialize(out)
    }
}

/// The result of a solve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// How the run ended.
    pub status: Status,
    /// The solution, or else the best point found. Always finite and within the bounds.
    pub x: Vec<f64>,
    /// `N x + q`, or F(x).
    pub slack: Vec<f64>,
    /// The row or bound that is active in each block.
    pub active: Vec<Active>,
    /// For [`Status::Infeasible`], the Farkas vector y, one value for each row.
    pub certificate: Option<Vec<f64>>,
    /// The figures of the run.
    pub report: Report,
}
