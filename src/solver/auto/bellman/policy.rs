//! What each state of a process does, and what that is thought to be worth.

use super::process::Process;

/// The decision of one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decision {
    /// The action, counted over the whole process, or [`Decision::STOP`].
    pub action: u32,
    /// Whether the upper bound holds the state below the worth of its action.
    pub is_capped: bool,
}

impl Decision {
    /// The action of stopping at the lower bound.
    pub const STOP: u32 = u32::MAX;

    pub const STOPPED: Self = Self {
        action: Self::STOP,
        is_capped: false,
    };

    /// The action that sets the state's value, unless a bound does.
    #[inline(always)]
    pub fn followed(self) -> Option<usize> {
        (self.action != Self::STOP && !self.is_capped).then_some(self.action as usize)
    }

    /// What the decision of `state` is worth where the states have the `values`.
    #[inline(always)]
    pub fn worth(self, process: &Process, state: usize, values: &[f64]) -> f64 {
        match self.followed() {
            Some(action) => process.worth(action, values),
            None if self.is_capped => process.upper[state],
            None => process.lower[state],
        }
    }
}

#[derive(Default)]
pub(super) struct Policy {
    pub decisions: Vec<Decision>,
    pub values: Vec<f64>,
}

impl Policy {
    /// Stops every state at its lower bound.
    pub fn stop_all(&mut self, process: &Process) {
        self.values.clone_from(&process.lower);
        self.decisions.clear();
        self.decisions.resize(process.len(), Decision::STOPPED);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.decisions.clone_from(&other.decisions);
        self.values.clone_from(&other.values);
    }
}
