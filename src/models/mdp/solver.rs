//! Many solves of one process, whose rewards change.

use super::bellman::Equation;
use super::pairs::Pairs;
use super::solution::Policy;
use crate::driver::{Settings, SolveError};
use crate::models::error::ModelError;
use crate::problem::check_vector;
use crate::status::Status;

/// Solves a [`DecisionProcess`](super::DecisionProcess) for a sequence of rewards, each time from
/// the last values. Without a discount the rewards decide which states have finite values, so each
/// solve starts anew.
///
/// ```
/// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
///
/// // State 0 may stay for a reward of 1 or leave for 5; state 1 pays nothing.
/// let p = CsMat::new((3, 2), vec![0, 1, 2, 3], vec![0, 1, 1], vec![1.0; 3]);
/// let process = DecisionProcess::new(&[0, 0, 1], &[1.0, 5.0, 0.0], p, 0.9)?;
/// let mut solver = process.into_solver(Settings::default())?;
/// assert_eq!(solver.solve()?.actions[0], 0);
/// solver.update_rewards(&[1.0, 20.0, 0.0])?;
/// assert_eq!(solver.solve()?.actions[0], 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct DecisionSolver {
    pairs: Pairs<'static>,
    settings: Settings,
    /// `None` without a discount.
    equation: Option<Equation>,
    /// In the terms of rewards, also if they are costs.
    start: Option<Vec<f64>>,
}

impl DecisionSolver {
    pub(crate) fn new(
        pairs: Pairs<'static>,
        discount: f64,
        settings: Settings,
    ) -> Result<Self, SolveError> {
        settings.validate()?;
        let equation = (discount < 1.0).then(|| Equation::new(pairs.mdp(), discount));
        Ok(Self {
            equation: equation.transpose()?,
            pairs,
            settings,
            start: None,
        })
    }

    /// Replaces the rewards or costs, which are given as at first. The same pairs must be forbidden.
    /// An error changes nothing.
    pub fn update_rewards(&mut self, rewards: &[f64]) -> Result<(), ModelError> {
        self.pairs.set_rewards(rewards)
    }

    /// Starts the next solve from these `values` instead of the last ones.
    pub fn set_start(&mut self, values: &[f64]) -> Result<(), SolveError> {
        check_vector("start", values, self.pairs.mdp().states())?;
        self.start = Some(values.iter().map(|value| self.pairs.sign * value).collect());
        Ok(())
    }

    /// Finds the values, and a policy that attains them.
    pub fn solve(&mut self) -> Result<Policy, SolveError> {
        let Some(equation) = &mut self.equation else {
            return self.pairs.solve(1.0, &self.settings);
        };
        let solution = equation.solve(
            self.pairs.mdp().rewards,
            self.start.as_deref(),
            &self.settings,
        )?;
        self.start = (solution.status != Status::Stalled).then(|| solution.values.clone());
        Ok(self.pairs.total_policy(solution))
    }
}
