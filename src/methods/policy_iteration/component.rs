//! Solves one strongly connected component: finds a first proper policy, and the solution wanted.

use super::end_components::Potential;
use super::game::StrategyIteration;
use super::march::march;
use super::policy::{Decision, Guess, Policy};
use super::process::{Process, is_stochastic};
use super::steps::Steps;
use super::task::{Outcome, Task};
use crate::linalg::Backend;
use crate::methods::flow::{Flow, Stall};
use crate::problem::{Extreme, Sign};

const NO_PROPER_POLICY: Stall = Stall("no choice of rows is known to be nonsingular");

pub(super) struct Component {
    pub process: Process,
    pub policy: Policy,
    steps: Steps,
    game: StrategyIteration,
}

impl Component {
    pub fn new(backend: Backend) -> Self {
        Self {
            process: Process::default(),
            policy: Policy::default(),
            steps: Steps::new(backend),
            game: StrategyIteration::new(backend),
        }
    }

    /// Finds the values of the process, perhaps with a `guess` of them.
    pub fn solve(&mut self, task: &mut Task<'_>, guess: Option<&Guess>) -> Flow<Outcome> {
        if self.process.is_game() {
            return self.game.run(task, &self.process, &mut self.policy, guess);
        }
        if !self.process.is_substochastic() {
            // The graph does not show which policies are proper, so a guess cannot be checked.
            return self.solve_from_bounds(task);
        }
        if task.options.extreme != Some(Extreme::Least) {
            let initial = self.initial(task);
            // Actions that terminate need no such help, but it puts states exactly on their bound.
            let eligible = |_, exit| task.options.extreme.is_some() || is_stochastic(exit);
            for state in Potential::given(&initial).end_components(&self.process, eligible) {
                self.process.lower[state] = initial[state];
            }
        }
        let outcome = if self.begin(task, guess.is_some())? {
            self.steps
                .run(task, &self.process, &mut self.policy, guess)?
        } else {
            match self.solve_improper(task)? {
                // End components with positive gain stop at the upper bounds, so start there.
                Outcome::Stalled(NO_PROPER_POLICY)
                    if task.options.extreme == Some(Extreme::Greatest) =>
                {
                    self.solve_from_bounds(task)?
                }
                outcome => outcome,
            }
        };
        match (outcome, task.options.extreme) {
            (Outcome::Solved, Some(Extreme::Greatest)) => self.raise_end_components(task),
            (outcome, _) => Ok(outcome),
        }
    }

    /// Where value iteration would start.
    fn initial(&self, task: &Task<'_>) -> Vec<f64> {
        let Process { lower, upper, .. } = &self.process;
        match task.options.extreme {
            Some(Extreme::Greatest) => upper.clone(),
            _ => lower
                .iter()
                .zip(upper)
                .map(|(low, high)| low.max(0.0).min(*high))
                .collect(),
        }
    }

    /// Finds a proper policy, and returns whether there is one. Marching is needless where another
    /// proper policy is known and there is no direction to choose, or a sweep or a guess will
    /// choose it. Without a goal it has nowhere to start from.
    fn begin(&mut self, task: &mut Task<'_>, has_guess: bool) -> Flow<bool> {
        let (process, policy) = (&mut self.process, &mut self.policy);
        let has_choice = process.rewards.len() > process.len() && !process.is_nearly_acyclic;
        if (has_guess || !has_choice) && process.lower.iter().all(|bound| bound.is_finite()) {
            policy.stop_all(process);
        } else if has_guess && process.exits.iter().all(|&exit| exit > 0.0) || !process.has_goal() {
            policy.stop_all(process);
            policy.values.fill(0.0);
            for (decision, &first) in policy.decisions.iter_mut().zip(&process.starts) {
                decision.action = first;
            }
            return Ok(true);
        } else {
            march(process, policy, &task.context.usage().stop)?;
        }
        Ok(policy.values.iter().all(|value| value.is_finite()))
    }

