//! Solves the linear problems of Newton steps by the plan for linear problems, and keeps their
//! analysis and factors from one to the next.

use std::ops::ControlFlow;
use std::sync::{Arc, Weak};

use crate::driver::error::SolveError;
use crate::driver::ledger::Ledger;
use crate::driver::method::Method;
use crate::driver::monitor::Monitor;
use crate::driver::prepared::Workspace;
use crate::driver::request::{Purpose, Request};
use crate::driver::run;
use crate::driver::settings::Settings;
use crate::linalg::Usage;
use crate::methods::josephy::{Direction, Subproblem};
use crate::methods::{Flow, Halt, Units};
use crate::parallel;
use crate::problem::{Matrix, Problem, Shape};
use crate::status::Status;
use crate::stop::Stopped;
use crate::verify::nonlinear::Correction;

/// A linear problem is given up after so many iterations, about twice those of a long path.
const MOST_ITERATIONS: usize = 150;

#[derive(Default)]
pub(super) struct LinearSteps {
    settings: Settings,
    /// The method for the problems of steps.
    method: Method,
    last: Option<Problem>,
    /// The Jacobian that is the N of that problem, which spares chord steps a comparison.
    source: Weak<Matrix>,
    workspace: Workspace,
    /// Why the method that the user has named cannot take the problems.
    pub refusal: Option<SolveError>,
}

impl LinearSteps {
    /// Begins a run with the `user`'s settings.
    pub fn begin(&mut self, user: &Settings) {
        if user.backend != self.settings.backend {
            *self = Self::default();
        }
        self.settings.backend = user.backend;
        self.method = match user.method {
            Method::Entropy => Method::Auto,
            named => named,
        };
    }

    /// The solution, from 0, unless the first methods of the plan fail.
    pub fn solve(
        &mut self,
        subproblem: Subproblem<'_>,
        usage: &mut Usage,
    ) -> Flow<Option<Direction>> {
        let direction = self.solve_by((self.method, Purpose::Step), subproblem, usage)?;
        match self.refusal {
            Some(_) => Err(Halt::Run(Status::Stalled)),
            None => Ok(direction),
        }
    }

    /// The step of the test's `correction`. It does not depend on the method that the user names.
    pub fn correct(
        &mut self,
        shape: &Shape,
        correction: &Correction,
        usage: &mut Usage,
    ) -> Result<Option<Vec<f64>>, Stopped> {
        let units = Units {
            variables: correction.radii.clone(),
            rows: correction.shifts.clone(),
        };
        let subproblem =
            Subproblem::shifted(shape, &correction.point, &units, Correction::TOLERANCE);
        let direction = self.solve_by((Method::Auto, Purpose::Correction), subproblem, usage)?;
        Ok(direction.map(|direction| direction.step))
    }

    fn solve_by(
        &mut self,
        (method, purpose): (Method, Purpose),
        subproblem: Subproblem<'_>,
        usage: &mut Usage,
    ) -> Result<Option<Direction>, Stopped> {
        let Some(problem) = self.take_over(subproblem) else {
            return Ok(None);
        };
        let problem = &*self.last.insert(problem);
        self.settings.tolerance = subproblem.tolerance;
        self.settings.method = method;
        self.settings.max_iterations = match method {
            Method::Auto => MOST_ITERATIONS,
            _ => Settings::default().max_iterations,
        };
        let start = vec![0.0; problem.variables()];
        let mut callback = |_: &_| ControlFlow::Continue(());
        let request = Request {
            purpose,
            exactness: subproblem.exactness,
            follows_paths: subproblem.follows_paths,
            ..Request::new(Some(&start))
        };
        // Its iterations and attempts are not those of the run, but its linear algebra is.
        let mut ledger = Ledger::new(&self.settings);
        ledger.usage = usage.clone();
        let mut monitor =
            Monitor::new(problem, &self.settings, request, &mut callback, &mut ledger);
        // The test of the first point needs the parts, and a thread is idle during the set-up.
        let solve = || run::briefly(&mut monitor, &mut self.workspace);
        let outcome = parallel::beside(solve, || _ = problem.parts());
        let work = monitor.ledger.usage.work - usage.work;
        *usage = monitor.ledger.usage.clone();
        usage.stop.check()?;
        if let Err(refusal) = outcome {
            self.refusal = Some(refusal);
            return Ok(None);
        }
        let found = monitor.best().filter(|_| monitor.stop_if_solved().is_err());
        Ok(found.map(|(solution, _)| subproblem.direction(solution, usage.is_iterative(), work)))
    }

    /// The `subproblem` in the storage of the last, whose analysis is kept if they have one
    /// pattern. `None` if a number has overflowed.
    fn take_over(&mut self, subproblem: Subproblem<'_>) -> Option<Problem> {
        let matrix = subproblem.matrix()?;
        let has_pattern = |last: &Problem| {
            last.matrix().shape() == matrix.shape()
                && last.block_sizes() == subproblem.block_sizes()
                && last.matrix().indptr() == matrix.indptr()
                && last.matrix().indices() == matrix.indices()
        };
        let source = subproblem
            .jacobian_as_matrix()
            .map_or_else(Weak::new, Arc::downgrade);
        let is_known = source.strong_count() > 0 && source.ptr_eq(&self.source);
        self.source = source;
        let mut problem = match self
            .last
            .take()
            .filter(|last| is_known || has_pattern(last))
        {
            Some(last) if is_known || last.matrix().data() == matrix.data() => last,
            Some(mut last) => {
                let is_diagonal = differs_only_on_diagonal(&last, matrix.data());
                last.set_values(matrix.data()).ok()?;
                self.workspace.values_changed(is_diagonal);
                last
            }
            None => {
                self.workspace = Workspace::default();
                let (q, blocks) = (vec![0.0; matrix.rows()], subproblem.block_sizes());
                Problem::with_matrix(matrix.shape(), || Ok(matrix.into_owned()), q, &blocks).ok()?
            }
        };
        subproblem.write_vectors(&mut problem);
        Some(problem)
    }
}

/// Whether N is square and has these `values` off its diagonal, as it does from step to step if
/// only a reaction term is nonlinear, or if only λ has changed.
fn differs_only_on_diagonal(problem: &Problem, values: &[f64]) -> bool {
    let rows = problem.rows();
    let is_same = |i: usize| {
        let mut pairs = rows.row(i).zip(&values[rows.span(i)]);
        pairs.all(|((c, old), &new)| c == i || old == new)
    };
    rows.height() == rows.width
        && parallel::reduce(
            rows.width,
            (),
            |mut items, ()| items.all(is_same),
            |a, b| a && b,
        )
}
