//! Policy iteration on the Bellman equation `x_i = min(u_i, max(l_i, max_a Q_a(x)))`, where l and u
//! are the bounds, a runs over the rows of block i, and `Q_a(x) = r_a + Σ_c P_ac x_c`.
//!
//! The problem has that form if N has a Z-pattern: each row is nonnegative on its diagonal and
//! nonpositive off it. Without upper bounds, the method converges if P is substochastic and
//! some policy is proper, as in a stochastic shortest path problem, or if every choice of rows is a
//! nonsingular M-matrix. Upper bounds make a game, for which it has safeguarded steps.
//!
//! Each strongly connected component is solved after those that it depends on. [`process`] defines
//! r and P, [`component`] finds a first policy, and [`steps`] is the main loop. docs/statuses.md
//! says which of many solutions is found.
//!
//! The same components and evaluations serve the equation of a [`game`] of two players.

pub(crate) mod average;
mod chain;
mod class_factors;
mod class_system;
mod component;
mod eliminate;
mod end_components;
mod evaluate;
mod free_boundary;
mod game;
mod greedy;
mod incremental;
mod iterate;
mod march;
mod options;
mod policy;
mod process;
mod progress;
mod proper;
mod queue;
mod read;
mod singleton;
mod source;
mod steps;
mod sweep;
mod task;

use super::context::Context;
use super::flow::{Flow, Stall};
use crate::graph::Components;
use crate::linalg::Backend;
use crate::problem::{Players, Problem, Sign};
use component::Component;
use iterate::{Iterate, Known};
pub(crate) use options::Options;
use read::Reader;
use task::{Outcome, Task};

/// If the usual target does not pass the test, the steps go on to this error, near rounding.
const LEAST_TARGET: f64 = 4.0 * f64::EPSILON;

const ROUNDING_LEFT: Stall = Stall("the steps are exact to rounding, yet the point fails the test");

const INFINITE_IN_GAME: Stall = Stall("some value of the game is infinite");

/// Why the method returns without a solution.
#[derive(Debug, PartialEq)]
pub(crate) enum Failure {
    Stalled(Stall),
    /// The values of these variables are infinite. Each comes with the place in its block of the
    /// row that it follows.
    Infinite(Sign, Vec<(usize, usize)>),
}

pub(crate) struct PolicyIteration {
    components: Components,
    reader: Reader,
    component: Component,
    /// Kept for a start that goes on from it.
    last: Iterate,
}

impl PolicyIteration {
    pub fn new(backend: Backend) -> Self {
        Self {
            components: Components::default(),
            reader: Reader::default(),
            component: Component::new(backend),
            last: Iterate::default(),
        }
    }

    /// Finds the solution that is wanted, perhaps from a `start` within the bounds.
    pub fn solve(
        &mut self,
        problem: &Problem,
        start: Option<Vec<f64>>,
        options: &Options,
        context: &mut dyn Context,
    ) -> Flow<Failure> {
        self.run((problem, None), start, options, context)
    }

    /// The same for the problem that these `players` were found for.
    pub fn solve_game(
        mut self,
        players: &Players<'_>,
        start: Option<Vec<f64>>,
        options: &Options,
        context: &mut dyn Context,
    ) -> Flow<Stall> {
        let start = start.map(|start| players.convert(start));
        let game = (&*players.problem, Some(players));
        Ok(match self.run(game, start, options, context)? {
            Failure::Stalled(stall) => stall,
            Failure::Infinite(..) => INFINITE_IN_GAME,
        })
    }

