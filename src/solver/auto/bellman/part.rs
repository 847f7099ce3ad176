//! Solves one strongly connected part: finds a proper policy to begin with, and the solution wanted.

use super::decide::MARGIN;
use super::march::march;
use super::policy::{Decision, Policy};
use super::process::Process;
use super::staying::{COMPUTED_TIE, can_gain, staying_at};
use super::steps::Steps;
use super::task::{Ending, Task};
use crate::linalg::Backend;
use crate::problem::Extreme;
use crate::solver::flow::{Flow, Stall};

const NO_START: Stall = Stall("no choice of rows is known to be regular");

pub(super) struct Part {
    pub process: Process,
    pub policy: Policy,
    steps: Steps,
}

impl Part {
    pub fn new(backend: Backend) -> Self {
        Self {
            process: Process::default(),
            policy: Policy::default(),
            steps: Steps::new(backend),
        }
    }

    /// Finds the values of the process, perhaps with a `guess` of them.
    pub fn solve(&mut self, task: &mut Task<'_, '_, '_>, guess: Option<&[f64]>) -> Flow<Ending> {
        if !self.process.is_substochastic() {
            // The graph does not show which policies are proper, so a guess cannot be checked.
            return self.solve_from_bounds(task);
        }
        if task.wanted != Some(Extreme::Least) {
            let anchor = self.anchor(task);
            for state in staying_at(&self.process, &anchor, MARGIN, |_| true) {
                self.process.lower[state] = anchor[state];
            }
        }
        let ending = if self.begin(task, guess.is_some())? {
            self.steps
                .run(task, &self.process, &mut self.policy, guess)?
        } else {
            self.solve_endless(task)?
        };
        match (ending, task.wanted) {
            (Ending::Solved, Some(Extreme::Greatest)) => self.lift_loops(task),
            (ending, _) => Ok(ending),
        }
    }

    /// Where value iteration would start.
    fn anchor(&self, task: &Task<'_, '_, '_>) -> Vec<f64> {
        let Process { lower, upper, .. } = &self.process;
        match task.wanted {
            Some(Extreme::Greatest) => upper.clone(),
            _ => lower
                .iter()
                .zip(upper)
                .map(|(low, high)| low.max(0.0).min(*high))
                .collect(),
        }
    }

    /// Finds a proper policy, and returns whether there is one. Marching is needless where stopping
    /// is proper and there is no direction to choose, or where a guess will choose it.
    fn begin(&mut self, task: &Task<'_, '_, '_>, has_guess: bool) -> Flow<bool> {
        let Self {
            process, policy, ..
        } = self;
        let has_choice = process.rewards.len() > process.len();
        if (has_guess || !has_choice) && process.lower.iter().all(|bound| bound.is_finite()) {
            policy.stop_all(process);
        } else if has_guess && process.exits.iter().all(|&exit| exit > 0.0) {
            policy.stop_all(process);
            for (decision, &first) in policy.decisions.iter_mut().zip(&process.starts) {
                decision.action = first;
            }
            return Ok(true);
        } else {
            march(process, policy, &task.stage.monitor.usage.stop)?;
        }
        Ok(policy.values.iter().all(|value| value.is_finite()))
    }

    /// Rises from the lower bounds, or else falls from the upper ones.
    fn solve_from_bounds(&mut self, task: &mut Task<'_, '_, '_>) -> Flow<Ending> {
        let Self {
            process, policy, ..
        } = self;
        policy.stop_all(process);
        for state in 0..process.len() {
            let falls = task.extreme() == Extreme::Greatest || process.lower[state].is_infinite();
            if falls {
                let is_capped = process.upper[state].is_finite();
                let action = process.starts[state];
                policy.decisions[state] = Decision { action, is_capped };
                policy.values[state] = if is_capped { process.upper[state] } else { 0.0 };
            }
        }
        self.steps.run(task, process, policy, None)
    }

    /// Settles a process that no policy brings to an end, by the best mean reward of its loops.
    fn solve_endless(&mut self, task: &mut Task<'_, '_, '_>) -> Flow<Ending> {
        let anchor = self.anchor(task);
        let states = 0..self.process.len();
        let endless: Vec<u32> = (states.clone())
            .filter(|&state| self.policy.values[state] == f64::NEG_INFINITY)
            .map(|state| state as u32)
            .collect();
        if endless.is_empty() {
            return Ok(Ending::Stalled(NO_START));
        }
        if !(endless.iter()).any(|&state| can_gain(&self.process, state as usize, &anchor)) {
            return Ok(Ending::Losing(endless));
        }
        if endless.len() < states.len() || self.process.upper.iter().any(|bound| bound.is_finite())
        {
            return self.solve_from_bounds(task);
        }

        // With leave to stop, a loop that earns is found, and one that breaks even is tight.
        self.process.lower = anchor;
        self.policy.stop_all(&self.process);
        match self
            .steps
            .run(task, &self.process, &mut self.policy, None)?
        {
            Ending::Solved => {}
            other => return Ok(other),
        }
        let even = staying_at(&self.process, &self.policy.values, COMPUTED_TIE, |_| true);
        if even.is_empty() {
            return Ok(Ending::Losing(endless));
        }
        self.process.lower.fill(f64::NEG_INFINITY);
        for state in even {
            self.process.lower[state] = self.policy.values[state];
        }
        if !self.begin(task, false)? {
            return Ok(Ending::Stalled(NO_START));
        }
        self.steps.run(task, &self.process, &mut self.policy, None)
    }

    /// Goes from a solution to the greatest. States that can stay among themselves by tight actions
    /// can rise together until one meets its bound. Where nothing gains at the upper bounds, all such
    /// loops were put on them at the start.
    fn lift_loops(&mut self, task: &mut Task<'_, '_, '_>) -> Flow<Ending> {
        let Self {
            process, policy, ..
        } = self;
        if !(0..process.len()).any(|state| can_gain(process, state, &process.upper)) {
            return Ok(Ending::Solved);
        }
        loop {
            let room: Vec<f64> = (0..process.len())
                .map(|state| process.upper[state] - policy.values[state])
                .collect();
            let rising = staying_at(process, &policy.values, COMPUTED_TIE, |state| {
                room[state] > 0.0
            });
            let Some(lift) = rising.iter().map(|&state| room[state]).reduce(f64::min) else {
                return Ok(Ending::Solved);
            };
            for state in rising {
                process.lower[state] = process.upper[state] - (room[state] - lift);
                policy.decisions[state] = Decision::STOPPED;
            }
            match self.steps.run(task, process, policy, None)? {
                Ending::Solved => {}
                other => return Ok(other),
            }
        }
    }
}
