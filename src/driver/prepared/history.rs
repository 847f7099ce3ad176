//! What the last solves of a sequence have shown.

use crate::driver::attempt::{Attempt, Outcome};
use crate::driver::plan::Entry;
use crate::linalg::Record;
use crate::status::{Status, Strategy};

#[derive(Default)]
pub(in crate::driver) struct History {
    /// The backward error of the last answer that was not the start itself.
    pub accuracy: f64,
    /// The work of the last solve, with its test.
    pub last_work: Option<f64>,
    /// The solves so far with the present values of N.
    pub solves: usize,
    /// The work of the last attempt that solved the problem from a start, other than a trial.
    pub work_from_start: f64,
    /// How each method has done in its [trials](Entry::is_trial).
    trials: Vec<(Strategy, Record)>,
}

impl History {
    /// Whether to make this attempt. A trial that has failed is passed over for a number of solves
    /// that doubles each time.
    pub fn admits(&mut self, entry: &Entry) -> bool {
        if !entry.is_trial {
            return true;
        }
        let record = self.record(entry.algorithm.strategy());
        record.age();
        !record.is_passed_over()
    }

    /// Takes in the attempt that was `made` for an `entry`. A trial that `was_slower` than the method
    /// after it counts as failed.
    pub fn note(&mut self, entry: &Entry, made: &Attempt, was_slower: bool) {
        // A slow iteration will be slow again, while pivots fail for one q and not for the next.
        let will_recur = made.strategy != Strategy::PrincipalPivoting;
        match made.outcome {
            _ if was_slower => self.record(made.strategy).lose(will_recur, true),
            Outcome::Ended(Status::Solved) if entry.is_trial => self.record(made.strategy).win(),
            Outcome::Ended(Status::Solved) if entry.takes_start => self.work_from_start = made.work,
            Outcome::Ended(_) => {}
            _ if entry.is_trial => self.record(made.strategy).lose(will_recur, true),
            _ => {}
        }
    }

    fn record(&mut self, strategy: Strategy) -> &mut Record {
        let known = self.trials.iter().position(|trial| trial.0 == strategy);
        let place = known.unwrap_or_else(|| {
            self.trials.push((strategy, Record::default()));
            self.trials.len() - 1
        });
        &mut self.trials[place].1
    }
}
