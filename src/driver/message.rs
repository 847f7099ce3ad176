//! The outcome of a run in words.

use super::infinite::InfiniteValue;
use super::method::Method;
use super::search::Search;
use crate::status::Status;
use crate::verify::{Criterion, Shortfall};

pub(crate) const PASSED: &str = "The solution passed the residual test.";
pub(crate) const INFEASIBLE: &str = "No solution exists: the Farkas certificate was verified.";

/// The warning that goes with [`Remark::MayNotBeExtreme`].
pub(super) const MAY_NOT_BE_EXTREME: &str = "The search for the solution that is nearest to the bounds has \
                                   failed. There may be others, nearer than this one.";

/// What a run knows beside the residual of its point.
#[derive(Clone, Copy)]
pub(super) enum Remark {
    Infinite(InfiniteValue),
    /// The solution was not shown to be the least or the greatest.
    MayNotBeExtreme,
    /// The point passes the residual test, but this search did not come to its end.
    Cut(Search),
}

pub(super) fn message(
    status: Status,
    method: Method,
    shortfall: Option<Shortfall>,
    remark: Option<Remark>,
) -> String {
    let verdict = verdict(status, method, shortfall);
    match remark {
        None => verdict,
        Some(Remark::Infinite(value)) if status == Status::Infeasible => {
            format!("{verdict} {value}")
        }
        Some(Remark::Infinite(value)) => format!("Not solved. {value}"),
        Some(Remark::MayNotBeExtreme) if status == Status::Solved => {
            format!("{verdict} There may be others, nearer to the bounds.")
        }
        Some(Remark::MayNotBeExtreme) => {
            "Not solved. The point solves the equation, but the search for its least solution has failed."
                .into()
        }
        Some(Remark::Cut(search)) => {
            let sought = match search {
                Search::ExtremeSolution => "other solutions, nearer to the bounds",
                Search::Contradiction => "a contradiction that its rounding could hide",
            };
            format!(
                "Not solved. The point passes the residual test, but the run ended in the search for {sought}. {}",
                advice(status, method, Criterion::Backward)
            )
        }
    }
}

/// Which test failed and where, and what the user can try.
fn verdict(status: Status, method: Method, shortfall: Option<Shortfall>) -> String {
    let Some(shortfall) = shortfall else {
        return match status {
            Status::Infeasible => INFEASIBLE.into(),
            _ => PASSED.into(),
        };
    };
    let advice = advice(status, method, shortfall.criterion);
    format!("Not solved. {shortfall} {advice}")
}

/// What to try after a run that ended with this `status` and missed this `criterion`.
pub(crate) fn advice(status: Status, method: Method, criterion: Criterion) -> &'static str {
    match (status, method, criterion) {
        (Status::IterationLimit, ..) => {
            "Raise the iteration limit, or start again from this point."
        }
        (Status::TimeLimit, ..) => "Raise the time limit, or start again from this point.",
        (Status::Interrupted, ..) => "Start again from this point to go on.",
        (_, Method::Paper, _) => "Try the method `auto`, which scales and regularises.",
        _ if method != Method::Auto => "Try the method `auto`, which goes on with other methods.",
        (.., Criterion::Backward) => {
            "The problem may have no solution, lie outside the class P0, or be too ill-conditioned for the \
             tolerance. Check the signs of these blocks, give another start, or loosen the tolerance."
        }
        (.., Criterion::Local) => {
            "These blocks are wrong for their own size, while far larger variables are right. Choose units in \
             which the variables are of like size, replace huge constants by infinite bounds, or loosen the tolerance."
        }
        (.., Criterion::Plain) => {
            "The terms of these rows are so large that their rounding outweighs the data. Either x runs away \
             because there is no solution, or the problem is too ill-conditioned for 64 bits. Check these rows for \
             a contradiction, use a coarser grid, or loosen the tolerance and estimate the error."
        }
    }
}
