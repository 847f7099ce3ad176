//! The questions that model checkers ask of a [`MarkovModel`].

use super::goal::Goal;
use super::horizon::{Horizon, Schedule};
use super::markov::MarkovModel;
use super::pairs::check_discount;
use super::solution::{MdpSolution, Policy, apply_sign};
use super::total::{self, Nonterminating};
use super::{average, condition, finite};
use crate::driver::Settings;
use crate::models::error::{ModelError, require};
use crate::problem::{Mdp, MdpBuilder, check_room};

/// A probability or an expected reward, to be found for every state.
///
/// | Target | Rewards | The value |
/// |---|---|---|
/// | yes | no | The probability of reaching the target, perhaps [`within`](Self::within) some steps or [`avoiding`](Self::avoiding) some states |
/// | yes | no | [`on_average`](Self::on_average), the long-run probability of being in the target |
/// | yes | yes | The expected reward until then; undiscounted, +∞ if a policy may miss it |
/// | no | yes | The expected total reward, perhaps [`within`](Self::within) some steps, or that of a step [`on_average`](Self::on_average) |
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
    conditions: Vec<String>,
    avoided: Vec<String>,
    rewards: Option<Vec<f64>>,
    counts_steps: bool,
    discount: f64,
    steps: Option<usize>,
    is_average: bool,
}

