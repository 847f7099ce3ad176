//! Storm's `.drn`: each `state` line is followed by its `action`s, and each of those by its
//! successors.

use std::ffi::OsStr;

use super::drn_header::{COMMENT, Header};
use super::kind::{INTERVALS, Kind, refusal};
use super::lines::Lines;
use super::names::Names;
use super::words::{self, Words, miscount};
use crate::io::error::{Fault, quote};
use crate::models::{MarkovBuilder, MarkovModel};

/// What Storm calls an action without a name when others have one. Else it numbers them.
const UNNAMED: &[u8] = b"__NOLABEL__";

/// The model, and for each choice the sum of the named reward models.
pub(super) fn parse(
    lines: &mut Lines,
    wanted: &[&OsStr],
) -> Result<(MarkovModel, Vec<f64>), Fault> {
    let header = Header::read(lines)?;
    let mut body = Body {
        wanted,
        weights: None,
        builder: MarkovBuilder::new(header.states),
        header,
        actions: Names::default(),
        label_names: Names::default(),
        labelled: Vec::new(),
        rewards: Vec::new(),
        row: Vec::new(),
    };
    lines.advance_to_data(COMMENT)?;
    for state in 0..body.header.states {
        body.read_state(lines, state)?;
    }
    if !lines.text().is_empty() {
        let states = body.header.states;
        return Err(lines.fault(miscount("states", states + 1, states)));
    }
    body.header.reward_weights(wanted)?;
    let mut model = body
        .builder
        .finish(body.actions.into_list())
        .map_err(Fault::new)?;
    let choices = model.stated_choice_count();
    if let Some(declared) = body.header.choices.filter(|&declared| declared != choices) {
        return Err(lines.fault(miscount("choices", choices, declared)));
    }
    for (name, states) in body.label_names.into_list().iter().zip(body.labelled) {
        model.add_label(name, &states).map_err(Fault::new)?;
    }
    Ok((model, body.rewards))
}

/// What has been read after `@model`. Each `read_` method starts on its first line and leaves the
/// cursor on the line after its last, which is empty at the end of the file.
struct Body<'a> {
    header: Header,
    wanted: &'a [&'a OsStr],
    /// How often each reward model counts, once the first list of rewards has shown their number.
    weights: Option<Vec<f64>>,
    builder: MarkovBuilder,
    actions: Names,
    label_names: Names,
    /// The states of each label.
    labelled: Vec<Vec<usize>>,
    /// The reward of each choice.
    rewards: Vec<f64>,
    row: Vec<(usize, f64)>,
}

