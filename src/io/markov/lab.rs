//! The labels of a `.lab` file.
//!
//! PRISM writes a line like `0="init" 1="goal"`, and then `state: number number ...`. Storm
//! declares the names between `#DECLARATION` and `#END`, and then writes `state name name ...`.

use std::collections::{BTreeMap, HashSet};

use super::lines::Lines;
use super::words::{self, Words};
use crate::io::error::{Fault, printable, quote};
use crate::io::limits::DIMENSION;

pub(super) const DECLARATION: &[u8] = b"#DECLARATION";
const END: &[u8] = b"#END";

pub(super) struct Label {
    pub name: String,
    pub states: Vec<usize>,
}

impl Label {
    fn new(name: &[u8]) -> Self {
        Self {
            name: printable(name),
            states: Vec::new(),
        }
    }
}

/// Reads the file of either tool, for a model with so many `states`.
pub(super) fn parse(lines: &mut Lines, states: usize) -> Result<Vec<Label>, Fault> {
    if lines.look_ahead()? && Words(lines.text()).next() == Some(DECLARATION) {
        return parse_storm(lines, states);
    }
    parse_section(lines, states)
}

fn parse_storm(lines: &mut Lines, states: usize) -> Result<Vec<Label>, Fault> {
    let mut labels = BTreeMap::new();
    'declaration: loop {
        if !lines.advance()? {
            return Err(lines.fault("the file ends before `#END`"));
        }
        for name in Words(lines.text()).filter(|&word| word != DECLARATION) {
            if name == END {
                break 'declaration;
            }
            labels.insert(name.to_vec(), Label::new(name));
        }
    }
    while lines.advance_to_data(b"#")? {
        let mut line = Words(lines.text());
        let state = words::state(line.next().unwrap_or_default(), states);
        let state = state.map_err(|cause| lines.fault(cause))?;
        for name in line {
            let undeclared = || lines.fault(format!("the label {} is not declared", quote(name)));
            labels
                .get_mut(name)
                .ok_or_else(undeclared)?
                .states
                .push(state);
        }
    }
    Ok(labels.into_values().collect())
}

/// Reads PRISM's labels, up to the end of their section.
pub(super) fn parse_section(lines: &mut Lines, states: usize) -> Result<Vec<Label>, Fault> {
    if !lines.advance_in_section()? {
        return Err(lines.fault("the labels end before their names"));
    }
    let mut labels = parse_names(lines.text()).map_err(|cause| lines.fault(cause))?;
    while lines.advance_in_section()? {
        parse_state(lines.text(), states, &mut labels).map_err(|cause| lines.fault(cause))?;
    }
    Ok(labels.into_values().collect())
}

/// The labels by their numbers, still on no state.
fn parse_names(text: &[u8]) -> Result<BTreeMap<usize, Label>, String> {
    let mut labels = BTreeMap::new();
    let mut names = HashSet::new();
    let mut line = Words(text);
    while !line.rest().is_empty() {
        let start = line.rest();
        let malformed = || format!("{} does not name a label, as 0=\"init\" does", quote(start));
        let (number, rest) = words::split(start, b'=').ok_or_else(malformed)?;
        let number = words::whole(number, "label", DIMENSION)?;
        line = Words(rest);
        let name = line.enclosed(b'"', b'"')?.ok_or_else(malformed)?;
        if !names.insert(name) || labels.insert(number, Label::new(name)).is_some() {
            return Err(format!(
                "label {number}, {}, repeats a number or a name",
                quote(name)
            ));
        }
    }
    Ok(labels)
}

fn parse_state(
    text: &[u8],
    states: usize,
    labels: &mut BTreeMap<usize, Label>,
) -> Result<(), String> {
    let (state, numbers) = words::split(text, b':')
        .ok_or_else(|| format!("{} is not of the form `state: labels`", quote(text)))?;
    let state = words::state(state, states)?;
    for word in Words(numbers) {
        let number = words::whole(word, "label", DIMENSION)?;
        let label = labels
            .get_mut(&number)
            .ok_or_else(|| format!("label {number} has no name"))?;
        label.states.push(state);
    }
    Ok(())
}