impl Query {
    /// A query that has yet to get a target or rewards.
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            labels: Vec::new(),
            conditions: Vec::new(),
            avoided: Vec::new(),
            rewards: None,
            counts_steps: false,
            discount: 1.0,
            steps: None,
            is_average: false,
        }
    }

    /// Adds the states with this label to the target, where the process ends.
    pub fn reaching(mut self, label: &str) -> Self {
        self.labels.push(label.to_owned());
        self
    }

    /// Adds the states in which a `condition` holds to the target. It joins labels by `!`, `&`, `|`
    /// or a comma, which bind in this order, and brackets. A label that holds those is quoted.
    pub fn reaching_where(mut self, condition: &str) -> Self {
        self.conditions.push(condition.to_owned());
        self
    }

    /// Counts only the paths that reach the target before any other state in which a
    /// [`condition`](Self::reaching_where) holds.
    pub fn avoiding(mut self, condition: &str) -> Self {
        self.avoided.push(condition.to_owned());
        self
    }

    /// Sets the reward of each choice.
    pub fn with_rewards(mut self, rewards: Vec<f64>) -> Self {
        self.rewards = Some(rewards);
        self
    }

    /// Adds a reward of 1 for each step.
    pub fn counting_steps(mut self) -> Self {
        self.counts_steps = true;
        self
    }

    /// Sets the factor in [0, 1] by which each step counts less than the one before.
    pub fn discounted(mut self, discount: f64) -> Self {
        self.discount = discount;
        self
    }

    /// Allows at most so many `steps`, to reach the target or to add up rewards. The policy is then
    /// that of the first step.
    pub fn within(mut self, steps: usize) -> Self {
        self.steps = Some(steps);
        self
    }

    /// Asks for the long-run average reward of a step, or with a target for the long-run share of
    /// the steps that are spent in it. The process then does not end there.
    pub fn on_average(mut self) -> Self {
        self.is_average = true;
        self
    }

    /// Finds the values, and a policy that attains them. Its `pairs` are choices of `model`.
    pub fn solve(&self, model: &MarkovModel, settings: &Settings) -> Result<Policy, ModelError> {
        self.check_parts()?;
        let choices = model.choice_count();
        check_room(choices, model.transitions().values.len() + choices)?;
        let mut rewards = self.signed_rewards(model)?;
        let is_target = self.targets(model)?;
        if self.is_average {
            for state in (0..model.states()).filter(|&state| is_target[state]) {
                rewards[model.choices(state)].fill(self.goal.sign());
            }
        }
        let ending;
        let mdp = if self.has_target() && !self.is_average {
            ending = self.end_at(&is_target, model, &rewards)?;
            ending.mdp()
        } else {
            model.mdp(&rewards)
        };
        let solution = match self.steps {
            Some(steps) => self.first_step(mdp, &is_target, steps, settings)?,
            None if self.is_average => average::solve(mdp, settings)?,
            None => total::solve(mdp, self.discount, self.nonterminating(), settings)?,
        };
        Ok(solution.into_policy(self.goal.sign(), |state, action| {
            let place = action - mdp.actions(state).start;
            (model.choices(state).start + place, place)
        }))
    }

    fn has_target(&self) -> bool {
        !(self.labels.is_empty() && self.conditions.is_empty())
    }

    fn has_rewards(&self) -> bool {
        self.rewards.is_some() || self.counts_steps
    }

    /// Refuses parts that make no sense together.
    fn check_parts(&self) -> Result<(), ModelError> {
        check_discount(self.discount)?;
        let (has_target, has_rewards) = (self.has_target(), self.has_rewards());
        let (avoids, is_bounded) = (!self.avoided.is_empty(), self.steps.is_some());
        let refusals = [
            (
                !has_target && !has_rewards,
                "a query needs a label to reach, or rewards",
            ),
            (
                avoids && has_rewards,
                "states can be avoided only in a probability, not with rewards",
            ),
            (
                self.is_average && has_target && (has_rewards || avoids),
                "an average is that of rewards or of the time in a target, and avoids no states",
            ),
            (
                self.is_average && (is_bounded || self.discount < 1.0),
                "the average reward has no discount, and no bound on the steps",
            ),
            (
                is_bounded && has_target && has_rewards,
                "a bound on the steps goes with a target or with rewards, not with both",
            ),
        ];
        refusals
            .into_iter()
            .try_for_each(|(applies, cause)| require(!applies, || cause.into()))
    }

    /// The reward of each choice, times the sign that makes it one to be maximised.
    fn signed_rewards(&self, model: &MarkovModel) -> Result<Vec<f64>, ModelError> {
        let count = model.choice_count();
        let mut rewards = self.rewards.clone().unwrap_or_else(|| vec![0.0; count]);
        require(rewards.len() == count, || {
            format!("there are {} rewards for {count} choices", rewards.len())
        })?;
        for (choice, reward) in rewards.iter_mut().enumerate() {
            require(reward.is_finite(), || {
                format!("choice {choice} has the reward {reward}")
            })?;
            *reward = self.goal.sign() * (*reward + f64::from(self.counts_steps));
        }
        Ok(rewards)
    }

    /// The value of a path that never reaches the target, once the rewards are maximised.
    fn nonterminating(&self) -> Nonterminating {
        match self.goal {
            _ if !(self.has_target() && self.has_rewards()) => Nonterminating::TotalReward,
            Goal::Max => Nonterminating::PlusInfinity,
            Goal::Min => Nonterminating::MinusInfinity,
        }
    }

    fn targets(&self, model: &MarkovModel) -> Result<Vec<bool>, ModelError> {
        let labelled =
            |label: &String| condition::labelled(model, label).map_err(ModelError::Invalid);
        let satisfying = self
            .conditions
            .iter()
            .map(|text| condition::satisfying(model, text));
        condition::union(model, self.labels.iter().map(labelled).chain(satisfying))
    }

    /// The MDP that terminates at the target and at the states to avoid. A probability is a reward
    /// of 1 at the target.
    fn end_at(
        &self,
        is_target: &[bool],
        model: &MarkovModel,
        rewards: &[f64],
    ) -> Result<MdpBuilder, ModelError> {
        let avoided = self
            .avoided
            .iter()
            .map(|text| condition::satisfying(model, text));
        let is_avoided = condition::union(model, avoided)?;
        let target_reward = if self.has_rewards() {
            0.0
        } else {
            self.goal.sign()
        };
        let mut process = MdpBuilder::default();
        process.begin(model.states());
        for state in 0..model.states() {
            if is_target[state] {
                process.push(target_reward, std::iter::empty());
            } else if is_avoided[state] {
                process.push(0.0, std::iter::empty());
            } else {
                for choice in model.choices(state) {
                    process.push(rewards[choice], model.successors(choice));
                }
            }
            process.end_state();
        }
        Ok(process)
    }

    /// The values and the best choices with so many `steps` to go.
    fn first_step(
        &self,
        mdp: Mdp<'_>,
        is_target: &[bool],
        steps: usize,
        settings: &Settings,
    ) -> Result<MdpSolution, ModelError> {
        let mut terminal: Vec<f64> = is_target.iter().map(|&is| f64::from(is)).collect();
        apply_sign(self.goal.sign(), &mut terminal);
        let horizon = Horizon::new(steps)
            .with_terminal(terminal)
            .first_period_only();
        let Schedule {
            status,
            values,
            mut pairs,
            report,
            ..
        } = finite::solve(mdp, (self.discount, 1.0), &horizon, settings)?;
        // Without a step, any choice is as good as the first.
        pairs.extend((pairs.len()..mdp.states()).map(|state| mdp.actions(state).start));
        Ok(MdpSolution {
            status,
            values,
            bias: None,
            actions: pairs,
            report,
        })
    }
}
