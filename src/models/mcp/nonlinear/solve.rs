//! Solves a nonlinear model in its reduced form, and tests the answer on the model as it was
//! stated.

use std::ops::ControlFlow;

use super::form::Form;
use crate::driver::{Callback, Ledger, Settings, Solution, SolveError, Task};
use crate::models::mcp::model::MixedModel;
use crate::problem::Problem;
use crate::status::Status;

impl MixedModel {
    /// The outcome with the model's x, before its side constraints are tested.
    pub(in crate::models::mcp) fn solve_nonlinear(
        &self,
        settings: &Settings,
        record: (&mut Ledger, Callback<'_>),
    ) -> Result<Solution, SolveError> {
        let start = self.start_within_bounds();
        let form = Form::reduced(self, &start);
        let point = form.point(&start);
        let task = Task {
            naming: Some(&form),
            ..Task::new(&point, settings)
        };
        let mut solution = form.problem()?.solve_as(task, record)?;
        solution.x = form.restore(&solution.x, &solution.slack);
        if solution.status == Status::Solved && form.has_substitutions() {
            let stated = self.test_nonlinear(&solution.x, None, settings)?;
            let report = &mut solution.report;
            report.residual = report.residual.max(stated.report.residual);
            report.plain_residual = report.residual;
            report.local_residual = report.local_residual.max(stated.report.local_residual);
            if stated.status != Status::Solved {
                solution.status = Status::Stalled;
                report.message = stated.report.message;
            }
        }
        Ok(solution)
    }

    /// The test of `x`, which is within its bounds, on the rows as they are stated. See
    /// [`Task::reference`] for the `reference`.
    pub(in crate::models::mcp) fn test_nonlinear(
        &self,
        x: &[f64],
        reference: Option<&[f64]>,
        settings: &Settings,
    ) -> Result<Solution, SolveError> {
        let form = Form::stated(self, x);
        let (point, settings) = (form.point(x), settings.only_testing());
        let reference = reference.map(|x| form.point(x));
        let task = Task {
            naming: Some(&form),
            reference: reference.as_deref(),
            ..Task::new(&point, &settings)
        };
        let mut problem = form.problem()?;
        problem.solve_as(
            task,
            (&mut Ledger::new(&settings), &mut |_| {
                ControlFlow::Continue(())
            }),
        )
    }

    /// The problem of the first Newton step, in x. `None` if it is undefined at the start.
    pub(in crate::models::mcp) fn linearised_at_start(&self) -> Option<Problem> {
        let start = self.start_within_bounds();
        let form = Form::reduced(self, &start);
        form.problem().ok()?.linearised(&form.point(&start)).ok()
    }
}
