//! What the last solves of a sequence have shown.

use crate::linalg::Record;
use crate::status::Strategy;

#[derive(Default)]
pub(in crate::driver) struct History {
    /// The backward error of the last answer that was not the start itself.
    pub accuracy: f64,
    /// The solves so far with the present values of N.
    pub solves: usize,
    /// The work of the last attempt that solved the problem from a start, other than a trial.
    pub work_from_start: f64,
    /// How each method has done in its [trials](crate::driver::plan::Entry::is_trial).
    trials: Vec<(Strategy, Record)>,
}

impl History {
    /// The record of a `strategy`. After a failure it is passed over for a number of solves that
    /// doubles each time.
    pub fn record(&mut self, strategy: Strategy) -> &mut Record {
        let known = self.trials.iter().position(|trial| trial.0 == strategy);
        let place = known.unwrap_or_else(|| {
            self.trials.push((strategy, Record::default()));
            self.trials.len() - 1
        });
        &mut self.trials[place].1
    }
}
