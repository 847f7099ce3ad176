//! The third stage: the greatest total of `r − g`, by the actions that keep the gain g, until a
//! path reaches an end component whose own gain is g. The bias of such a component changes by a
//! constant.

use super::policy;
use super::quotient::Quotient;
use super::run::Run;
use crate::driver::SolveError;
use crate::graph::EndComponents;
use crate::sparse::max_abs;
use crate::verify::{Equations, GAIN_ALLOWANCE, GAIN_TIE};

/// Gains count as equal within this share of what the test allows, which is still above the error
/// of linear solves.
const EQUAL_SHARE: f64 = 0.1;

/// Once the bias holds a multiple of the gain, actions within this share may be taken too. That
/// multiple also enlarges the small losses of the actions that counted as ties.
const NEAR_SHARE: f64 = 0.5;

/// The bias is corrected at most so many times. Once is enough but for near ties and rounding.
const MOST_CORRECTIONS: usize = 8;

/// A sum below this share of its terms has lost more digits than the test allows.
const CANCELLED: f64 = 1e-3;

/// The rounding of a gain, over its scale.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The bias is sought at most so many times, each without more of the actions that lose gain.
const MOST_ROUNDS: usize = 8;

/// Finds a bias with which the answer passes the test, and sets the policy outside the components
/// in which it remains. `exits` marks actions that are known to keep the gain.
pub(super) fn solve(
    run: &mut Run<'_>,
    (components, own_gains): (&EndComponents, &[f64]),
    exits: &[bool],
) -> Result<(), SolveError> {
    let gain = run.gain.clone();
    let equations = Equations::new(run.mdp, &gain, run.sizes, run.settings.absolute_tolerance);
    let remains = |(states, own): &(&[u32], &f64)| {
        let gain = gain[states[0] as usize];
        gain - **own <= EQUAL_SHARE * tie(run) * run.sizes.least_scale(gain)
    };
    let (remaining, own_gains): (Vec<_>, Vec<f64>) =
        components.iter().zip(own_gains).filter(remains).unzip();
    let quotient = Quotient::new(run.mdp, remaining.into_iter());
    let (first, within_components) = (run.bias.clone(), run.policy_error);
    let mut keeps_gain: Vec<Option<bool>> = exits.iter().map(|&is| is.then_some(true)).collect();
    for _ in 0..MOST_ROUNDS {
        run.bias.clone_from(&first);
        (run.multiple_of_gain, run.residual) = (0.0, None);
        correct(run, &equations, &quotient, &keeps_gain)?;
        if run.limit.is_some() {
            break;
        }
        let surplus = policy::surplus(run, &equations, (&quotient, &own_gains))?;
        run.policy_error = within_components.max(max_abs(&surplus));
        if !exclude_losses(run, &equations, &surplus, &mut keeps_gain) {
            break;
        }
    }
    Ok(())
}

/// The share of the gain within which the test takes two gains for equal.
fn tie(run: &Run<'_>) -> f64 {
    GAIN_TIE.min(GAIN_ALLOWANCE * run.settings.tolerance)
}

/// Marks the near ties that the policy takes in states where its `surplus` shows a loss. Those that
/// are ties to rounding are marked only if there are no others. Returns whether any was.
fn exclude_losses(
    run: &Run<'_>,
    equations: &Equations<'_>,
    surplus: &[f64],
    keeps_gain: &mut [Option<bool>],
) -> bool {
    let losing = (0..surplus.len()).filter(|&state| surplus[state] < -tie(run));
    [ROUNDING, 0.0].into_iter().any(|least_loss| {
        let mut has_marked = false;
        for (state, action) in losing.clone().map(|state| (state, run.policy[state])) {
            let row = equations.gain_row(state, action);
            if keeps_gain[action].is_none() && -row.change > least_loss * row.least_scale() {
                keeps_gain[action] = Some(false);
                has_marked = true;
            }
        }
        has_marked
    })
}

