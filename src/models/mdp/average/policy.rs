//! The gain that the policy itself earns, outside the end components in which it remains.
//!
//! The optimality equations test each step, and a policy that circles may repeat a tiny loss until
//! all is lost. For any vector g, the policy's gain less g is the expected total of `P g − g` along
//! its path, plus that difference where it ends. The terms are small, so a backward error in their
//! total is too.

use super::quotient::Quotient;
use super::run::Run;
use crate::driver::SolveError;
use crate::status::Status;
use crate::verify::Equations;

/// What the policy earns more than the gain, from each state and over its scale. `own_gains` are
/// those of the merged nodes of the `quotient`. It is infinite where it was not found.
pub(super) fn surplus(
    run: &mut Run<'_>,
    equations: &Equations<'_>,
    (quotient, own_gains): (&Quotient<'_>, &[f64]),
) -> Result<Vec<f64>, SolveError> {
    let states = 0..run.mdp.states();
    let mut at_end = own_gains.to_vec();
    for state in states.clone() {
        let node = quotient.node(state);
        if quotient.is_merged(node) {
            at_end[node] = own_gains[node] - run.gain[state];
        }
    }
    let change = |state: usize, action: usize| {
        let is_taken = run.policy[state] == action && !quotient.is_merged(quotient.node(state));
        is_taken.then(|| equations.gain_row(state, action).change)
    };
    let mut changes = states
        .clone()
        .filter_map(|state| change(state, run.policy[state]));
    if changes.all(|change| change == 0.0) && at_end.iter().all(|&end| end == 0.0) {
        return Ok(vec![0.0; states.len()]);
    }
    let totals = quotient.solve(change, |node| at_end[node], &run.inner_settings())?;
    run.take(&totals);
    let relative = |state: usize| match totals.values[quotient.node(state)] {
        _ if totals.status != Status::Solved => f64::INFINITY,
        total if total.abs() <= run.settings.absolute_tolerance => 0.0,
        total => total / equations.gain_row(state, run.policy[state]).least_scale(),
    };
    Ok(states.map(relative).collect())
}
