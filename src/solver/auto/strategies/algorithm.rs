//! What every strategy implements.

use crate::solver::auto::stage::Stage;
use crate::solver::auto::tools::Tools;
use crate::solver::flow::{Flow, Stall};
use crate::solver::status::Strategy;

pub(in crate::solver::auto) trait Algorithm {
    /// The name in reports.
    fn strategy(&self) -> Strategy;

    /// Works on the stage's problem and submits points to the stage. A solution, a limit or the end
    /// of the budget comes back from the stage as an `Err`, to be passed on by `?`. `Ok` says why
    /// the strategy gave up by itself.
    fn run(&self, stage: &mut Stage<'_, '_>, tools: &mut Tools) -> Flow<Stall>;
}
