//! The long-run average reward of any finite process.
//!
//! Every path ends in an end component, so three problems are solved in turn:
//!
//! 1. [`components`]: each maximal end component on its own, by policy iteration.
//! 2. [`gain`]: which of them to remain in.
//! 3. [`bias`]: the best way there.
//!
//! The last two are problems of total reward on a [`quotient`]. The answer is then tested, and
//! so is the gain that its [`policy`] earns.

mod bias;
mod components;
mod gain;
mod policy;
mod quotient;
mod run;

use super::solution::MdpSolution;
use crate::driver::{Ledger, Settings, SolveError, on_threads};
use crate::graph::{ActionGraph, EndComponents};
use crate::parallel;
use crate::problem::{Mdp, check_room};
use crate::status::Status;
use crate::verify::RewardSizes;
use run::Run;

/// Finds the gain of `mdp`, whose probabilities add up to 1, with a bias and a policy.
pub(super) fn solve(mdp: Mdp<'_>, settings: &Settings) -> Result<MdpSolution, SolveError> {
    settings.validate()?;
    let mut ledger = Ledger::new(settings);
    let job = || {
        let (rows, entries) = (mdp.rewards.len(), mdp.transitions.values.len());
        check_room(rows, entries)?;
        ledger.reserve(rows, entries);
        let stop = &ledger.usage.stop;
        let graph = ActionGraph::new(mdp.starts, mdp.transitions);
        let (components, sizes) = parallel::join(
            move || graph.maximal_end_components(stop),
            || RewardSizes::of(mdp),
        );
        let mut run = Run::new(mdp, sizes, settings, ledger);
        match components {
            Ok(components) => run_stages(&mut run, &components)?,
            Err(stopped) => run.limit = Some(Status::after(stopped)),
        }
        Ok(run.conclude())
    };
    let size = mdp.transitions.values.len();
    on_threads(settings, size, job)?
}

fn run_stages(run: &mut Run<'_>, components: &EndComponents) -> Result<(), SolveError> {
    let own_gains = match components::solve(run, components) {
        Ok(gains) => gains,
        Err(status) => {
            run.limit = Some(status);
            return Ok(());
        }
    };
    if components.is_everything() || own_gains.is_empty() {
        return Ok(());
    }
    let exits = gain::solve(run, components, &own_gains)?;
    if run.limit.is_some() {
        return Ok(());
    }
    bias::solve(run, (components, &own_gains), &exits)
}