/// Corrects the bias and the policy until they meet the optimality equations. For some actions it
/// is `known` whether they keep the gain.
fn correct(
    run: &mut Run<'_>,
    equations: &Equations<'_>,
    quotient: &Quotient<'_>,
    known: &[Option<bool>],
) -> Result<(), SolveError> {
    let (settings, allowed, gain) = (run.settings, tie(run), run.gain.clone());
    let mut bias = Bias::new(run, quotient);
    // A larger bias loosens the test, and so could hide the error of a stage that has stalled.
    let has_stalled = run.stall.is_some();
    for _ in 0..MOST_CORRECTIONS {
        let keeps_gain = |state, action: usize| {
            let row = equations.gain_row(state, action);
            // An action is repeated until it leaves, so its loss is that of a step over that
            // chance.
            let share = if run.multiple_of_gain > 0.0 {
                NEAR_SHARE
            } else {
                EQUAL_SHARE * quotient.leaving(state, action)
            };
            known[action].unwrap_or(-row.change <= share * allowed * row.least_scale())
        };
        let residual = |state, action| {
            keeps_gain(state, action).then(|| equations.bias_row(state, action, &run.bias))
        };
        let found = quotient.solve(residual, |_| 0.0, &run.inner_settings())?;
        run.take(&found);
        bias.add(run, |state| found.values[quotient.node(state)]);
        for (state, taken) in run.policy.iter_mut().enumerate() {
            let node = quotient.node(state);
            if let Some(action) = found.exits[node].filter(|_| !quotient.is_merged(node)) {
                *taken = action;
            }
        }
        let residual = equations.residual(&run.bias, &run.policy);
        if residual.backward <= settings.tolerance || run.limit.is_some() || has_stalled {
            run.residual = Some(residual);
            break;
        }
        if let Some((multiple, state)) = multiple_for_near_ties(run, equations) {
            // Less a constant, so that the bias keeps its digits where the multiple is needed.
            bias.add(run, |other| multiple * (gain[other] - gain[state]));
            run.multiple_of_gain += multiple;
        }
        bias.avoid_cancellation(run, quotient);
    }
    Ok(())
}

/// The bias as the sum of that within a merged component and of an offset. Offsets that are large
/// and then cancel thus leave no rounding in a component, which no later correction would reach.
struct Bias {
    within: Vec<f64>,
    offsets: Vec<f64>,
}

impl Bias {
    /// Starts from the bias of the `run` in the merged components, and from 0 elsewhere.
    fn new(run: &mut Run<'_>, quotient: &Quotient<'_>) -> Self {
        for (state, bias) in run.bias.iter_mut().enumerate() {
            if !quotient.is_merged(quotient.node(state)) {
                *bias = 0.0;
            }
        }
        Self {
            within: run.bias.clone(),
            offsets: vec![0.0; run.bias.len()],
        }
    }

    /// Raises each merged component in which the offset cancels the bias of some state, as after a
    /// huge penalty. Any higher offset meets the equations too, once the other states have
    /// followed.
    fn avoid_cancellation(&mut self, run: &mut Run<'_>, quotient: &Quotient<'_>) {
        let mut raise = vec![0.0; run.bias.len()];
        for (state, offset) in self.offsets.iter().enumerate() {
            if run.bias[state].abs() < CANCELLED * offset.abs() {
                raise[quotient.node(state)] = 0.5 * offset.abs();
            }
        }
        self.add(run, |state| raise[quotient.node(state)]);
    }

    /// Adds a `change` to the offset of each state, and sets the bias of the `run`.
    fn add(&mut self, run: &mut Run<'_>, change: impl Fn(usize) -> f64) {
        for (state, offset) in self.offsets.iter_mut().enumerate() {
            *offset += change(state);
            run.bias[state] = self.within[state] + *offset;
        }
    }
}

/// An action that loses very little gain is a tie to the test, but to take it again and again would
/// lose much. Adding M g to the bias lowers its row by M times that loss, and leaves the rows that
/// keep the gain. Returns twice the least M that all such rows need, with the state that sets it.
fn multiple_for_near_ties(run: &Run<'_>, equations: &Equations<'_>) -> Option<(f64, usize)> {
    let mut greatest = None;
    for state in 0..run.mdp.states() {
        for action in run
            .mdp
            .actions(state)
            .filter(|&action| action != run.policy[state])
        {
            let loss = -equations.gain_row(state, action).change;
            let error = equations
                .of_action(state, action, &run.bias, false)
                .backward;
            let needed = 2.0 * equations.bias_row(state, action, &run.bias) / loss;
            let is_needed = loss > 0.0 && error > run.settings.tolerance && needed.is_finite();
            if is_needed && needed > greatest.map_or(0.0, |(multiple, _)| multiple) {
                greatest = Some((needed, state));
            }
        }
    }
    greatest
}
