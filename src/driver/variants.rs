//! Makes the [`Variant`] that an attempt asks for, if the problem has it.

use super::monitor::Monitor;
use super::prepared::Workspace;
use crate::presolve::{Relaxation, Variant};

/// The variants of one run. Attempts in a row on one variant share its workspace.
pub(super) struct Variants<'a> {
    whole: &'a mut Workspace,
    /// The variant that was last asked for, and its workspace if it is a relaxation that exists.
    last: Variant,
    relaxed: Option<Workspace>,
}

impl<'a> Variants<'a> {
    pub fn new(whole: &'a mut Workspace) -> Self {
        Self {
            whole,
            last: Variant::Whole,
            relaxed: None,
        }
    }

    pub fn workspace(&mut self, variant: Variant, monitor: &Monitor<'_>) -> Option<&mut Workspace> {
        if variant != self.last {
            self.last = variant;
            self.relaxed = relax(variant, monitor).map(Workspace::relaxed);
        }
        if variant == Variant::Whole {
            Some(self.whole)
        } else {
            self.relaxed.as_mut()
        }
    }
}

fn relax(variant: Variant, monitor: &Monitor<'_>) -> Option<Relaxation> {
    let problem = monitor.problem;
    match variant {
        // These others are problems in their own right, and have plans of their own.
        Variant::Whole
        | Variant::Presolved
        | Variant::Part
        | Variant::WithoutBorder
        | Variant::WithoutOpposing
        | Variant::Condensed => None,
        Variant::WithoutIdle => Relaxation::without_idle(problem),
        Variant::SlightRows => Relaxation::of_slight_rows(problem),
        Variant::DoubtfulRows => Relaxation::keeping(problem, &monitor.rows_below_rounding()?),
        Variant::LoopRows => Relaxation::keeping(problem, monitor.loop_rows()?),
        Variant::Eased => Relaxation::eased(problem, monitor.settings.absolute_tolerance),
        // No plan asks for it.
        Variant::Correction => None,
    }
}