    /// Rises from the lower bounds, or else falls from the upper ones.
    fn solve_from_bounds(&mut self, task: &mut Task<'_>) -> Flow<Outcome> {
        let (process, policy) = (&mut self.process, &mut self.policy);
        policy.stop_all(process);
        for state in 0..process.len() {
            let falls =
                task.options.tie_break() == Extreme::Greatest || process.lower[state].is_infinite();
            if falls {
                let at_upper = process.upper[state].is_finite();
                let action = process.starts[state];
                policy.decisions[state] = Decision { action, at_upper };
                policy.values[state] = if at_upper { process.upper[state] } else { 0.0 };
            }
        }
        self.steps.run(task, process, policy, None)
    }

    /// Settles a process that has no proper policy, by the best gain of its end components.
    fn solve_improper(&mut self, task: &mut Task<'_>) -> Flow<Outcome> {
        let n = self.process.len();
        let initial = self.initial(task);
        let is_improper = |&state: &u32| self.policy.values[state as usize] == f64::NEG_INFINITY;
        let improper: Vec<u32> = (0..n as u32).filter(is_improper).collect();
        let improves =
            |&state: &u32| Potential::given(&initial).can_improve(&self.process, state as usize);
        if !improper.is_empty() && !improper.iter().any(improves) {
            return Ok(Outcome::Infinite(Sign::Minus, improper));
        }
        if improper.len() < n {
            return Ok(Outcome::Stalled(NO_PROPER_POLICY));
        }

        // With stopping allowed and no upper bounds, an end component with positive gain is found,
        // and one with zero gain is tight. Either keeps the values reached, less any constant.
        let upper = std::mem::replace(&mut self.process.upper, vec![f64::INFINITY; n]);
        self.process.lower = initial;
        self.policy.stop_all(&self.process);
        let trial = self
            .steps
            .run(task, &self.process, &mut self.policy, None)?;
        let values = &self.policy.values;
        let recurrent = Potential::computed(values).end_components(&self.process, |_, _| true);
        match trial {
            Outcome::Solved if recurrent.is_empty() => {
                return Ok(Outcome::Infinite(Sign::Minus, improper));
            }
            Outcome::Solved => {}
            Outcome::Infinite(..) if upper.iter().any(|bound| bound.is_finite()) => {}
            other => return Ok(other),
        }
        let excess = recurrent
            .iter()
            .map(|&state| values[state] - upper[state])
            .fold(0.0, f64::max);
        self.process.lower.fill(f64::NEG_INFINITY);
        for state in recurrent {
            self.process.lower[state] = (values[state] - excess).min(upper[state]);
        }
        self.process.upper = upper;
        if !self.begin(task, false)? {
            return Ok(Outcome::Stalled(NO_PROPER_POLICY));
        }
        self.steps.run(task, &self.process, &mut self.policy, None)
    }

    /// Goes from a solution to the greatest. An end component of tight actions can rise until a
    /// state meets its upper bound, which it is then fixed on. Where no action improves on the
    /// upper bounds, all such end components were put on them at the start.
    fn raise_end_components(&mut self, task: &mut Task<'_>) -> Flow<Outcome> {
        let (process, policy) = (&mut self.process, &mut self.policy);
        if !(0..process.len())
            .any(|state| Potential::given(&process.upper).can_improve(process, state))
        {
            return Ok(Outcome::Solved);
        }
        loop {
            let gap: Vec<f64> = (0..process.len())
                .map(|state| process.upper[state] - policy.values[state])
                .collect();
            let potential = Potential::computed(&policy.values);
            let rising = potential.end_components(process, |state, exit| {
                gap[state] > 0.0 && is_stochastic(exit)
            });
            let Some(least_gap) = rising.iter().map(|&state| gap[state]).reduce(f64::min) else {
                return Ok(Outcome::Solved);
            };
            for state in rising
                .into_iter()
                .filter(|&state| gap[state] <= least_gap + potential.error)
            {
                process.lower[state] = process.upper[state];
                policy.decisions[state] = Decision::STOPPED;
            }
            match self.steps.run(task, process, policy, None)? {
                Outcome::Solved => {}
                other => return Ok(other),
            }
        }
    }
}
