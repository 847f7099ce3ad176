//! Finds the reward models that the user has named among those of a file.

use std::ffi::OsStr;

use crate::io::error::{Fault, quote};

/// What a file calls one of its reward models.
#[derive(Clone)]
pub(super) struct RewardName {
    pub text: Vec<u8>,
    /// Whether the model has no name of the user's. `text` is then empty, or the tool's.
    pub is_missing: bool,
}

impl RewardName {
    pub fn new(text: &[u8]) -> Self {
        Self {
            text: text.to_vec(),
            is_missing: text.is_empty(),
        }
    }

    pub fn is_called(&self, wanted: &OsStr) -> bool {
        self.text == wanted.as_encoded_bytes() || self.is_missing && wanted.is_empty()
    }
}

/// The place from 0 that a number from 1 stands for.
pub(super) fn position(wanted: &OsStr) -> Option<usize> {
    wanted.to_str()?.parse::<usize>().ok()?.checked_sub(1)
}

/// The place among `names` of the model that is called `wanted`, or else has that number.
pub(super) fn find(names: &[RewardName], wanted: &OsStr) -> Result<usize, Fault> {
    let mut called = (0..names.len()).filter(|&place| names[place].is_called(wanted));
    let shown = show(wanted.as_encoded_bytes());
    match (called.next(), called.next()) {
        (Some(only), None) => Ok(only),
        (Some(first), Some(second)) => Err(Fault::new(format!(
            "the reward model {shown} may be number {} or number {}; name it by its number",
            first + 1,
            second + 1
        ))),
        (None, _) => position(wanted)
            .filter(|&place| place < names.len())
            .ok_or_else(|| {
                let known: Vec<String> = names.iter().map(|name| show(&name.text)).collect();
                let known = if known.is_empty() {
                    "none".into()
                } else {
                    known.join(", ")
                };
                Fault::new(format!(
                    "there is no reward model {shown}; the file has {known}"
                ))
            }),
    }
}

/// How often each of the `names` is `wanted`.
pub(super) fn weights(names: &[RewardName], wanted: &[&OsStr]) -> Result<Vec<f64>, Fault> {
    let mut weights = vec![0.0; names.len()];
    for wanted in wanted {
        weights[find(names, wanted)?] += 1.0;
    }
    Ok(weights)
}

fn show(name: &[u8]) -> String {
    match name {
        [] => "\"\" (without a name)".to_owned(),
        _ => quote(name),
    }
}