impl Body<'_> {
    fn read_state(&mut self, lines: &mut Lines, state: usize) -> Result<(), Fault> {
        let state_line = lines.number();
        let reward = self
            .parse_state(lines.text(), state)
            .map_err(|cause| lines.fault(cause))?;
        lines.advance_to_data(COMMENT)?;
        let mut choices = 0;
        while lines.text().starts_with(b"action") {
            if choices > 0 && self.header.kind == Some(Kind::Dtmc) {
                return Err(lines.fault(format!("state {state} of a DTMC has a second action")));
            }
            self.read_choice(lines, state, reward)?;
            choices += 1;
        }
        if choices > 0 {
            return Ok(());
        }
        // Only a count of the choices tells a deadlock from a file that is cut short.
        let next = lines.text();
        if self.header.choices.is_none() || !(next.is_empty() || next.starts_with(b"state")) {
            let cause = format!("no action follows state {state}");
            return Err(Fault::at(state_line, cause));
        }
        self.rewards.try_reserve(1)?;
        self.rewards.push(reward);
        self.builder.push_deadlock(state).map_err(Fault::new)
    }

    fn read_choice(
        &mut self,
        lines: &mut Lines,
        state: usize,
        state_reward: f64,
    ) -> Result<(), Fault> {
        let action_line = lines.number();
        let (action, reward) = self
            .parse_action(lines.text())
            .map_err(|cause| lines.fault(cause))?;
        self.rewards.try_reserve(1)?;
        self.rewards.push(state_reward + reward);
        while lines.advance_to_data(COMMENT)? {
            let text = lines.text();
            if text.starts_with(b"action") || text.starts_with(b"state") {
                break;
            }
            let successor = self
                .parse_successor(text)
                .map_err(|cause| lines.fault(cause))?;
            self.row.try_reserve(1)?;
            self.row.push(successor);
        }
        self.builder
            .push_choice(state, action, &mut self.row)
            .map_err(|cause| Fault::at(action_line, cause))
    }

    /// Reads `state 3 [rewards] label "long label"`, notes the labels and gives the reward.
    fn parse_state(&mut self, text: &[u8], state: usize) -> Result<f64, String> {
        if text.is_empty() {
            return Err(miscount("states", state, self.header.states));
        }
        let mut line = Words(text);
        if line.next() != Some(b"state")
            || words::state(line.required("state")?, self.header.states)? != state
        {
            return Err(format!(
                "`state {state}` must come next, not {}",
                quote(text)
            ));
        }
        let reward = self.parse_rewards(&mut line)?;
        while let Some(name) = line.enclosed(b'"', b'"')?.or_else(|| line.next()) {
            let place = self.label_names.place(name) as usize;
            if place == self.labelled.len() {
                self.labelled.push(Vec::new());
            }
            self.labelled[place].push(state);
        }
        Ok(reward)
    }

    /// Reads `action name [rewards]`.
    fn parse_action(&mut self, text: &[u8]) -> Result<(Option<u32>, f64), String> {
        let mut line = Words(text);
        if line.next() != Some(b"action") || line.rest().starts_with(b"[") {
            return Err(format!(
                "{} is not of the form `action name [rewards]`",
                quote(text)
            ));
        }
        let name = match line.enclosed(b'"', b'"')? {
            Some(name) => name,
            None => line.required("name")?,
        };
        let reward = self.parse_rewards(&mut line)?;
        line.end()?;
        let is_named = name != UNNAMED && !name.iter().all(u8::is_ascii_digit);
        Ok((is_named.then(|| self.actions.place(name)), reward))
    }

    /// Reads `successor : probability`.
    fn parse_successor(&self, text: &[u8]) -> Result<(usize, f64), String> {
        let (successor, probability) = words::split(text, b':').ok_or_else(|| {
            format!(
                "{} is not of the form `successor : probability`",
                quote(text)
            )
        })?;
        Ok((
            words::state(successor, self.header.states)?,
            self.header.value(probability, words::probability)?,
        ))
    }

    /// The sum of the chosen rewards in a list like `[0, 1/2]`, or 0 if none comes next.
    fn parse_rewards(&mut self, line: &mut Words<'_>) -> Result<f64, String> {
        let list = line.enclosed(b'[', b']')?;
        let Some(list) = list.filter(|list| !list.trim_ascii().is_empty()) else {
            return Ok(0.0);
        };
        if list.contains(&b'[') {
            return Err(refusal(INTERVALS));
        }
        let rewards = list.split(|&byte| byte == b',');
        let count = rewards.clone().count();
        let weights = self.weights.get_or_insert_with(|| {
            self.header.expect_rewards(count);
            // A name that is not found is reported at the end, since no line is to blame.
            let weights = self.header.reward_weights(self.wanted);
            weights.unwrap_or_else(|_| vec![0.0; self.header.reward_count()])
        });
        if count != weights.len() {
            return Err(format!(
                "the line has {count} rewards, but `@reward_models` names {}",
                weights.len()
            ));
        }
        let mut sum = 0.0;
        for (word, weight) in rewards.zip(weights).filter(|(_, weight)| **weight > 0.0) {
            sum += *weight * self.header.value(word.trim_ascii(), words::real)?;
        }
        Ok(sum)
    }
}
