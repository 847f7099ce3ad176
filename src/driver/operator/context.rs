//! The [`Context`] of a run on an operator, and its best point.

use crate::driver::ledger::Ledger;
use crate::driver::report::Callback;
use crate::linalg::Usage;
use crate::methods::active_set::solve_by_products;
use crate::methods::{Accuracy, Context, ControlOptions, Flow, Halt, Stall};
use crate::problem::{Choice, OperatorProblem};
use crate::sparse::max_abs;
use crate::status::{Status, Strategy};
use crate::verify::{OperatorTest, Residual};

/// A point within the bounds, measured with the user's operator.
pub(super) struct Point {
    pub x: Vec<f64>,
    pub slack: Vec<f64>,
    pub residual: Residual,
    pub found_by: Strategy,
}

impl Point {
    pub fn new(
        problem: OperatorProblem<'_, '_>,
        test: OperatorTest<'_>,
        mut x: Vec<f64>,
        found_by: Strategy,
    ) -> Self {
        problem.shape.clamp(&mut x);
        let (residual, slack) = test.measure(problem.products, &x);
        Self {
            x,
            slack,
            residual,
            found_by,
        }
    }
}

pub(super) struct Stage<'a, 'o, 'c> {
    pub problem: OperatorProblem<'a, 'o>,
    pub test: OperatorTest<'a>,
    /// The user's value of a variable when the method's is 1.
    pub unit: f64,
    pub best: &'a mut Point,
    pub ledger: &'a mut Ledger,
    pub callback: Callback<'c>,
}

impl Stage<'_, '_, '_> {
    /// Takes active-set steps from `x`, which is in the user's units.
    pub fn active_set(&mut self, mut x: Vec<f64>) -> Flow<Stall> {
        let tolerance = self.test.tolerance;
        let options = ControlOptions {
            accuracy: Accuracy {
                tolerance,
                target: tolerance,
            },
            ..ControlOptions::default()
        };
        self.problem.shape.clamp(&mut x);
        let unit = std::mem::replace(&mut self.unit, 1.0);
        let outcome = solve_by_products(self.problem, &mut x, options, self);
        self.unit = unit;
        outcome
    }

    fn in_users_units(&self, x: &[f64]) -> Vec<f64> {
        x.iter().map(|x| x * self.unit).collect()
    }
}

impl Context for Stage<'_, '_, '_> {
    fn usage(&mut self) -> &mut Usage {
        &mut self.ledger.usage
    }

    fn poll(&mut self) -> Flow {
        Ok(self.problem.products.poll()?)
    }

    fn spend(&mut self, _: f64) -> Flow {
        Ok(())
    }

    fn begin_iteration(&mut self) -> Flow {
        self.poll()?;
        self.ledger.begin_iteration()
    }

    fn end_iteration(&mut self, by: Strategy, mu: f64, error: f64, length: f64) -> Flow {
        self.ledger
            .end_iteration(by, mu, error, length)
            .show(self.callback)
    }

    fn offer(&mut self, x: &[f64], by: Strategy) -> Residual {
        let point = Point::new(self.problem, self.test, self.in_users_units(x), by);
        let (residual, tolerance) = (point.residual, self.test.tolerance);
        if residual.within_bounds
            && residual.excess(tolerance) < self.best.residual.excess(tolerance)
        {
            *self.best = point;
        }
        residual
    }

    fn stop_if_settled(&mut self) -> Flow {
        if self.best.residual.passes(self.test.tolerance) {
            return Err(Halt::Run(Status::Solved));
        }
        self.poll()
    }

    fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        let floor = max_abs(x).min(self.unit.recip());
        x.iter().map(|x| x.abs().max(floor)).collect()
    }

    fn finish(&mut self, x: &mut [f64], _: Option<&[Choice]>) -> Flow<Stall> {
        self.active_set(self.in_users_units(x))
    }
}
