//! The kinds of model that are read, and the names of those that are not.

use crate::io::error::quote;

pub(super) const CONTINUOUS: &str = "models in continuous time";
pub(super) const INTERVALS: &str = "models with intervals for probabilities";
pub(super) const PARTLY_OBSERVED: &str = "partly observed models";
pub(super) const GAMES: &str = "games";
pub(super) const PARAMETRIC: &str = "parametric models";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A DTMC: one choice in each state.
    Chain,
    /// An MDP.
    Process,
}

impl Kind {
    /// Reads the name that PRISM or Storm gives to a kind of model.
    pub fn parse(name: &[u8]) -> Result<Self, String> {
        let models = match &name.to_ascii_uppercase()[..] {
            b"DTMC" => return Ok(Self::Chain),
            b"MDP" => return Ok(Self::Process),
            b"CTMC" | b"CTMDP" => CONTINUOUS,
            b"MA" | b"MARKOV AUTOMATON" => "Markov automata, which run in continuous time,",
            b"IDTMC" | b"IMDP" | b"UDTMC" | b"UMDP" => INTERVALS,
            b"POMDP" | b"IPOMDP" | b"POPTA" => PARTLY_OBSERVED,
            b"SMG" | b"STPG" | b"CSG" | b"TPTG" | b"S2PG" => GAMES,
            b"PTA" => "timed automata",
            b"LTS" => "labelled transition systems, which have no probabilities,",
            _ => "models of this kind",
        };
        Err(format!("the type is {}: {}", quote(name), refusal(models)))
    }
}

/// Says that these `models` are not read, and which are.
pub(super) fn refusal(models: &str) -> String {
    format!("{models} are not supported, only DTMCs and MDPs")
}
