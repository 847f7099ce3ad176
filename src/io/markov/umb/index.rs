//! The file `index.json`, as far as a chain or a decision process needs it.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::io::error::{Fault, printable, quote};
use crate::io::limits::{DIMENSION, ENTRIES};
use crate::io::markov::kind::{
    AUTOMATA, CONTINUOUS, GAMES, INTERVALS, PARTLY_OBSERVED, WITHOUT_PROBABILITIES, refusal,
};
use crate::io::markov::tra::check_filled;

pub(super) const NAME: &str = "index.json";

/// The major version of the format that is read. Its revisions only add to it.
const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Version {
    format_version: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Index {
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
}

#[derive(Deserialize)]
pub(super) struct System {
    time: String,
    #[serde(rename = "#players")]
    players: usize,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#initial-states")]
    pub initial_states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#choice-actions", default)]
    pub actions: usize,
    /// A branch is a transition.
    #[serde(rename = "#branches")]
    pub branches: usize,
    #[serde(rename = "#observations", default)]
    observations: usize,
    #[serde(rename = "branch-probability-type")]
    probability: Option<Type>,
}

/// Rewards and labels by their identifiers, which name their folders. Their order is that of the
/// model, by which PRISM numbers its rewards.
#[derive(Default, Deserialize)]
pub(super) struct Annotations {
    #[serde(default)]
    pub rewards: IndexMap<String, Annotation>,
    #[serde(default, rename = "aps")]
    pub labels: IndexMap<String, Annotation>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Annotation {
    /// The user's name for it.
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub of_type: Type,
    /// Set if it is drawn at random.
    pub probability_type: Option<Type>,
}

#[derive(Deserialize)]
pub(super) struct Type {
    #[serde(rename = "type")]
    name: String,
    /// In bits.
    size: Option<usize>,
}

/// How a real number is stored.
#[derive(Clone, Copy)]
pub(super) enum Real {
    Double,
    /// A signed numerator and an unsigned denominator, of so many bytes together.
    Rational(usize),
}

impl Type {
    pub fn real(&self) -> Result<Real, Fault> {
        match (self.name.as_str(), self.size) {
            ("double", None | Some(64)) => Ok(Real::Double),
            ("rational", None) => Ok(Real::Rational(16)),
            ("rational", Some(bits @ 1..)) if bits % 128 == 0 => Ok(Real::Rational(bits / 8)),
            ("double-interval" | "rational-interval", _) => Err(Fault::new(refusal(INTERVALS))),
            (name, size) => Err(Fault::new(format!(
                "`{NAME}` has the type {}{}, which is no real number",
                quote(name.as_bytes()),
                size.map_or(String::new(), |bits| format!(" of {bits} bits"))
            ))),
        }
    }
}

impl Index {
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let invalid = |cause: serde_json::Error| {
            let cause = printable(cause.to_string().as_bytes());
            Fault::new(format!("`{NAME}` is not the index of a .umb file: {cause}"))
        };
        let Version { format_version } = serde_json::from_slice(bytes).map_err(invalid)?;
        if format_version != VERSION {
            return Err(Fault::new(format!(
                "the .umb file has version {format_version} of its format, but only version {VERSION} is read"
            )));
        }
        serde_json::from_slice(bytes).map_err(invalid)
    }
}

impl System {
    /// Refuses other kinds of model and counts beyond the limits. Returns how probabilities are
    /// stored.
    pub fn check(&self) -> Result<Real, Fault> {
        let refused = |models: &str| Err(Fault::new(refusal(models)));
        let probability = match (self.time.as_str(), &self.probability) {
            ("urgent-stochastic", _) => return refused(AUTOMATA),
            ("stochastic", _) => return refused(CONTINUOUS),
            _ if self.players > 1 => return refused(GAMES),
            _ if self.observations > 0 => return refused(PARTLY_OBSERVED),
            ("discrete", None) => return refused(WITHOUT_PROBABILITIES),
            ("discrete", Some(probability)) => probability.real()?,
            (other, _) => return refused(&format!("models in {} time", quote(other.as_bytes()))),
        };
        if self.states.max(self.choices) > DIMENSION || self.branches > ENTRIES {
            return Err(Fault::new(format!(
                "the limits are {DIMENSION} states or choices and {ENTRIES} transitions"
            )));
        }
        check_filled(self.states, self.branches).map_err(Fault::new)?;
        Ok(probability)
    }
}
