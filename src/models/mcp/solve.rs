//! Solves a model in its reduced form, and tests the answer on the model as it was stated.

use std::ops::ControlFlow;

use super::literal::Literal;
use super::model::{Kind, MixedModel};
use super::reduced::{Reduced, SideBounds};
use crate::driver::{
    Callback, Engine, Iteration, Ledger, Method, Request, Settings, Solution, SolveError,
};
use crate::problem::{Problem, check_room};
use crate::sparse::max_abs;
use crate::status::{Status, Strategy};

impl MixedModel {
    /// Solves the model, from its starting values if it has any.
    ///
    /// In the solution, `x` and `active` have an item for each of the model's variables, and
    /// `slack` and `certificate` one for each constraint. An equation's slack is its left side
    /// minus its right. An inequality that is complementary to no variable is only tested: if the
    /// solution of the other rows breaks it, the status is not `solved`.
    pub fn solve(&self, settings: &Settings) -> Result<Solution, SolveError> {
        self.solve_with(settings, |_| ControlFlow::Continue(()))
    }

    /// [`MixedModel::solve`] with a callback, as in
    /// [`Solver::solve_with`](crate::Solver::solve_with).
    pub fn solve_with(
        &self,
        settings: &Settings,
        mut callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        settings.validate()?;
        check_room(self.row_count(), self.entries())?;
        let mut ledger = Ledger::new(settings);
        let mut solution = self.solve_once(settings, (&mut ledger, &mut callback))?;
        if solution.status == Status::Stalled
            && let Some(other) = self.with_other_surplus(&solution.x)
        {
            let second = other.solve_once(settings, (&mut ledger, &mut callback))?;
            if second.status != Status::IterationLimit {
                solution = second;
            }
        }
        self.describe_point(&mut solution);
        solution.report.seconds.solve = ledger.report().seconds.solve;
        Ok(solution)
    }

    /// Solves the square part, and tests the side constraints.
    fn solve_once(
        &self,
        settings: &Settings,
        (ledger, callback): (&mut Ledger, Callback<'_>),
    ) -> Result<Solution, SolveError> {
        let mut solution = if self.is_linear() {
            let literal = Literal::new(self)?;
            Run {
                model: self,
                literal: &literal,
                settings,
                callback,
                ledger,
            }
            .solve_linear()?
        } else {
            let solution = self.solve_nonlinear(settings, (ledger, callback))?;
            self.refute_linear_rows(solution, settings, (ledger, callback))?
        };
        if solution.status == Status::Solved {
            self.test_sides(&mut solution, settings);
        }
        Ok(solution)
    }

    /// Makes a `solution` that has stalled infeasible, if the linear rows contradict each other.
    fn refute_linear_rows(
        &self,
        mut solution: Solution,
        settings: &Settings,
        (ledger, callback): (&mut Ledger, Callback<'_>),
    ) -> Result<Solution, SolveError> {
        let is_useful = |j: usize| self.is_linear_row(j) && self.stated.roles[j].is_solved_for();
        if solution.status != Status::Stalled || !(0..self.row_count()).any(is_useful) {
            return Ok(solution);
        }
        let relaxed = self.linear_rows();
        let literal = Literal::new(&relaxed)?;
        let settings = Settings {
            method: Method::Auto,
            estimate_error: false,
            ..settings.clone()
        };
        let mut run = Run {
            model: &relaxed,
            literal: &literal,
            settings: &settings,
            callback,
            ledger,
        };
        let found = run.solve_literal()?;
        let report = &mut solution.report;
        report.iterations = found.report.iterations;
        report.factorizations = found.report.factorizations;
        report.attempts = found.report.attempts;
        match (found.status, found.certificate) {
            (Status::Infeasible, Some(y)) => {
                relaxed.describe_conflict(&literal, &y, report);
                report.finished_by = Strategy::Certificate;
                (solution.status, solution.certificate) = (Status::Infeasible, Some(y));
            }
            (Status::Interrupted, _) => solution.status = Status::Interrupted,
            _ => {}
        }
        Ok(solution)
    }

    /// The starting values, unless they are where a cold solve starts anyway.
    fn start(&self) -> Option<&[f64]> {
        let start = self.stated.start.as_deref()?;
        start.iter().any(|&value| value != 0.0).then_some(start)
    }
}

/// The solves for one model, which share its limits.
struct Run<'a> {
    model: &'a MixedModel,
    literal: &'a Literal,
    settings: &'a Settings,
    callback: Callback<'a>,
    ledger: &'a mut Ledger,
}

impl Run<'_> {
    /// The outcome for a linear model, before its side constraints are tested.
    fn solve_linear(&mut self) -> Result<Solution, SolveError> {
        let model = self.model;
        let has_side_bounds = model.unpaired().any(|i| model.has_bounds(i));
        let mut outcome = self.solve_reduced(SideBounds::Dropped)?;
        if has_side_bounds && outcome.as_ref().is_none_or(|o| o.status == Status::Stalled) {
            outcome = self.solve_reduced(SideBounds::Kept)?;
        }
        let solution = match outcome {
            Some(solution) => solution,
            None => self.solve_literal()?,
        };
        self.conclude(solution)
    }

