//! Looks for a Farkas certificate, by the interior-point method on a linear program.

mod feasibility;
mod sharpen;

use super::algorithm::Algorithm;
use crate::solver::auto::diagnosis::Diagnosis;
use crate::solver::auto::interior::{self, Start};
use crate::solver::auto::newton::Regularity;
use crate::solver::auto::stage::Stage;
use crate::solver::auto::tools::Tools;
use crate::solver::auto::view::View;
use crate::solver::flow::{Flow, Halt, Stall};
use crate::solver::status::Strategy;
use feasibility::Feasibility;

pub(in crate::solver::auto) struct Certificate;

impl Algorithm for Certificate {
    fn strategy(&self) -> Strategy {
        Strategy::Certificate
    }

    fn run(&self, stage: &mut Stage<'_, '_>, _: &mut Tools) -> Flow<Stall> {
        // Such a matrix may be singular to rounding, but it is known to have a solution.
        if stage.view.user.has_chained_dominance(0.0) {
            return Err(Halt::Unsuited("dominance proves that a solution exists"));
        }
        let feasibility = Feasibility::new(stage.view)
            .ok_or(Halt::Unsuited("the linear program would be too large"))?;
        let diagnosis = Diagnosis::new(&feasibility.auxiliary);
        let view = View::of(&feasibility.auxiliary, &diagnosis);
        let mut tools = Tools::new(stage.monitor.settings.backend);
        interior::follow(
            &mut stage.auxiliary(view, &feasibility),
            &mut tools,
            Start::Near(Regularity::Singular),
        )
    }
}
