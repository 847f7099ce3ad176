//! The [`Context`] of a run across ranks, and its best point.

use super::judge;
use super::linear::Solver;
use super::piece::Piece;
use super::ranks::Ranks;
use crate::driver::ledger::Ledger;
use crate::driver::settings::Settings;
use crate::linalg::Usage;
use crate::methods::active_set::{ActiveSet, Options};
use crate::methods::{Accuracy, Context, Flow, Halt, Stall};
use crate::problem::Choice;
use crate::status::{Status, Strategy};
use crate::verify::Residual;

pub(super) struct Run<'a> {
    pub piece: &'a Piece,
    pub ranks: &'a dyn Ranks,
    pub settings: &'a Settings,
    /// The linear solver that each method gets a copy of.
    pub solver: Solver<'a>,
    /// The user's value of each variable when the method's is 1; empty if it has the user's units.
    pub units: Vec<f64>,
    /// The best point so far, with its residual.
    pub best: (Vec<f64>, Residual),
    /// It has no time limit and no interrupt, since one rank must not stop by itself.
    pub ledger: Ledger,
}

impl<'a> Run<'a> {
    /// A run from `start`, which is within the bounds.
    pub fn new(solver: Solver<'a>, settings: &'a Settings, start: Vec<f64>) -> Self {
        let Solver { piece, ranks, .. } = solver;
        let residual = judge::residual(&piece.problem, &start, settings, ranks);
        Self {
            piece,
            ranks,
            settings,
            solver,
            units: Vec::new(),
            best: (start, residual),
            ledger: Ledger::new(&Settings {
                time_limit: None,
                interrupt: None,
                ask_interrupt: None,
                ..settings.clone()
            }),
        }
    }

    /// Runs the active-set method from `x`, which is in the user's units.
    pub fn active_set(
        &mut self,
        mut x: Vec<f64>,
        guess: Option<&[Choice]>,
        mut options: Options<'_>,
    ) -> Flow<Stall> {
        let tolerance = self.settings.tolerance;
        options.control.accuracy = Accuracy {
            tolerance,
            target: tolerance,
        };
        let units = std::mem::take(&mut self.units);
        let mut method = ActiveSet::new(self.solver.clone());
        let outcome = method.solve(&self.piece.problem, &mut x, guess, &options, self);
        self.units = units;
        outcome
    }

    fn in_users_units(&self, x: &[f64]) -> Vec<f64> {
        let unit = |i: usize| self.units.get(i).unwrap_or(&1.0);
        x.iter().enumerate().map(|(i, x)| x * unit(i)).collect()
    }
}

impl Context for Run<'_> {
    fn usage(&mut self) -> &mut Usage {
        &mut self.ledger.usage
    }

    fn poll(&mut self) -> Flow {
        self.ranks
            .halted()
            .map_or(Ok(()), |status| Err(Halt::Run(status)))
    }

    fn spend(&mut self, _: f64) -> Flow {
        Ok(())
    }

    fn begin_iteration(&mut self) -> Flow {
        self.poll()?;
        self.ledger.begin_iteration()
    }

    fn end_iteration(&mut self, by: Strategy, mu: f64, error: f64, length: f64) -> Flow {
        let number = self.ledger.end_iteration(by, mu, error, length).number;
        log::info!("step {number} ({by}): residual {error:.1e}");
        Ok(())
    }

    fn offer(&mut self, x: &[f64], _: Strategy) -> Residual {
        let tolerance = self.settings.tolerance;
        let mut x = self.in_users_units(x);
        self.piece.problem.clamp(&mut x);
        let residual = judge::residual(&self.piece.problem, &x, self.settings, self.ranks);
        if residual.within_bounds && residual.excess(tolerance) <= self.best.1.excess(tolerance) {
            self.best = (x, residual);
        }
        residual
    }

    fn stop_if_settled(&mut self) -> Flow {
        if self.best.1.passes(self.settings.tolerance) {
            Err(Halt::Run(Status::Solved))
        } else {
            Ok(())
        }
    }

    fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        self.piece.problem.local_sizes(x)
    }

    fn finish(&mut self, x: &mut [f64], guess: Option<&[Choice]>) -> Flow<Stall> {
        self.active_set(self.in_users_units(x), guess, Options::after_path())
    }

    fn sum(&self, value: f64) -> f64 {
        self.ranks.sum(value)
    }

    fn max(&self, value: f64) -> f64 {
        self.ranks.max(value)
    }
}