    /// The outcome of the reduced form, with the model's x and certificate. `None` if the model
    /// does not bear out its status.
    fn solve_reduced(&mut self, side_bounds: SideBounds) -> Result<Option<Solution>, SolveError> {
        let model = self.model;
        let Some(reduced) = Reduced::new(model, side_bounds) else {
            return Ok(None);
        };
        let problem = reduced.problem();
        log::info!(
            "{} of the model's {} variables are left after substitution",
            problem.variables(),
            model.variables()
        );
        let mut solution = self.solve(problem, model.start().map(|x| reduced.point(x)))?;
        solution.x = reduced.restore(&solution.x);
        if !max_abs(&solution.x).is_finite() {
            return Ok(None);
        }
        self.literal.problem.clamp(&mut solution.x);
        solution.certificate = solution.certificate.map(|y| reduced.multipliers(&y));
        if let Some(infinite) = &mut solution.report.infinite {
            infinite.variable = reduced.variable(infinite.variable);
        }
        Ok(self.bears_out(&mut solution)?.then_some(solution))
    }

    /// Whether the model as stated bears out the status of `solution`, whose residuals rise to
    /// those of the model.
    fn bears_out(&self, solution: &mut Solution) -> Result<bool, SolveError> {
        let point = self.literal.point(&solution.x);
        let absolute = self.settings.absolute_tolerance;
        let residual = self.literal.problem.residual_within(&point, absolute)?;
        let report = &mut solution.report;
        report.residual = report.residual.max(residual.backward);
        report.local_residual = report.local_residual.max(residual.local);
        report.plain_residual = report.plain_residual.max(residual.plain);
        let holds = match &solution.certificate {
            Some(y) => self.literal.is_refuted_beyond(y, absolute),
            None => solution.status != Status::Solved || residual.passes(self.settings.tolerance),
        };
        if !holds {
            log::info!("the model as stated does not bear out that status");
        }
        Ok(holds)
    }

    /// The last resort, which is slow but can use side bounds in a certificate.
    fn solve_literal(&mut self) -> Result<Solution, SolveError> {
        let literal = self.literal;
        let start = self.model.start().map(|x| literal.point(x));
        let mut solution = self.solve(&literal.problem, start)?;
        let rows = self.model.row_count();
        solution.x.truncate(self.model.variables());
        solution.certificate = solution.certificate.map(|y| literal.multipliers(&y, rows));
        solution.report.infinite = None;
        // The variables that were cut off may have grown, and so have loosened the test.
        if !self.bears_out(&mut solution)? {
            solution.status = Status::Stalled;
        }
        Ok(solution)
    }

    /// Solves one form of the model.
    fn solve(
        &mut self,
        problem: &Problem,
        start: Option<Vec<f64>>,
    ) -> Result<Solution, SolveError> {
        let request = Request::new(start.as_deref());
        let record = (&mut *self.ledger, &mut *self.callback as _);
        Ok(Engine::default()
            .run(problem, self.settings, request, record)?
            .0)
    }

    /// Puts the rest of a `solution` in the model's terms.
    fn conclude(&self, mut solution: Solution) -> Result<Solution, SolveError> {
        let model = self.model;
        let start = model.start_within_bounds();
        for i in (0..model.variables()).filter(|&i| model.kinds[i] == Kind::Unused) {
            solution.x[i] = start[i];
        }
        match (solution.status, &solution.certificate) {
            (Status::Solved, _) => {}
            (_, Some(y)) => model.describe_conflict(self.literal, y, &mut solution.report),
            (_, None) => {
                solution.report.message =
                    model.describe_failure(self.literal, &solution, self.settings)?;
            }
        }
        Ok(solution)
    }
}
