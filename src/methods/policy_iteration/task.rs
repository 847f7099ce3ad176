//! What the work on each component knows of the whole attempt, and how it ends.

use super::options::Options;
use crate::methods::context::Context;
use crate::methods::flow::{Flow, Stall};
use crate::problem::{Players, Problem, Sign};
use crate::status::Strategy;

/// How the work on a component ended.
pub(super) enum Outcome {
    Solved,
    /// The value of these states is +∞ if they make an end component with positive gain, and −∞ if
    /// they cannot terminate and every gain is negative.
    Infinite(Sign, Vec<u32>),
    Stalled(Stall),
}

pub(super) struct Task<'a> {
    pub problem: &'a Problem,
    /// Set if the problem is a game.
    pub players: Option<&'a Players<'a>>,
    pub options: &'a Options,
    pub context: &'a mut dyn Context,

    /// The states stepped since the last iteration was counted, and their largest error.
    stepped: usize,
    error: f64,
}

impl<'a> Task<'a> {
    pub fn new(problem: &'a Problem, options: &'a Options, context: &'a mut dyn Context) -> Self {
        Self {
            problem,
            players: None,
            options,
            context,
            stepped: 0,
            error: 0.0,
        }
    }

    pub fn strategy(&self) -> Strategy {
        match self.players {
            Some(_) => Strategy::StrategyIteration,
            None => Strategy::Marching,
        }
    }

    /// The value of the state of variable `i` is this times the variable.
    #[inline(always)]
    pub fn sign(&self, i: usize) -> f64 {
        self.players.map_or(1.0, |players| players.sign(i))
    }

    /// Asks whether a step may begin.
    pub fn begin_step(&mut self) -> Flow {
        if self.stepped == 0 {
            self.context.begin_iteration()?;
        }
        Ok(())
    }

    /// Counts a step on so many `states`. Steps make an iteration once they have covered most of
    /// the problem, so thousands of small components do not use up the limit.
    pub fn end_step(&mut self, states: usize, error: f64) -> Flow {
        self.stepped += states;
        self.error = self.error.max(error);
        if 2 * self.stepped > self.problem.variables() {
            self.count_iteration()?;
        }
        Ok(())
    }

    /// Counts the steps so far as an iteration, if there are any.
    pub fn count_iteration(&mut self) -> Flow {
        if std::mem::take(&mut self.stepped) == 0 {
            return Ok(());
        }
        let error = std::mem::take(&mut self.error).min(1.0);
        let strategy = self.strategy();
        self.context.end_iteration(strategy, 0.0, error, 1.0)
    }
}
