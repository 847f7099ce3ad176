//! The search for a state that a chain is often in.
//!
//! The equations of a closed class are solved with the bias fixed in one state. Their condition is
//! about the time to reach that state, which in a queue that is seldom full can be 10¹⁰⁰ steps.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::methods::policy_iteration::chain::Chain;

/// A path has so many jumps for each state of its class. That crosses a queue with a clear drift,
/// and costs a few passes over the chain.
const JUMPS_PER_STATE: usize = 4;

#[derive(Default)]
pub(super) struct ReferenceSearch {
    /// The time that the path has spent in each state.
    times: Vec<f64>,
}

impl ReferenceSearch {
    /// The state of the closed `class` in which a simulated path from `start` spends most time, if
    /// a visit lasts its `durations`. The path is the same in every run.
    pub fn most_visited(
        &mut self,
        (chain, durations): (&Chain, &[f64]),
        class: &[u32],
        start: usize,
    ) -> usize {
        self.times.resize(chain.len(), 0.0);
        for &state in class {
            self.times[state as usize] = 0.0;
        }
        let mut random = Pcg64Mcg::new(0);
        let (mut state, mut most) = (start, start);
        for _ in 0..JUMPS_PER_STATE * class.len() {
            self.times[state] += durations[state];
            if self.times[state] > self.times[most] {
                most = state;
            }
            let mut left: f64 = random.random();
            let next = chain.transitions(state).find(|&(_, p)| {
                left -= p;
                left < 0.0
            });
            state = next.map_or(state, |(next, _)| next);
        }
        most
    }
}
