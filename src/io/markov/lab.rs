//! PRISM's `.lab`: a line like `0="init" 1="goal"`, then `state: label label ...`.

use std::collections::{BTreeMap, HashSet};

use super::lines::Lines;
use super::words::{self, Words};
use crate::io::error::{Fault, quote};
use crate::io::limits::DIMENSION;
use crate::models::MarkovModel;

struct Label {
    name: String,
    states: Vec<usize>,
}

/// Puts the file's labels on `model`.
pub(super) fn parse(lines: &mut Lines, mut model: MarkovModel) -> Result<MarkovModel, Fault> {
    if !lines.advance_to_data(b"#")? {
        return Err(lines.fault("the file ends before the names of its labels"));
    }
    let mut labels = parse_names(lines.text()).map_err(|cause| lines.fault(cause))?;
    while lines.advance_to_data(b"#")? {
        parse_state(lines.text(), model.states(), &mut labels)
            .map_err(|cause| lines.fault(cause))?;
    }
    for label in labels.into_values() {
        model = model
            .with_label(&label.name, &label.states)
            .map_err(Fault::new)?;
    }
    Ok(model)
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
        let label = Label {
            name: String::from_utf8_lossy(name).into_owned(),
            states: Vec::new(),
        };
        if !names.insert(name) || labels.insert(number, label).is_some() {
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
