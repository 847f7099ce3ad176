//! The interior-point method on the problem itself.

use super::algorithm::Algorithm;
use crate::solver::auto::interior::{self, Start};
use crate::solver::auto::stage::Stage;
use crate::solver::auto::tools::Tools;
use crate::solver::flow::{Flow, Stall};
use crate::solver::status::Strategy;

/// Which [`Start`] to take.
pub(in crate::solver::auto) enum Barrier {
    Near,
    Far,
    Tethered,
    Sharp,
    Lifted,
}

impl Algorithm for Barrier {
    fn strategy(&self) -> Strategy {
        Strategy::Barrier
    }

    fn run(&self, stage: &mut Stage<'_, '_>, tools: &mut Tools) -> Flow<Stall> {
        let start = match self {
            Self::Near => Start::Near(tools.newton().regularity(stage)?),
            Self::Sharp => Start::Sharp,
            Self::Lifted => Start::Lifted,
            Self::Far => Start::Far,
            Self::Tethered => Start::Tethered,
        };
        interior::follow(stage, tools, start)
    }
}
