//! The sections of Storm's `.drn` before `@model`.

use std::collections::HashMap;
use std::ffi::OsStr;

use super::kind::{INTERVALS, Kind, PARAMETRIC, SOURCE, refusal};
use super::lines::Lines;
use super::reward_names::{self, RewardName};
use super::words;
use crate::io::error::{Fault, quote};
use crate::io::limits::DIMENSION;

pub(super) const COMMENT: &[u8] = b"//";

/// Whether the file starts like a `.drn` file. It is then still to be read from its start.
pub(super) fn starts(lines: &mut Lines) -> Result<bool, Fault> {
    if !lines.look_ahead()? {
        return Err(Fault::new("the file is empty"));
    }
    Ok(b"/@".contains(&lines.text()[0]))
}

/// What a line without `@` belongs to.
#[derive(Clone, Copy, Default)]
enum Section {
    #[default]
    None,
    Parameters,
    Placeholders,
    RewardModels,
    States,
    Choices,
}

#[derive(Default)]
pub(super) struct Header {
    pub kind: Option<Kind>,
    pub states: usize,
    /// Older files do not declare their choices.
    pub choices: Option<usize>,
    reward_models: Vec<RewardName>,
    /// PRISM lists its reward structures from the last to the first.
    is_from_prism: bool,
    /// The values that words like `$0` stand for.
    placeholders: HashMap<Vec<u8>, f64>,
    section: Section,
}

impl Header {
    /// Reads up to `@model`.
    pub fn read(lines: &mut Lines) -> Result<Self, Fault> {
        let mut header = Self::default();
        while lines.advance()? {
            let outcome = match lines.text() {
                b"@model" if header.kind.is_none() => Err("`@type` is missing".into()),
                b"@model" if header.states == 0 => Err("`@nr_states` is missing or 0".into()),
                b"@model" => return Ok(header),
                text if text.starts_with(COMMENT) => {
                    let comment = text[COMMENT.len()..].trim_ascii().to_ascii_lowercase();
                    header.is_from_prism |= comment.starts_with(b"exported by prism");
                    Ok(())
                }
                text if text.starts_with(b"@") => header.open_section(text),
                _ => header.read_content(lines.raw()),
            };
            outcome.map_err(|cause| lines.fault(cause))?;
        }
        Err(lines.fault("the file ends before `@model`"))
    }

    fn open_section(&mut self, text: &[u8]) -> Result<(), String> {
        let (name, value) = words::split(text, b':').unwrap_or((text, b""));
        self.section = match name {
            b"@type" => {
                self.kind = Some(Kind::parse(value)?);
                Section::None
            }
            b"@value_type" if value.ends_with(b"interval") => return Err(refusal(INTERVALS)),
            b"@value_type" => Section::None,
            b"@parameters" => Section::Parameters,
            b"@placeholders" => Section::Placeholders,
            b"@reward_models" => Section::RewardModels,
            b"@nr_states" => Section::States,
            b"@nr_choices" => Section::Choices,
            _ => return Err(format!("{} is not a known section", quote(name))),
        };
        Ok(())
    }

    fn read_content(&mut self, raw: &[u8]) -> Result<(), String> {
        let text = raw.trim_ascii();
        match self.section {
            // Storm puts a blank after each name, so one too many is a model without a name.
            Section::RewardModels if !raw.is_empty() => {
                let names = raw
                    .strip_suffix(b" ")
                    .unwrap_or(raw)
                    .split(|&byte| byte == b' ');
                self.reward_models = names.map(RewardName::new).collect();
            }
            _ if text.is_empty() => return Ok(()),
            Section::Parameters => return Err(refusal(PARAMETRIC)),
            Section::Placeholders => return self.read_placeholder(text),
            Section::States => self.states = words::whole(text, "number of states", DIMENSION)?,
            Section::Choices => {
                self.choices = Some(words::whole(text, "number of choices", DIMENSION)?);
            }
            Section::None | Section::RewardModels => {
                return Err(format!(
                    "{} is in no section of a .drn file; {SOURCE}",
                    quote(text)
                ));
            }
        }
        self.section = Section::None;
        Ok(())
    }

    fn read_placeholder(&mut self, text: &[u8]) -> Result<(), String> {
        let (name, value) = words::split(text, b':')
            .ok_or_else(|| format!("{} is not of the form `$name : value`", quote(text)))?;
        self.placeholders.insert(name.to_vec(), words::real(value)?);
        Ok(())
    }

    /// The value of `word` if it is a placeholder, and else what `parse` makes of it.
    pub fn value(
        &self,
        word: &[u8],
        parse: fn(&[u8]) -> Result<f64, String>,
    ) -> Result<f64, String> {
        if !word.starts_with(b"$") {
            return parse(word);
        }
        let value = self.placeholders.get(word).copied();
        value.ok_or_else(|| format!("the placeholder {} is not defined", quote(word)))
    }

    /// How often each reward model is `wanted`, in the order of the file.
    pub fn reward_weights(&self, wanted: &[&OsStr]) -> Result<Vec<f64>, Fault> {
        if !self.is_from_prism {
            return reward_names::weights(&self.reward_models, wanted);
        }
        let in_model: Vec<_> = self.reward_models.iter().rev().cloned().collect();
        let weights = reward_names::weights(&in_model, wanted)?;
        Ok(weights.into_iter().rev().collect())
    }

    pub fn reward_count(&self) -> usize {
        self.reward_models.len()
    }

    /// Notes that a line has `count` rewards. PRISM puts blanks only between the names, so a last
    /// model without one leaves no trace among them.
    pub fn expect_rewards(&mut self, count: usize) {
        if count == self.reward_models.len() + 1 {
            self.reward_models.push(RewardName::new(b""));
        }
    }
}
