//! Decides how exactly to solve each step, and when the steps have stopped paying.

use super::choice::Survey;

/// How long to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::solver::auto) enum Effort {
    /// The matrix is dominant: go on while there is any progress.
    Full,
    /// From the answer to a nearby problem.
    Warm,
    /// From a smoothed point: go on while the changes keep about halving.
    Finish,
}

/// While many choices still change, a solve this rough shows the next ones just as well.
const ROUGH: f64 = 0.05;

pub(super) struct Progress {
    effort: Effort,
    is_mesh: bool,
    /// The error to reach.
    pub aim: f64,
    /// The relative residual that the next solve needs.
    pub forcing: f64,
    /// The last step's outcome.
    error: f64,
    changes: usize,
    /// The marks that a step must clearly beat, and the steps in a row that did not.
    fewest: f64,
    least_error: f64,
    idle: usize,
    share: f64,
}

impl Progress {
    pub fn new(effort: Effort, is_mesh: bool, aim: f64) -> Self {
        let forcing = if effort == Effort::Finish { 1e-8 } else { ROUGH };
        let (fewest, least_error) = (f64::INFINITY, f64::INFINITY);
        Self { effort, is_mesh, aim, forcing, error: 1.0, changes: 0, fewest, least_error, idle: 0, share: 1.0 }
    }

    pub fn is_idle(&self) -> bool {
        self.idle > 0
    }

    /// Whether the next solve is meant to reach the aim.
    pub fn is_closing(&self) -> bool {
        self.forcing * self.error <= self.aim
    }

    /// How boldly to move the free boundary of a mesh. It fades if the steps stall, because plain
    /// steps converge on any M-matrix.
    pub fn front_share(&self) -> Option<f64> {
        (self.is_mesh && self.share > 0.1).then_some(self.share)
    }

    /// Takes in the last step's outcome for `n` blocks, and returns whether to take another.
    pub fn update(&mut self, Survey { error, changes }: Survey, n: usize) -> bool {
        let (patience, ratio) = match self.effort {
            Effort::Full => (12, 0.9),
            Effort::Warm => (3, 0.7),
            Effort::Finish => (1, 0.6),
        };
        let (fewer, closer) = (changes > 0 && changes as f64 <= ratio * self.fewest, error < 0.25 * self.least_error);
        self.fewest = if fewer { changes as f64 } else { self.fewest };
        self.least_error = if closer { error } else { self.least_error };
        self.idle = if fewer || closer { 0 } else { self.idle + 1 };
        self.share *= if self.idle > 1 { 0.5 } else { 1.0 };

        // If the error fell as far as the solve promised, the changes are mere ties.
        let predicted = !self.is_mesh && error < 4.0 * self.forcing * self.error;
        let rough = if predicted { self.forcing * self.forcing } else { ROUGH }
            .min((10.0 * changes as f64 / n as f64).max(1e-3));
        let exact = (0.3 * self.aim / error).min(ROUGH);
        // At the rate that the changes fall, the next step should leave none.
        let is_last = 2 * changes * changes <= self.changes;
        if self.effort != Effort::Finish {
            self.forcing = if is_last || rough < 30.0 * exact { exact } else { rough };
        }
        (self.error, self.changes) = (error, changes);
        self.idle < patience && (self.idle < 2 || changes > 0) && error.is_finite()
    }
}
