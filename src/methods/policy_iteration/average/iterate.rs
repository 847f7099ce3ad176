//! A policy, with the estimates of its gain and bias.

use crate::parallel;
use crate::problem::Mdp;

#[derive(Clone, Default)]
pub(crate) struct Iterate {
    pub gain: f64,
    pub bias: Vec<f64>,
    /// The action of each state, counted over the whole process.
    pub policy: Vec<u32>,
}

impl Iterate {
    /// Starts from 0, and from the first action of each state.
    pub(super) fn begin(&mut self, mdp: Mdp<'_>) {
        self.gain = 0.0;
        self.bias.clear();
        self.bias.resize(mdp.states(), 0.0);
        mdp.starts[..mdp.states()].clone_into(&mut self.policy);
    }

    /// `r − g + Σ_c P_c (h_c − h_i)` for the action that the policy takes in `state` i.
    #[inline(always)]
    pub(super) fn residual(&self, mdp: Mdp<'_>, state: usize) -> f64 {
        mdp.advantage(state, self.policy[state] as usize, &self.bias) - self.gain
    }

    /// Adds a constant to the bias, so that it is 0 in `state`. Its rounding is least near there.
    pub(super) fn normalise(&mut self, state: usize) {
        let offset = self.bias[state];
        if offset != 0.0 {
            parallel::update(&mut self.bias, |_, bias| *bias -= offset);
        }
    }
}
