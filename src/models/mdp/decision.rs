//! Markov decision processes as Bellman equations.

use std::sync::OnceLock;

use sprs::{CsMatI, SpIndex};

use super::bellman;
use super::goal::Goal;
use super::horizon::{Horizon, Schedule};
use super::pairs::{Pairs, Transitions, check_discount};
use super::solution::Policy;
use super::solver::DecisionSolver;
use crate::driver::{Settings, SolveError};
use crate::models::error::{ModelError, require};
use crate::problem::Problem;

/// A Markov decision process whose expected reward is to be maximised, or whose cost minimised.
///
/// State i is a block with one row `v_i − discount · P v − reward` for each of its actions, and no
/// bounds, so values may have either sign and states may have different numbers of actions.
///
/// With a discount of 1 a value is the expected total reward. An end component whose rewards are
/// all 0 has the value 0, and a value may be infinite.
///
/// ```
/// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
///
/// // State 0 may stay for a reward of 1 or leave for 5; state 1 pays −1 for ever.
/// let p = CsMat::new((3, 2), vec![0, 1, 2, 3], vec![0, 1, 1], vec![1.0; 3]);
/// let process = DecisionProcess::new(&[0, 0, 1], &[1.0, 5.0, -1.0], p, 0.9)?;
/// let policy = process.solve(&Settings::default())?;
/// assert_eq!(policy.pairs, [0, 2]);
/// assert!((policy.values[0] - 10.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct DecisionProcess {
    pairs: Pairs<'static>,
    discount: f64,
    /// Built only if it is asked for.
    problem: OnceLock<Problem>,
}

impl DecisionProcess {
    /// Builds the process from state-action pairs in any order. Pair k belongs to `states[k]`, pays
    /// `rewards[k]` and has the probabilities in row k of `transitions`, one column for each state.
    ///
    /// A reward of −∞ forbids the pair. A row may sum to less than 1: the process then ends with
    /// the remaining probability. `discount` lies in [0, 1].
    pub fn new<I: SpIndex, P: SpIndex>(
        states: &[usize],
        rewards: &[f64],
        transitions: CsMatI<f64, I, P>,
        discount: f64,
    ) -> Result<Self, ModelError> {
        Self::build(states, rewards, transitions, discount, Goal::Max)
    }

    /// [`DecisionProcess::new`] with `costs` to be minimised. An infinite cost forbids the pair.
    ///
    /// ```
    /// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
    ///
    /// // State 0 may end at a cost of 5, or go to state 1 for 1. That ends for 2.
    /// let p = CsMat::new((3, 2), vec![0, 0, 1, 1], vec![1], vec![1.0]);
    /// let process = DecisionProcess::minimizing(&[0, 0, 1], &[5.0, 1.0, 2.0], p, 1.0)?;
    /// assert_eq!(process.solve(&Settings::default())?.values, [3.0, 2.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn minimizing<I: SpIndex, P: SpIndex>(
        states: &[usize],
        costs: &[f64],
        transitions: CsMatI<f64, I, P>,
        discount: f64,
    ) -> Result<Self, ModelError> {
        Self::build(states, costs, transitions, discount, Goal::Min)
    }

    fn build<I: SpIndex, P: SpIndex>(
        states: &[usize],
        rewards: &[f64],
        transitions: CsMatI<f64, I, P>,
        discount: f64,
        goal: Goal,
    ) -> Result<Self, ModelError> {
        let transitions = Transitions::new(transitions)?;
        check_discount(discount)?;
        Ok(Self {
            pairs: Pairs::new(states, rewards, transitions, goal)?,
            discount,
            problem: OnceLock::new(),
        })
    }

    /// The process in which the discount of pair k is multiplied by `discounts[k]`, in [0, 1]. In a
    /// semi-Markov process that is the expected discount over the time that the pair takes.
    ///
    /// ```
    /// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
    ///
    /// // A short job pays 1, and a long one 3.
    /// let p = CsMat::new((2, 1), vec![0, 1, 2], vec![0, 0], vec![1.0; 2]);
    /// let process = DecisionProcess::new(&[0, 0], &[1.0, 3.0], p, 1.0)?.with_discounts(&[0.875, 0.5])?;
    /// assert_eq!(process.solve(&Settings::default())?.values, [8.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_discounts(mut self, discounts: &[f64]) -> Result<Self, ModelError> {
        self.discount *= self.pairs.discount_each(discounts)?;
        self.problem.take();
        Ok(self)
    }

    /// The Bellman equation as a problem, with the allowed pairs sorted by state. Costs are
    /// negative rewards in it. Without a discount it may have other solutions than the values, or
    /// none.
    pub fn problem(&self) -> &Problem {
        self.problem.get_or_init(|| {
            bellman::equation(self.pairs.mdp(), self.discount, |_| true, |_| false)
                .expect("the pairs were checked to be finite, and few enough for a problem")
        })
    }

    /// Finds the values, and a policy that attains them. Without a discount the method is always
    /// [`Method::Auto`](crate::Method::Auto).
    pub fn solve(&self, settings: &Settings) -> Result<Policy, SolveError> {
        self.pairs.solve(self.discount, settings)
    }

    /// A solver for this process with one set of rewards after another, or from a start.
    pub fn into_solver(self, settings: Settings) -> Result<DecisionSolver, SolveError> {
        DecisionSolver::new(self.pairs, self.discount, settings)
    }

    /// Finds the values and the best decisions in each period of a finite `horizon`. Of the
    /// settings, the threads, the time limit and the interrupt flag apply.
    ///
    /// ```
    /// use vlcp::models::{DecisionProcess, Horizon};
    /// use vlcp::{Settings, sprs::CsMat};
    ///
    /// // State 0 may stay for a reward of 1 or leave for 5; state 1 pays nothing.
    /// let p = CsMat::new((3, 2), vec![0, 1, 2, 3], vec![0, 1, 1], vec![1.0; 3]);
    /// let process = DecisionProcess::new(&[0, 0, 1], &[1.0, 5.0, 0.0], p, 1.0)?;
    /// let schedule = process.solve_finite(&Horizon::new(3), &Settings::default())?;
    /// assert_eq!(schedule.values_in(0), Some(&[7.0, 0.0][..]));
    /// assert_eq!(schedule.pairs, [0, 2, 0, 2, 1, 2]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve_finite(
        &self,
        horizon: &Horizon,
        settings: &Settings,
    ) -> Result<Schedule, ModelError> {
        self.pairs.solve_finite(self.discount, horizon, settings)
    }

    /// Finds the long-run average reward of a step. The policy's `values` are the gain of each
    /// state, and its `bias` is set. The discount must be 1, and the probabilities of each pair
    /// must add up to within 1e-6 of 1.
    ///
    /// ```
    /// use vlcp::{Settings, models::DecisionProcess, sprs::CsMat};
    ///
    /// // State 0 may stay for a reward of 1, or go for 0 to state 1, which returns for 3.
    /// let p = CsMat::new((3, 2), vec![0, 1, 2, 3], vec![0, 1, 0], vec![1.0; 3]);
    /// let process = DecisionProcess::new(&[0, 0, 1], &[1.0, 0.0, 3.0], p, 1.0)?;
    /// let policy = process.solve_average(&Settings::default())?;
    /// assert_eq!((policy.values, policy.actions), (vec![1.5, 1.5], vec![1, 0]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve_average(&self, settings: &Settings) -> Result<Policy, ModelError> {
        require(self.discount == 1.0, || {
            format!(
                "the average reward needs a discount of 1, not {}",
                self.discount
            )
        })?;
        self.pairs.solve_average(settings)
    }
}
