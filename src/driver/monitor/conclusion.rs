//! Turns what a run has found into its status and its report.

use super::Monitor;
use super::best::{Best, Point};
use crate::driver::message::{MAY_NOT_BE_EXTREME, Remark, message};
use crate::driver::method::Method;
use crate::driver::report::{Report, Solution};
use crate::driver::search::Cut;
use crate::status::{Status, Strategy};
use crate::verify::{Residual, Shortfall};

/// With more entries than this, a run that was told to stop does not pass over N again to name its
/// worst blocks.
const BRIEF_PASS: usize = 5_000_000;

impl Monitor<'_> {
    /// The result of a run that `ended` so. Only a certificate or the best point settles its
    /// status, unless a search that the point depends on was `cut`.
    pub fn conclude(mut self, ended: Status, cut: Option<Cut>) -> Solution {
        // A point that passes the test of a refuted problem owes that to rounding, and would
        // mislead.
        if self.certificate.is_some() && self.stop_if_solved().is_err() {
            self.best = Best::new();
        }
        if self.best.residual.is_none() {
            self.offer(&self.problem.nearest_to_zero(), Strategy::Start);
        }
        let status = match (self.stop_if_solved(), ended) {
            _ if self.certificate.is_some() => Status::Infeasible,
            (Err(_), _) => match cut {
                Some(cut) => cut.status,
                None if self.may_not_be_extreme && self.request.needs_least => Status::Stalled,
                None => Status::Solved,
            },
            (Ok(()), Status::Solved) => Status::Stalled,
            (Ok(()), other) => other,
        };
        let active = self.best.active(self.problem);
        let infinite = self.infinite().filter(|_| status != Status::Solved);
        let Point { x, slack, parts } = self.best.point;
        let residual = Residual::of_parts(&parts);
        let infeasible = status == Status::Infeasible;
        let is_late =
            self.ledger.usage.stop.check().is_err() && self.problem.matrix().nnz() > BRIEF_PASS;
        let mut shortfall =
            Shortfall::of(&residual, self.settings.tolerance).filter(|_| !infeasible);
        if let Some(shortfall) = shortfall.as_mut().filter(|_| !is_late) {
            shortfall.locate(self.problem, &x, self.settings.absolute_tolerance, &parts);
        }
        let remark = match (infinite, cut) {
            (Some(value), _) => Some(Remark::Infinite(value)),
            _ if infeasible => None,
            (None, Some(cut)) => Some(Remark::Cut(cut.search)),
            (None, None) => self.may_not_be_extreme.then_some(Remark::MayNotBeExtreme),
        };
        let conflict = self
            .certificate
            .as_ref()
            .and_then(|y| self.problem.conflict(y));
        let mut message = message(status, self.settings.method, shortfall, remark);
        if let Some(conflict) = &conflict {
            message = format!("{message} {}", conflict.by_numbers(self.problem));
        }
        let method = self.settings.method;
        let mut own = self
            .ledger
            .attempts
            .iter()
            .filter(|attempt| attempt.strategy != Strategy::Certificate);
        let last_cause = own.next_back().and_then(|attempt| attempt.cause);
        if let (Status::Stalled, None, Some(cause)) = (status, remark, last_cause)
            && method != Method::Auto
        {
            message = format!("{message} The method `{method}` gave up: {cause}.");
        }
        let mut report = self.ledger.report();
        if self.may_not_be_extreme && status == Status::Solved {
            report.warnings.push(MAY_NOT_BE_EXTREME.into());
        }
        let report = Report {
            residual: residual.backward,
            local_residual: residual.local,
            plain_residual: residual.plain,
            finished_by: if infeasible {
                Strategy::Certificate
            } else {
                self.best.strategy
            },
            message,
            conflict: conflict.map(|conflict| conflict.amount),
            infinite,
            ..report
        };
        Solution {
            status,
            x,
            slack,
            active,
            certificate: self.certificate,
            report,
        }
    }
}
