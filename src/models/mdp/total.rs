//! The expected total reward of an MDP.
//!
//! Without a discount, the graph shows which values are infinite. The others are the least solution
//! of the Bellman equation: those of the best policy that almost surely terminates or is then paid
//! 0 for ever.

use super::bellman::{self, for_values};
use super::solution::MdpSolution;
use crate::driver::{Engine, Ledger, LoopRows, Request, Settings, Solution, SolveError};
use crate::graph::{ActionGraph, closed_actions};
use crate::problem::{Active, Mdp};
use crate::sparse::max_abs;
use crate::status::Status;
use crate::stop::Stopped;

/// An action is greedy if `Q ≥ v − TIE · ‖v‖∞`, which allows for the rounding error in v.
const TIE: f64 = 1e-12;

/// The value of a path that never terminates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Nonterminating {
    TotalReward,
    PlusInfinity,
    MinusInfinity,
}

/// Why the values were not found.
enum Failure {
    Error(SolveError),
    Unsolved(Status, String),
}

impl From<Stopped> for Failure {
    fn from(stopped: Stopped) -> Self {
        let message = "Not solved. The run was stopped in a search of the graph.";
        Self::Unsolved(Status::after(stopped), message.into())
    }
}

impl From<SolveError> for Failure {
    fn from(error: SolveError) -> Self {
        Self::Error(error)
    }
}

/// An action for some of the states.
type PartialPolicy = Vec<Option<usize>>;

struct TotalReward<'a> {
    mdp: Mdp<'a>,
    nonterminating: Nonterminating,
    graph: ActionGraph<'a>,
    may_terminate: Vec<bool>,
    settings: &'a Settings,
    ledger: Ledger,
}

/// Finds the values of `mdp`, and a policy that attains them.
pub(super) fn solve(
    mdp: Mdp<'_>,
    discount: f64,
    nonterminating: Nonterminating,
    settings: &Settings,
) -> Result<MdpSolution, SolveError> {
    if discount < 1.0 {
        return bellman::solve(mdp, discount, settings);
    }
    settings.validate()?;
    let ledger = Ledger::new(settings);
    let total = TotalReward {
        mdp,
        nonterminating,
        graph: ActionGraph::new(mdp.starts, mdp.transitions),
        may_terminate: (0..mdp.rewards.len())
            .map(|j| bellman::may_terminate(mdp, j))
            .collect(),
        settings,
        ledger,
    };
    let mut solved = match total.values() {
        Ok(solved) => solved,
        Err(Failure::Error(error)) => return Err(error),
        Err(Failure::Unsolved(status, message)) => {
            let nothing = total.marks(|_| false);
            let mut blank = total.least_values(&nothing, &vec![None; mdp.states()])?;
            blank.status = status;
            blank.report.message = message;
            blank
        }
    };
    bellman::warn_of_method(settings, &mut solved.report);
    solved.report.seconds.solve = total.ledger.report().seconds.solve;
    Ok(solved)
}

