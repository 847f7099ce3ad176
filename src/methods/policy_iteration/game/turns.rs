//! Decides when the maximiser may change its moves, and when the steps are over.
//!
//! If it does so in every step, the steps are Newton's. They are fast near the solution, but may
//! cycle. If it waits for the minimiser's best reply, they are Hoffman and Karp's: the values of
//! those replies rise, so no strategy recurs. Here it waits until the minimiser's residual is below
//! a *threshold*. That is a share of the maximiser's own last residual, and at most half the last
//! threshold. So the steps are Newton's while they reduce the residual fast enough. And since the
//! residuals of the finitely many pairs of strategies have a least positive value, they become
//! Hoffman and Karp's unless they end before.

use crate::methods::control::Controller;
use crate::methods::policy_iteration::evaluate::Exactness;
use crate::methods::policy_iteration::options::Options;
use crate::methods::policy_iteration::progress::{Record, is_final};
use crate::methods::policy_iteration::sweep::SweepReport;

pub(super) struct Turns<'a> {
    options: &'a Options,
    /// Whether the evaluations are accurate, on which Hoffman and Karp's argument rests. They are where
    /// a strategy may hardly ever end the game, and once the steps have ceased to make progress.
    is_careful: bool,
    /// The threshold for the 1-norm of the minimiser's residual.
    threshold: f64,
    /// The progress of the steps since the maximiser's last turn, in which the values fall.
    replies: (Controller, Record),
    /// That of the maximiser's turns. The values rise between those that follow a best reply.
    moves: (Controller, Record),
    is_best_reply: bool,
    forcing: f64,
}

impl<'a> Turns<'a> {
    pub fn new(options: &'a Options, has_free_loops: bool) -> Self {
        let fresh = || (Controller::new(options.control), Record::default());
        let mut turns = Self {
            options,
            is_careful: has_free_loops,
            threshold: f64::INFINITY,
            replies: fresh(),
            moves: fresh(),
            is_best_reply: false,
            forcing: 0.0,
        };
        turns.improved(1.0, 1, 1);
        turns
    }

    /// The forcing term of the next evaluation.
    pub fn forcing(&self) -> f64 {
        self.forcing
    }

    pub fn go_on(&self) -> bool {
        self.replies.0.goes_on() && self.moves.0.goes_on()
    }

    /// Takes in the minimiser's sweep after an evaluation, which has left these `values`. Returns
    /// whether it is the maximiser's turn.
    pub fn maximiser_moves(
        &mut self,
        values: &[f64],
        exactness: Exactness,
        report: SweepReport,
    ) -> bool {
        let (control, lowest) = &mut self.replies;
        let has_fallen = lowest.compare(values.iter().map(|value| -value)).is_gt();
        control.observe(report.error, has_fallen && exactness != Exactness::Failed);
        self.is_best_reply = is_final(control, exactness, report)
            || exactness == Exactness::Exact && report.changes == 0;
        self.is_best_reply || report.total <= self.threshold
    }

    /// Takes in the maximiser's sweep, which with the minimiser's has made so many `changes`.
    /// Returns whether the `values` are final.
    pub fn are_over(
        &mut self,
        values: &[f64],
        exactness: Exactness,
        changes: usize,
        report: SweepReport,
    ) -> bool {
        let share = self.options.game.residual_share;
        self.threshold = (share * report.total).min(self.threshold / 2.0);
        self.replies = (Controller::new(self.options.control), Record::default());
        let (control, highest) = &mut self.moves;
        let has_advanced = !self.is_best_reply || highest.compare(values.iter().copied()).is_gt();
        control.observe(report.error, has_advanced);
        is_final(control, exactness, SweepReport { changes, ..report })
    }

    /// Takes in the sweeps of a step, which found this `error` and made so many `changes` among `n`
    /// decisions.
    pub fn improved(&mut self, error: f64, changes: usize, n: usize) {
        let idle = self.replies.0.idle().max(self.moves.0.idle());
        self.is_careful |= idle >= self.options.safeguard.patience;
        let most = match self.is_careful {
            true => self.options.safeguard.forcing,
            false => self.options.control.loose_forcing,
        };
        self.forcing = self.moves.0.next_forcing(error, changes, n).min(most);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(total: f64) -> SweepReport {
        SweepReport {
            error: 0.1,
            total,
            changes: 1,
            released: false,
        }
    }

    /// Whether the minimiser's `residual` is small enough after the maximiser has had these.
    fn ends_the_reply(of_maximiser: &[f64], residual: f64) -> bool {
        let options = Options::default();
        let mut turns = Turns::new(&options, false);
        for &total in of_maximiser {
            assert!(!turns.are_over(&[0.0], Exactness::Exact, 1, report(total)));
        }
        turns.maximiser_moves(&[0.0], Exactness::Exact, report(residual))
    }

    #[test]
    fn the_maximiser_waits_for_a_share_of_its_residual() {
        assert!(ends_the_reply(&[], 1e9));
        assert!(ends_the_reply(&[100.0, 10.0], 0.9) && !ends_the_reply(&[100.0, 10.0], 1.1));
    }

    #[test]
    fn idle_steps_lead_to_accurate_evaluations() {
        let forcing_after = |steps: usize| {
            let options = Options::default();
            let mut turns = Turns::new(&options, false);
            for _ in 0..steps {
                turns.maximiser_moves(&[1.0], Exactness::Inexact, report(1.0));
                turns.improved(0.1, 1, 1);
            }
            turns.forcing()
        };
        assert!(forcing_after(4) > 1e-2 && forcing_after(5) <= 1e-8);
    }

    #[test]
    fn the_threshold_falls_even_if_that_residual_does_not() {
        assert!(ends_the_reply(&[10.0; 3], 0.24) && !ends_the_reply(&[10.0; 3], 0.26));
    }
}
