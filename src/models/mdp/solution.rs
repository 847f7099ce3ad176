//! The values of a process and a policy that attains them, as found and as the user gets them.

use crate::driver::{InfiniteValue, Report};
use crate::problem::Sign;
use crate::status::Status;

/// The solution of a [`DecisionProcess`](super::DecisionProcess) or of a [`Query`](super::Query).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// How the run ended.
    pub status: Status,
    /// The value of each state, which for the average reward is its gain. If one is infinite, the
    /// report's `infinite` and `message` name it.
    pub values: Vec<f64>,
    /// For the average reward, a bias that meets the optimality equations with that gain.
    pub bias: Option<Vec<f64>>,
    /// The best action of each state, counted from 0 among that state's pairs in the order given.
    pub actions: Vec<usize>,
    /// The same choice as an index into the list of all pairs.
    pub pairs: Vec<usize>,
    /// The figures of the run.
    pub report: Report,
}

/// The solution of an [`Mdp`](crate::problem::Mdp), whose actions it counts over all states.
pub(super) struct MdpSolution {
    pub status: Status,
    pub values: Vec<f64>,
    pub bias: Option<Vec<f64>>,
    pub actions: Vec<usize>,
    pub report: Report,
}

impl MdpSolution {
    /// The user's policy. `sign` is −1 for costs, and `origin` takes a state and its action to the
    /// user's pair and the place of that among the state's.
    pub fn into_policy(
        mut self,
        sign: f64,
        origin: impl Fn(usize, usize) -> (usize, usize),
    ) -> Policy {
        apply_sign(sign, &mut self.values);
        apply_sign(sign, self.bias.as_deref_mut().unwrap_or_default());
        report_infinite(&self.values, &mut self.report);
        let taken = self.actions.into_iter().enumerate();
        let (pairs, actions) = taken.map(|(state, action)| origin(state, action)).unzip();
        Policy {
            status: self.status,
            values: self.values,
            bias: self.bias,
            actions,
            pairs,
            report: self.report,
        }
    }
}

/// Turns the values of rewards into those of costs if `sign` is −1.
pub(super) fn apply_sign(sign: f64, values: &mut [f64]) {
    for value in values {
        // Adding 0 turns −0 into 0.
        *value = sign * *value + 0.0;
    }
}

pub(super) fn report_infinite(values: &[f64], report: &mut Report) {
    let mut infinite = (0..values.len()).filter(|&state| values[state].is_infinite());
    if let Some(variable) = infinite.next() {
        let value = values[variable];
        let sign = if value > 0.0 { Sign::Plus } else { Sign::Minus };
        report.infinite = Some(InfiniteValue { variable, sign });
        report.message += &format!(
            " The value of state {variable}, counted from 0, is {value}; {} of {} values are infinite.",
            infinite.count() + 1,
            values.len()
        );
    }
}
