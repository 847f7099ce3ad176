//! Gauss–Seidel sweeps of value iteration, which also improve the policy.

use std::ops::Range;

use super::greedy::greedy;
use super::options::Options;
use super::policy::{Decision, Policy};
use super::process::Process;
use crate::parallel::{self, PerPart};
use crate::sparse::{greatest, least, max_abs, part_size, sample};

/// The test for `solved` allows this many times less error beside ‖x‖∞ than beside a variable.
const LOCAL_ALLOWANCE: f64 = 1e3;

/// What a sweep found.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SweepReport {
    /// The largest change of a value over its size, which is about the backward error before it.
    pub error: f64,
    /// The sum of the magnitudes of the changes.
    pub total: f64,
    /// The states that changed their decision.
    pub changes: usize,
    /// Whether an upper bound ceased to be active.
    pub released: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    /// The direction in which most transitions lead to a state that has been swept already.
    pub fn upwind(process: &Process) -> Self {
        let transitions = process.transitions();
        let mut onward = 0.0;
        for state in sample(process.len()) {
            for (next, p) in process
                .actions(state)
                .flat_map(|action| transitions.row(action))
            {
                onward += p * (next as f64 - state as f64).signum();
            }
        }
        if onward > 0.0 {
            Self::Backward
        } else {
            Self::Forward
        }
    }

    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

#[derive(Default)]
pub(super) struct Sweeper {
    /// Each thread's share of the states is swept in a copy of the values, so it sees the old
    /// values of the other shares.
    copies: Vec<LocalCopy>,
    /// The states in a share, once that is known for the process.
    share: Option<usize>,
}

/// The values as one share sees them. Only those in its window are ever written, so the rest takes
/// no time and, on a large mesh, no memory.
#[derive(Default)]
struct LocalCopy {
    values: Vec<f64>,
    window: Option<Range<usize>>,
}

impl LocalCopy {
    /// Takes over those `values` that a sweep of `states` reads.
    fn renew(&mut self, process: &Process, states: &Range<usize>, values: &[f64]) {
        let window = self.window.get_or_insert_with(|| {
            let actions =
                process.starts[states.start] as usize..process.starts[states.end] as usize;
            process.transitions().column_range(actions, states)
        });
        parallel::set_length(&mut self.values, values.len());
        self.values[window.clone()].copy_from_slice(&values[window.clone()]);
    }
}

impl Sweeper {
    /// Prepares for another process.
    pub fn begin(&mut self) {
        self.share = None;
        for copy in &mut self.copies {
            copy.window = None;
        }
    }

    /// Gives each state in turn its greedy decision, and the value of that.
    pub fn sweep(
        &mut self,
        process: &Process,
        policy: &mut Policy,
        direction: Direction,
        options: &Options,
    ) -> SweepReport {
        let extreme = options.tie_break();
        self.sweep_by(
            process,
            policy,
            (direction, options),
            #[inline(always)]
            move |state, old, values| greedy(process, extreme, state, old, values),
        )
    }

    /// The same with the `update` of a state from its old decision and the values.
    pub fn sweep_by(
        &mut self,
        process: &Process,
        policy: &mut Policy,
        (direction, options): (Direction, &Options),
        update: impl Fn(usize, Decision, &[f64]) -> (Decision, f64) + Copy + Sync,
    ) -> SweepReport {
        let n = process.len();
        let sweep = Sweep {
            update,
            direction,
            norm: max_abs(&policy.values).max(f64::MIN_POSITIVE),
        };
        let share = *self.share.get_or_insert_with(|| {
            let (transitions, actions) = (process.transitions(), |state| process.actions(state));
            part_size(
                transitions,
                actions,
                transitions.values.len(),
                options.most_cut,
            )
        });
        if share >= n || process.is_nearly_acyclic {
            return sweep.over(0..n, &mut policy.decisions, &mut policy.values);
        }
        self.copies
            .resize_with(n.div_ceil(share), LocalCopy::default);
        let work = |states, (copy, decisions): (PerPart<'_, LocalCopy>, &mut [Decision])| {
            copy.0[0].renew(process, &states, &policy.values);
            sweep.over(states, decisions, &mut copy.0[0].values)
        };
        let merge = |a: SweepReport, b: SweepReport| SweepReport {
            error: a.error.max(b.error),
            total: a.total + b.total,
            changes: a.changes + b.changes,
            released: a.released || b.released,
        };
        let data = (PerPart(&mut self.copies), &mut policy.decisions[..]);
        let report = parallel::reduce_by(share, n, data, work, merge);
        parallel::reduce_by(
            share,
            n,
            &mut policy.values[..],
            |states, values| {
                values.copy_from_slice(&self.copies[states.start / share].values[states])
            },
            |(), ()| (),
        );
        report
    }
}

#[derive(Clone, Copy)]
struct Sweep<U> {
    update: U,
    direction: Direction,
    /// The largest magnitude of a value.
    norm: f64,
}

impl<U: Fn(usize, Decision, &[f64]) -> (Decision, f64)> Sweep<U> {
    /// Sweeps `states`, whose `decisions` are given. `values` has those of all states.
    fn over(
        self,
        states: Range<usize>,
        decisions: &mut [Decision],
        values: &mut [f64],
    ) -> SweepReport {
        let mut report = SweepReport::default();
        let floor = least(self.norm, 1.0);
        for k in 0..states.len() {
            let k = match self.direction {
                Direction::Forward => k,
                Direction::Backward => states.len() - 1 - k,
            };
            let state = states.start + k;
            let (decision, value) = (self.update)(state, decisions[k], values);
            let size = least(LOCAL_ALLOWANCE * greatest(value.abs(), floor), self.norm);
            let change = (value - values[state]).abs();
            report.error = greatest(change / size, report.error);
            report.total += change;
            report.changes += usize::from(decision != decisions[k]);
            report.released |= decisions[k].at_upper & !decision.at_upper;
            decisions[k] = decision;
            values[state] = value;
        }
        report
    }
}