    fn run(
        &mut self,
        (problem, players): (&Problem, Option<&Players<'_>>),
        start: Option<Vec<f64>>,
        options: &Options,
        context: &mut dyn Context,
    ) -> Flow<Failure> {
        let rows = problem.rows();
        // Each step of the search waits for its edges, so they are one lookup away and not two.
        let first_entry = |&row: &u32| rows.offsets[row as usize];
        let firsts: Vec<u32> = problem.starts().iter().map(first_entry).collect();
        let depends_on = |i: usize| &rows.columns[firsts[i] as usize..firsts[i + 1] as usize];
        let stop = &context.usage().stop;
        self.components
            .find(problem.variables(), depends_on, stop)?;

        let mut known = match &start {
            None => Known::Nothing,
            Some(start) if self.last.is_near(start, options.resume_distance) => Known::Policy,
            Some(_) => Known::Values,
        };
        self.last.x = start.unwrap_or_else(|| problem.nearest_to_zero());
        self.last.rows.resize(problem.variables(), None);
        let usual = (options.target_safety * options.control.accuracy.target).max(LEAST_TARGET);
        for target in [usual, LEAST_TARGET] {
            let mut options = *options;
            options.control.accuracy.target = target;
            let mut task = Task::new(problem, &options, context);
            task.players = players;
            let outcome = self.solve_components(&mut task, known);
            let (counted, strategy) = (task.count_iteration(), task.strategy());
            let Iterate { x, rows } = &self.last;
            let x = players.map_or(x.into(), |players| players.restore(x));
            if let Some(unfinished) = outcome.transpose() {
                context.offer(&x, strategy);
                return unfinished;
            }
            match players {
                Some(_) => context.submit(&x, strategy),
                None => context.submit_policy(&x, rows),
            }
            .and(counted)?;
            known = Known::Policy;
        }
        Ok(Failure::Stalled(ROUNDING_LEFT))
    }

    /// Solves each component in turn, up to one that fails.
    fn solve_components(&mut self, task: &mut Task<'_>, known: Known) -> Flow<Option<Failure>> {
        let problem = task.problem;
        let Self {
            components,
            reader,
            component,
            last: iterate,
        } = self;
        for (round, variables) in components.iter().enumerate() {
            task.context.usage().stop.check_in_round(round)?;
            if let &[i] = variables
                && let i = i as usize
                && let Some((value, row)) = singleton::solve(task, i, &iterate.x)
            {
                task.begin_step()?;
                iterate.x[i] = value;
                iterate.rows[i] = Some((row - problem.block(i).start) as u32);
                task.end_step(1, 0.0)?;
                continue;
            }
            if variables.len() == 1 && task.players.is_some() {
                return Ok(Some(Failure::Stalled(INFINITE_IN_GAME)));
            }
            reader.read(task, variables, &iterate.x, &mut component.process)?;
            let guess = iterate.guess(task, component, known);
            component.policy.values.clear();
            let outcome = component.solve(task, guess.as_ref());
            iterate.store(task, component);
            iterate.complete(task, variables);
            return Ok(Some(match outcome? {
                Outcome::Solved => continue,
                Outcome::Stalled(stall) => Failure::Stalled(stall),
                Outcome::Infinite(sign, states) => infinite(component, sign, &states),
            }));
        }
        Ok(None)
    }
}

/// The `states` whose value is infinite, with the rows that they follow.
fn infinite(component: &Component, sign: Sign, states: &[u32]) -> Failure {
    let place = |&state: &u32| {
        let state = state as usize;
        let action = component.policy.decisions[state].active_action();
        let row = action.map_or(0, |action| {
            action - component.process.starts[state] as usize
        });
        (component.process.variables[state] as usize, row)
    };
    Failure::Infinite(sign, states.iter().map(place).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::{Halt, testing::Alone};
    use crate::models::Family;

    fn run<'a>(problem: &'a Problem, options: &Options) -> (Flow<Failure>, Alone<'a>) {
        let mut alone = Alone::new(problem, 1e-12);
        let outcome = PolicyIteration::new(Backend::Auto).solve(problem, None, options, &mut alone);
        (outcome, alone)
    }

    /// The outcome for two states that lead to each other with probability `p` and a reward of 1.
    fn cycle(p: f64) -> Flow<Failure> {
        let problem = Problem::dense(&[1.0, -p, -p, 1.0], vec![-1.0; 2], &[1, 1]).unwrap();
        run(&problem, &Options::default()).0
    }

    #[test]
    fn predicting_the_free_boundary_spares_steps() {
        let problem = Family::Obstacle1d.build(2000).unwrap();
        let predicted = Options::default();
        let plain = Options {
            free_boundary: None,
            ..predicted
        };
        let [plain, predicted] = [plain, predicted].map(|options| {
            let (outcome, alone) = run(&problem, &options);
            alone.solved(outcome)
        });
        assert!(2 * predicted < plain, "{predicted} {plain}");
    }

    #[test]
    fn a_closed_class_with_positive_gain_has_an_infinite_value() {
        assert!(matches!(cycle(1.0), Ok(Failure::Infinite(Sign::Plus, rows)) if rows.len() == 2));
    }

    #[test]
    fn a_positive_entry_off_the_diagonal_is_refused() {
        assert!(matches!(cycle(-0.5), Err(Halt::Unsuited(cause)) if cause.contains("Z-pattern")));
    }
}
