//! PRISM's `.srew` (`state reward`) and `.trew` (`state [choice] successor reward`).

use super::counts::Counts;
use super::lines::Lines;
use super::tra::Transitions;
use super::words::{self, Words, miscount};
use crate::io::error::Fault;

/// Adds the reward of each state to all its choices in `sums`.
pub(super) fn add_state_rewards(
    lines: &mut Lines,
    tra: &Transitions,
    sums: &mut [f64],
) -> Result<(), Fault> {
    let states = tra.model.states();
    let rewards = read_rewards(lines, (states, None), states, |line| {
        words::state(line.required("state")?, states)
    })?;
    for (state, reward) in rewards.into_iter().enumerate() {
        for choice in tra.model.choices(state) {
            sums[choice] += reward.unwrap_or(0.0);
        }
    }
    Ok(())
}

/// Adds the reward of each transition, times its probability, to its choice in `sums`.
pub(super) fn add_transition_rewards(
    lines: &mut Lines,
    tra: &Transitions,
    sums: &mut [f64],
) -> Result<(), Fault> {
    let moves = tra.model.moves();
    let shape = (tra.counts.states, tra.counts.choices);
    let rewards = read_rewards(lines, shape, moves.values.len(), |line| {
        let (state, position, successor) = tra.counts.transition(line)?;
        let find = |choice| {
            let span = moves.span(choice);
            let offset = moves.columns[span.clone()].binary_search(&(successor as u32));
            Some(span.start + offset.ok()?)
        };
        tra.model.choices(state).nth(position).and_then(find).ok_or_else(|| {
            format!("the model has no transition from state {state}, choice {position} to state {successor}")
        })
    })?;
    for (choice, sum) in sums.iter_mut().enumerate() {
        for entry in moves.span(choice) {
            *sum += moves.values[entry] * rewards[entry].unwrap_or(0.0);
        }
    }
    Ok(())
}

/// The reward in each of `places` places. The file must declare the states and choices in `shape`,
/// and `locate` reads the place from the start of a line.
fn read_rewards(
    lines: &mut Lines,
    shape: (usize, Option<usize>),
    places: usize,
    locate: impl Fn(&mut Words<'_>) -> Result<usize, String>,
) -> Result<Vec<Option<f64>>, Fault> {
    if !lines.advance_to_data(b"#")? {
        return Err(lines.fault("the file ends before its line of counts"));
    }
    let counts = Counts::parse(lines.text()).map_err(|cause| lines.fault(cause))?;
    if (counts.states, counts.choices) != shape {
        return Err(lines.fault(format!(
            "the file declares {}, but for this model it must declare {}",
            describe((counts.states, counts.choices)),
            describe(shape)
        )));
    }
    let mut rewards = Vec::new();
    rewards.try_reserve_exact(places)?;
    rewards.resize(places, None);
    let mut found = 0;
    while lines.advance_to_data(b"#")? {
        found += 1;
        if found > counts.entries {
            break;
        }
        let mut line = Words(lines.text());
        locate(&mut line)
            .and_then(|place| store(&mut line, &mut rewards[place]))
            .map_err(|cause| lines.fault(cause))?;
    }
    if found != counts.entries {
        return Err(lines.fault(miscount("rewards", found, counts.entries)));
    }
    Ok(rewards)
}

/// Reads the reward that ends a line. A line may be repeated, as the transition may be, but not
/// contradicted.
fn store(line: &mut Words<'_>, place: &mut Option<f64>) -> Result<(), String> {
    let reward = words::real(line.required("reward")?)?;
    line.end()?;
    match place.replace(reward) {
        Some(earlier) if earlier != reward => Err(format!(
            "the reward {reward} contradicts the {earlier} of an earlier line"
        )),
        _ => Ok(()),
    }
}

fn describe((states, choices): (usize, Option<usize>)) -> String {
    match choices {
        Some(choices) => format!("{states} states and {choices} choices"),
        None => format!("{states} states and no choices"),
    }
}
