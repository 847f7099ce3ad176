//! The questions that model checkers ask of a [`MarkovModel`].

use super::goal::Goal;
use super::markov::MarkovModel;
use super::pairs::check_discount;
use super::solution::Policy;
use super::total::{self, Nonterminating};
use crate::driver::Settings;
use crate::models::error::{ModelError, require};
use crate::problem::MdpBuilder;

/// A probability or an expected reward, to be found for every state.
///
/// | Labels | Rewards | The value |
/// |---|---|---|
/// | yes | no | The probability of reaching a state with one of the labels |
/// | yes | yes | The expected reward until then; undiscounted, +∞ if a policy may miss them |
/// | no | yes | The expected total reward |
///
/// ```
/// use vlcp::models::{Goal, MarkovModel, Query};
/// use vlcp::{Settings, sprs::CsMat};
///
/// // State 0 may stay or toss a coin; state 1 stays for ever.
/// let p = CsMat::new((3, 2), vec![0, 1, 3, 4], vec![0, 0, 1, 1], vec![1.0, 0.5, 0.5, 1.0]);
/// let model = MarkovModel::new(&[0, 0, 1], p)?.with_label("goal", &[1])?;
/// let tosses = Query::new(Goal::Min).reaching("goal").with_rewards(vec![0.0, 1.0, 0.0]);
/// let policy = tosses.solve(&model, &Settings::default())?;
/// assert_eq!((policy.values[0], policy.actions[0]), (2.0, 1));
/// # Ok::<(), vlcp::models::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    goal: Goal,
    labels: Vec<String>,
    rewards: Option<Vec<f64>>,
    discount: f64,
}

impl Query {
    /// A query that has yet to get labels or rewards.
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            labels: Vec::new(),
            rewards: None,
            discount: 1.0,
        }
    }

    /// Adds a label at whose states the process ends.
    pub fn reaching(mut self, label: &str) -> Self {
        self.labels.push(label.to_owned());
        self
    }

    /// Sets the reward of each choice.
    pub fn with_rewards(mut self, rewards: Vec<f64>) -> Self {
        self.rewards = Some(rewards);
        self
    }

    /// Sets the factor in [0, 1] by which each step counts less than the one before.
    pub fn discounted(mut self, discount: f64) -> Self {
        self.discount = discount;
        self
    }

    /// Finds the values, and a policy that attains them. Its `pairs` are choices of `model`.
    pub fn solve(&self, model: &MarkovModel, settings: &Settings) -> Result<Policy, ModelError> {
        self.validate(model)?;
        let sign = self.goal.sign();
        let process = self.process(model, sign)?;
        let mdp = process.mdp();
        let solution = total::solve(mdp, self.discount, self.nonterminating(), settings)?;
        Ok(solution.into_policy(sign, |state, action| {
            let place = action - mdp.actions(state).start;
            (model.choices(state).start + place, place)
        }))
    }

    fn validate(&self, model: &MarkovModel) -> Result<(), ModelError> {
        check_discount(self.discount)?;
        let Some(rewards) = &self.rewards else {
            return require(!self.labels.is_empty(), || {
                "a query needs a label to reach, or rewards".into()
            });
        };
        require(rewards.len() == model.choice_count(), || {
            let count = model.choice_count();
            format!("there are {} rewards for {count} choices", rewards.len())
        })?;
        match rewards.iter().position(|reward| !reward.is_finite()) {
            Some(choice) => Err(ModelError::Invalid(format!(
                "choice {choice} has the reward {}",
                rewards[choice]
            ))),
            None => Ok(()),
        }
    }

    /// The value of a path that never reaches the labels, once the rewards are maximised.
    fn nonterminating(&self) -> Nonterminating {
        match self.goal {
            _ if self.rewards.is_none() || self.labels.is_empty() => Nonterminating::TotalReward,
            Goal::Max => Nonterminating::PlusInfinity,
            Goal::Min => Nonterminating::MinusInfinity,
        }
    }

    /// The MDP that terminates at the labels, with its rewards times `sign`. A reachability
    /// probability is a reward of 1 at the target.
    fn process(&self, model: &MarkovModel, sign: f64) -> Result<MdpBuilder, ModelError> {
        let is_target = self.targets(model)?;
        let target_reward = if self.rewards.is_some() { 0.0 } else { sign };
        let mut process = MdpBuilder::default();
        process.begin(model.states());
        for (state, is_target) in is_target.into_iter().enumerate() {
            if is_target {
                process.push(target_reward, std::iter::empty());
            } else {
                for choice in model.choices(state) {
                    let reward = self.rewards.as_ref().map_or(0.0, |rewards| rewards[choice]);
                    process.push(sign * reward, model.successors(choice));
                }
            }
            process.end_state();
        }
        Ok(process)
    }

    fn targets(&self, model: &MarkovModel) -> Result<Vec<bool>, ModelError> {
        let mut is_target = vec![false; model.states()];
        for label in &self.labels {
            let states = model.states_labelled(label).ok_or_else(|| {
                let names: Vec<_> = model
                    .label_names()
                    .map(|name| format!("`{name}`"))
                    .collect();
                ModelError::Invalid(match names[..] {
                    [] => format!("there is no label `{label}`; the model has no labels"),
                    _ => format!(
                        "there is no label `{label}`; choose from {}",
                        names.join(", ")
                    ),
                })
            })?;
            for &state in states {
                is_target[state] = true;
            }
        }
        Ok(is_target)
    }
}
