//! The second stage: the greatest expected gain of the end component in which a path remains.

use super::quotient::{NodeValues, Quotient};
use super::run::Run;
use crate::driver::SolveError;
use crate::graph::EndComponents;
use crate::status::Status;

/// Policy iteration on the gains has mostly ended after so many steps, unless it follows rounding.
const STEPS_WITHOUT_COST: usize = 20;

/// The cost of a jump over the best gain: ten times the margin by which an action must be better.
const JUMP_COST: f64 = 1e-14;

/// Sets the gain of every state, given the `own_gains` of the `components`. Marks the actions by
/// which a best policy leaves a component or a state outside them, unless all policies are as good.
pub(super) fn solve(
    run: &mut Run<'_>,
    components: &EndComponents,
    own_gains: &[f64],
) -> Result<Vec<bool>, SolveError> {
    let mut exits = vec![false; run.mdp.rewards.len()];
    if let [first, others @ ..] = own_gains
        && others.iter().all(|gain| gain == first)
    {
        run.gain.fill(*first);
        return Ok(exits);
    }
    let quotient = Quotient::new(run.mdp, components.iter());
    let found = best_exits(run, &quotient, own_gains)?;
    for (state, gain) in run.gain.iter_mut().enumerate() {
        let node = quotient.node(state);
        match found.exits[node] {
            Some(action) => {
                *gain = found.values[node];
                exits[action] = true;
            }
            None => *gain = own_gains[node],
        }
    }
    Ok(exits)
}

/// Nothing keeps a policy from wandering for 10²⁰ steps on a plateau of equal values, and rounding
/// can lead to one whose equations cannot be solved. So if policy iteration does not end soon, each
/// jump is given a cost near rounding. The policy that is then best is evaluated without it.
fn best_exits(
    run: &mut Run<'_>,
    quotient: &Quotient<'_>,
    own_gains: &[f64],
) -> Result<NodeValues, SolveError> {
    let remaining = |node: usize| own_gains[node];
    let mut brief = run.inner_settings();
    brief.max_iterations = brief.max_iterations.min(STEPS_WITHOUT_COST);
    let free = quotient.solve(|_, _| Some(0.0), remaining, &brief)?;
    run.ledger.add(&free.report);
    if free.status == Status::Solved {
        return Ok(free);
    }
    let best_gain = own_gains.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let cost = |state, action| Some(-JUMP_COST * best_gain.abs() * quotient.leaving(state, action));
    let costly = quotient.solve(cost, remaining, &run.inner_settings())?;
    run.take(&costly);
    let is_taken = |state, action| costly.exits[quotient.node(state)] == Some(action);
    let taken = |state, action| is_taken(state, action).then_some(0.0);
    let evaluated = quotient.solve(taken, remaining, &run.inner_settings())?;
    run.take(&evaluated);
    Ok(evaluated)
}
