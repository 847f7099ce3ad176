//! The options of policy iteration for the average reward. n is the number of states.

use crate::methods::Accuracy;
use crate::methods::policy_iteration::options;
use crate::verify::{GAIN_ALLOWANCE, ROUNDING_OF_GAIN, RewardSizes};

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
    pub traps: TrapOptions,
    /// The forcing term of an evaluation that only has to confirm the gain.
    pub confirming_forcing: f64,
    /// A reference state is replaced if the chain is in it less than once in this times n steps.
    pub rarest_reference: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct RelaxationOptions {
    /// A smaller chain is eliminated in about the same time, and then to rounding.
    pub least_states: usize,
    /// So many passes must halve the error. That makes 17 for a digit, about the work of multigrid.
    pub passes_to_halve: usize,
    /// For [aggregation](super::aggregate), a transition is weak up to this share of the likeliest
    /// of its state. Stronger ones between the sets do not slow a Krylov method.
    pub weak_link: f64,
    /// Its sweeps take this share of each step, so that they also converge in a periodic set.
    pub damping: f64,
    /// The error of its weights, which is the share of an error that a correction may leave.
    pub error_of_weights: f64,
}

/// For [`traps`](super::traps). A chance is that of the shift to end a path before the reference state.
#[derive(Clone, Copy)]
pub(crate) struct TrapOptions {
    /// From this chance on, a state is trapped.
    pub trapped: f64,
    /// Up to this one it keeps its action. Between the two lie shallow traps, which would lower the
    /// gain once all paths are led past them.
    pub arriving: f64,
    /// The tries end after so many that do not raise the gain. Each costs three evaluations.
    pub patience: usize,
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
                weak_link: 0.02,
                damping: 0.9,
                error_of_weights: 1e-8,
            }),
            heads_for_best: true,
            swept_actions: 64,
            settled_changes: 0.03,
            queued_updates: 2,
            first_shift: 1e-3,
            shift_factor: 0.3,
            least_shift: 1e-12,
            traps: TrapOptions {
                trapped: 0.99,
                arriving: 1e-3,
                patience: 3,
            },
            confirming_forcing: 1e-6,
            rarest_reference: 10.0,
        }
    }

    /// The error that a `gain` may have. Where it cancels to 0, that is the rounding of the rewards.
    pub(super) fn error_of_gain(&self, gain: f64) -> f64 {
        let allowed = self.steps.control.accuracy.tolerance * self.size_of_gain(gain);
        allowed.max(ROUNDING_OF_GAIN * self.sizes.of_best)
    }

    /// What a residual is measured against beside the terms of its row, as in the test for
    /// `solved`.
    pub(super) fn size_of_gain(&self, gain: f64) -> f64 {
        (GAIN_ALLOWANCE * self.sizes.least_scale(gain)).max(f64::MIN_POSITIVE)
    }
}
