//! The options of policy iteration for the average reward. n is the number of states.

use crate::methods::Accuracy;
use crate::methods::policy_iteration::options;
use crate::verify::{GAIN_ALLOWANCE, RewardSizes};

#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// The control of the steps and the budgets of the evaluations, as for the total reward.
    pub steps: options::Options,
    pub most_steps: usize,
    /// An error is measured against these where the gain is smaller.
    pub sizes: RewardSizes,
    /// If set, policies are evaluated by relative value iteration for as long as that is fast.
    pub relaxation: Option<RelaxationOptions>,
    /// Whether to [head for the best state](super::redirect::head_for_best) where it is not.
    pub heads_for_best: bool,
    /// The sweeps of a step look at no more than this times n actions, which costs about as much as
    /// the linear solves of an evaluation.
    pub swept_actions: usize,
    /// They end once they change only this share of the decisions that the step began with.
    pub settled_changes: f64,
    /// The queue after them makes at most this times n updates, enough to pass once along a path.
    pub queued_updates: usize,
    /// The first [shift](super::evaluate) is this over n. A state that the chain is in once in n
    /// steps, as some state must be, is then reached long before the shift ends a path.
    pub first_shift: f64,
    /// Each step multiplies the shift by this, so that slower and slower modes are resolved.
    pub shift_factor: f64,
    /// It leaves a system some digits short of singular in double precision.
    pub least_shift: f64,
    /// A reference state is replaced if the chain is in it less than once in this times n steps.
    pub rarest_reference: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct RelaxationOptions {
    /// A smaller chain is eliminated in about the same time, and then to rounding.
    pub least_states: usize,
    /// So many passes must halve the error. That makes 17 for a digit, about the work of multigrid.
    pub passes_to_halve: usize,
}

impl Options {
    pub fn new(accuracy: Accuracy, most_steps: usize, sizes: RewardSizes) -> Self {
        let mut steps = options::Options::default();
        steps.control.accuracy = accuracy;
        Self {
            steps,
            most_steps,
            sizes,
            relaxation: Some(RelaxationOptions {
                least_states: 100,
                passes_to_halve: 5,
            }),
            heads_for_best: true,
            swept_actions: 64,
            settled_changes: 0.03,
            queued_updates: 2,
            first_shift: 1e-3,
            shift_factor: 0.3,
            least_shift: 1e-12,
            rarest_reference: 10.0,
        }
    }

    /// What a residual is measured against beside the terms of its row, as in the test for
    /// `solved`.
    pub(super) fn size_of_gain(&self, gain: f64) -> f64 {
        (GAIN_ALLOWANCE * self.sizes.least_scale(gain)).max(f64::MIN_POSITIVE)
    }
}
