//! Judges anybody's answer to a model, and describes the model without solving it.

use super::literal::Literal;
use super::model::MixedModel;
use super::reduced::{Reduced, SideBounds};
use crate::driver::{Ledger, PASSED, Settings, Solution, SolveError};
use crate::listing::list;
use crate::problem::{Problem, check_vector};
use crate::status::Status;

impl MixedModel {
    /// Tests `x` as [`MixedModel::solve`] tests its own answer. The status is `solved` or
    /// `stalled`, and the report's message names what fails.
    pub fn check(&self, x: &[f64], settings: &Settings) -> Result<Solution, SolveError> {
        settings.validate()?;
        check_vector("x", x, self.variables())?;
        let mut solution = Solution {
            status: Status::Stalled,
            x: x.to_vec(),
            slack: Vec::new(),
            active: Vec::new(),
            certificate: None,
            report: Ledger::new(settings).report(),
        };
        let outside: Vec<usize> = (0..x.len())
            .filter(|&i| self.clamp(i, x[i]) != x[i])
            .collect();
        if !outside.is_empty() {
            let names = list(outside.iter().map(|&i| self.stated.names.variable(i)));
            solution.report.message = format!("Not solved. The bounds are broken by {names}.");
        } else if self.is_linear() {
            self.test_linear(&mut solution, settings)?;
        } else {
            let tested = self.test_nonlinear(x, Some(&self.start_within_bounds()), settings)?;
            (solution.status, solution.report) = (tested.status, tested.report);
        }
        if solution.status == Status::Solved {
            self.test_sides(&mut solution, settings);
        }
        if solution.status != Status::Solved {
            (solution.status, solution.certificate) = (Status::Stalled, None);
        }
        self.describe_point(&mut solution);
        Ok(solution)
    }

    /// Whether `x` has a value for each variable, within its bounds.
    pub fn is_within_bounds(&self, x: &[f64]) -> bool {
        x.len() == self.variables() && (0..x.len()).all(|i| self.clamp(i, x[i]) == x[i])
    }

    fn test_linear(&self, solution: &mut Solution, settings: &Settings) -> Result<(), SolveError> {
        let literal = Literal::new(self)?;
        let point = literal.point(&solution.x);
        let residual = literal
            .problem
            .residual_within(&point, settings.absolute_tolerance)?;
        let report = &mut solution.report;
        report.residual = residual.backward;
        report.local_residual = residual.local;
        report.plain_residual = residual.plain;
        solution.report.message = if residual.passes(settings.tolerance) {
            solution.status = Status::Solved;
            PASSED.into()
        } else {
            self.describe_failure(&literal, solution, settings)?
        };
        Ok(())
    }

    /// The linear problem that a solve begins with: that of a linear model once its equations are
    /// paired, or that of the first Newton step. `None` if its numbers are not finite.
    pub fn first_problem(&self) -> Option<Problem> {
        if self.is_linear() {
            Some(Reduced::new(self, SideBounds::Dropped)?.problem().clone())
        } else {
            self.linearised_at_start()
        }
    }
}