impl TotalReward<'_> {
    fn values(&self) -> Result<MdpSolution, Failure> {
        let zero_reward = self.zero_reward_policy();
        let (mut positive_gain, zero_gain) = self.positive_gain_policy()?;
        let follows = |policy: &PartialPolicy, j| policy[self.graph.owner(j)] == Some(j);
        let goals = self.marks(|j| {
            self.may_terminate[j] || follows(&zero_reward, j) || follows(&positive_gain, j)
        });
        let sure = self
            .graph
            .almost_sure_actions(&goals, &self.ledger.usage.stop)?;
        self.graph.attract(&mut positive_gain, &sure);

        let kept = self.marks(|j| sure[j] && positive_gain[self.graph.owner(j)].is_none());
        let mut solved = self.least_values(&kept, &zero_reward)?;
        let mut undefined = self.state_without_limit(&solved, &kept)?;
        for (state, positive_gain) in positive_gain.into_iter().enumerate() {
            if let Some(action) = positive_gain {
                solved.values[state] = f64::INFINITY;
                solved.actions[state] = action;
            } else if !self.graph.actions(state).any(|j| sure[j]) {
                solved.values[state] = f64::NEG_INFINITY;
                undefined = undefined.or(self
                    .graph
                    .actions(state)
                    .any(|j| zero_gain[j])
                    .then_some(state));
            }
        }
        if let (Some(state), Status::Solved) = (undefined, solved.status) {
            solved.status = Status::Stalled;
            solved.report.message = format!(
                "Not solved. State {state}, counted from 0, may do best on a loop whose gains and losses \
                 cancel, so its total reward need not have a limit. Use a discount below 1."
            );
        }
        Ok(solved)
    }

    /// Marks the actions for which `holds` is true.
    fn marks(&self, holds: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.mdp.rewards.len()).map(holds).collect()
    }

    /// The first `marked` action of each state.
    fn first_of(&self, marked: impl Fn(usize) -> bool) -> PartialPolicy {
        let first = |state| self.graph.actions(state).find(|&j| marked(j));
        (0..self.mdp.states()).map(first).collect()
    }

    /// The actions in end components, among those for which `holds` is true.
    fn end_components(&self, holds: impl Fn(usize) -> bool) -> Result<Vec<bool>, Stopped> {
        let mut marks = self.marks(|j| !self.may_terminate[j] && holds(j));
        self.graph
            .keep_end_components(&mut marks, &self.ledger.usage.stop)?;
        Ok(marks)
    }

    /// A policy with the reward 0 for ever, from all states that have one, if such a path counts.
    fn zero_reward_policy(&self) -> PartialPolicy {
        let counts = self.nonterminating == Nonterminating::TotalReward;
        let mut free = self.marks(|j| counts && self.mdp.rewards[j] == 0.0);
        closed_actions(self.mdp.starts, self.mdp.transitions, &mut free);
        self.first_of(|j| free[j])
    }

    /// A policy on the end components with positive gain (mean reward), where the value is +∞. Also
    /// marks the actions of other end components that may have zero gain.
    fn positive_gain_policy(&self) -> Result<(PartialPolicy, Vec<bool>), Failure> {
        let rewards = self.mdp.rewards;
        let nothing = self.marks(|_| false);
        if self.nonterminating == Nonterminating::PlusInfinity {
            let end_components = self.end_components(|_| true)?;
            return Ok((self.first_of(|j| end_components[j]), nothing));
        }
        if !(0..rewards.len()).any(|j| rewards[j] > 0.0 && !self.may_terminate[j]) {
            return Ok((self.first_of(|_| false), nothing));
        }
        let nonnegative = self.end_components(|j| rewards[j] >= 0.0)?;
        let mut positive_gain = self.first_of(|j| nonnegative[j] && rewards[j] > 0.0);
        self.graph.attract(&mut positive_gain, &nonnegative);

        // With mixed signs the graph does not decide the gain. If every state may stop, the solver
        // finds a cycle with positive gain, or values at which those with zero gain are greedy.
        let end_components = self.end_components(|_| true)?;
        loop {
            self.graph.attract(&mut positive_gain, &end_components);
            let open =
                self.marks(|j| end_components[j] && positive_gain[self.graph.owner(j)].is_none());
            if !(0..rewards.len()).any(|j| open[j] && rewards[j] > 0.0) {
                return Ok((positive_gain, nothing));
            }
            let (solution, loop_rows, actions) = self.least_solution(&open, |_| true)?;
            if solution.status == Status::Solved {
                return Ok((
                    positive_gain,
                    self.greedy_end_components(&solution.x, &open)?,
                ));
            }
            let Some(rows) = loop_rows else {
                return Err(Failure::Unsolved(solution.status, solution.report.message));
            };
            for (action, _) in actions.into_iter().zip(rows).filter(|&(_, is_in)| is_in) {
                positive_gain[self.graph.owner(action)] = Some(action);
            }
        }
    }

    /// The least solution for the `kept` actions, and the action behind each row of its equation.
    fn least_solution(
        &self,
        kept: &[bool],
        may_stop: impl Fn(usize) -> bool,
    ) -> Result<(Solution, LoopRows, Vec<usize>), SolveError> {
        let settings = Settings {
            method: bellman::undiscounted_method(self.settings),
            ..self.ledger.settings_left()
        };
        let equation = bellman::equation(self.mdp, 1.0, |j| kept[j], may_stop)?;
        let mut actions = Vec::with_capacity(equation.row_count());
        for state in 0..self.mdp.states() {
            actions.extend(self.graph.actions(state).filter(|&j| kept[j]));
            actions.resize(equation.block(state).end, self.graph.actions(state).start);
        }
        let request = Request {
            needs_least: true,
            ..for_values()
        };
        let (solution, loop_rows) = Engine::default().solve(&equation, &settings, request)?;
        Ok((solution, loop_rows, actions))
    }

    /// The values of the best policy of `kept` actions that terminates or changes to `zero_reward`.
    fn least_values(
        &self,
        kept: &[bool],
        zero_reward: &PartialPolicy,
    ) -> Result<MdpSolution, SolveError> {
        let (solution, _, rows) =
            self.least_solution(kept, |state| zero_reward[state].is_some())?;
        let mut actions = Vec::with_capacity(zero_reward.len());
        let blocks = rows.chunk_by(|&a, &b| self.graph.owner(a) == self.graph.owner(b));
        for ((block, active), zero_reward) in blocks.zip(solution.active).zip(zero_reward) {
            actions.push(match active {
                Active::Row(k) => block[k],
                Active::Lower | Active::Upper => zero_reward.unwrap_or(block[0]),
            });
        }
        Ok(MdpSolution {
            status: solution.status,
            values: solution.x,
            bias: None,
            actions,
            report: solution.report,
        })
    }

    /// Marks the `kept` actions that lie in end components of actions that are greedy for `values`.
    fn greedy_end_components(&self, values: &[f64], kept: &[bool]) -> Result<Vec<bool>, Stopped> {
        let tie = TIE * max_abs(values);
        let q_value = |j: usize| self.mdp.rewards[j] + self.mdp.transitions.dot(j, values);
        self.end_components(|j| kept[j] && q_value(j) >= values[self.graph.owner(j)] - tie)
    }

    /// A greedy path from i to c collects `v_i − v_c`. In an end component the partial sums thus
    /// exceed v_i, with no limit, if some v_c is negative. Returns such a state.
    fn state_without_limit(
        &self,
        solved: &MdpSolution,
        kept: &[bool],
    ) -> Result<Option<usize>, Stopped> {
        let rewards = || self.mdp.rewards.iter();
        let can_cancel =
            rewards().any(|&reward| reward > 0.0) && rewards().any(|&reward| reward < 0.0);
        if !(can_cancel
            && self.nonterminating == Nonterminating::TotalReward
            && solved.status == Status::Solved)
        {
            return Ok(None);
        }
        let greedy = self.greedy_end_components(&solved.values, kept)?;
        let least = -TIE * max_abs(&solved.values);
        let states = (0..greedy.len())
            .filter(|&j| greedy[j])
            .map(|j| self.graph.owner(j));
        Ok(states
            .into_iter()
            .find(|&state| solved.values[state] < least))
    }
}
