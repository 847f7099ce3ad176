//! The values and the policy of the whole problem, as far as they are known.

use super::component::Component;
use super::policy::Guess;
use super::singleton;
use super::task::Task;
use crate::sparse::max_abs;

/// What an [`Iterate`] is good for before the components are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Known {
    Nothing,
    Values,
    /// The values and the rows. Those suit new data better than the rows that are best at the old
    /// values.
    Policy,
}

/// The variables so far, and the place among its actions of the one that sets each. Outside a game
/// that is the place of a row in its block.
#[derive(Default)]
pub(super) struct Iterate {
    pub x: Vec<f64>,
    pub rows: Vec<Option<u32>>,
}

impl Iterate {
    pub fn is_near(&self, start: &[f64], distance: f64) -> bool {
        let limit = distance * max_abs(start);
        let agrees = |(old, new): (&f64, &f64)| (old - new).abs() <= limit;
        self.x.len() == start.len() && self.x.iter().zip(start).all(agrees)
    }

    /// What is `known` of the variables of `component`.
    pub fn guess(&self, task: &Task<'_>, component: &Component, known: Known) -> Option<Guess> {
        let variables = || component.process.variables.iter().map(|&i| i as usize);
        (known != Known::Nothing).then(|| Guess {
            values: variables().map(|i| task.sign(i) * self.x[i]).collect(),
            places: (known == Known::Policy).then(|| variables().map(|i| self.rows[i]).collect()),
        })
    }

    /// Takes the finite values of `component`, however far it got.
    pub fn store(&mut self, task: &Task<'_>, component: &Component) {
        let (process, policy) = (&component.process, &component.policy);
        for (state, &value) in policy.values.iter().enumerate() {
            let i = process.variables[state] as usize;
            if value.is_finite() {
                // Adding 0 turns −0 into 0.
                self.x[i] = task.sign(i) * value + 0.0;
            }
            let action = policy.decisions[state].active_action();
            self.rows[i] = action.map(|action| action as u32 - process.starts[state]);
        }
    }

    /// Gives the helpers among these `variables` the values that follow from the states.
    pub fn complete(&mut self, task: &Task<'_>, variables: &[u32]) {
        let Some(players) = task.players else { return };
        let variables = variables.iter().map(|&i| i as usize);
        for helper in variables.filter(|&i| players.is_helper(i)) {
            if let Some((value, _)) = singleton::solve(task, helper, &self.x) {
                self.x[helper] = value;
            }
        }
    }
}
