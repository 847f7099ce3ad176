//! PRISM's `.tra`: a line of counts, then `state [choice] successor probability [action]`.

use super::counts::Counts;
use super::kind::{CONTINUOUS, GAMES, Kind, PARTLY_OBSERVED, refusal};
use super::lines::Lines;
use super::names::Names;
use super::words::{self, Words, miscount};
use crate::io::error::Fault;
use crate::io::limits::UNFILLED;
use crate::models::{MarkovBuilder, MarkovModel};

/// A model without labels, and what the files of its rewards are checked against.
pub(super) struct Transitions {
    pub model: MarkovModel,
    pub counts: Counts,
    /// The states that had no line, and were given a loop.
    pub deadlocks: Vec<usize>,
}

/// One line of the file.
struct Entry {
    state: u32,
    choice: u32,
    successor: u32,
    action: Option<u32>,
    probability: f64,
    line: usize,
}

impl Entry {
    fn key(&self) -> (u32, u32) {
        (self.state, self.choice)
    }
}

pub(super) fn parse(lines: &mut Lines) -> Result<Transitions, Fault> {
    let named_kind = read_comments(lines)?;
    let counts = parse_counts(lines.text(), named_kind).map_err(|cause| lines.fault(cause))?;
    let counts_line = lines.number();
    let mut actions = Names::default();
    let mut entries = Vec::new();
    while lines.advance_to_data(b"#")? {
        if entries.len() == counts.entries {
            return Err(lines.fault(miscount("transitions", entries.len() + 1, counts.entries)));
        }
        entries.try_reserve(1)?;
        entries.push(parse_entry(lines, counts, &mut actions).map_err(|cause| lines.fault(cause))?);
    }
    if entries.len() < counts.entries {
        return Err(lines.fault(miscount("transitions", entries.len(), counts.entries)));
    }
    if !entries.is_sorted_by_key(Entry::key) {
        entries.sort_unstable_by_key(|entry| (entry.key(), entry.line));
    }
    let choices = entries.chunk_by(|a, b| a.key() == b.key()).count();
    if let Some(declared) = counts.choices.filter(|&declared| declared != choices) {
        let cause = format!("{declared} choices are declared, but the file holds {choices}");
        return Err(Fault::at(counts_line, cause));
    }
    let may_hold_rates = named_kind.is_none() && counts.kind() == Kind::Chain;
    assemble(&entries, counts, actions, may_hold_rates)
}

/// Moves to the line of counts, and gives the kind that a comment like `# Transitions (MDP)` names.
fn read_comments(lines: &mut Lines) -> Result<Option<Kind>, Fault> {
    let mut kind = None;
    while lines.advance()? {
        match lines.text() {
            [] => {}
            [b'#', comment @ ..] => {
                let name = comment.trim_ascii().strip_prefix(b"Transitions (");
                if let Some(name) = name.and_then(|name| name.strip_suffix(b")")) {
                    kind = Some(Kind::parse(name).map_err(|cause| lines.fault(cause))?);
                }
            }
            _ => return Ok(kind),
        }
    }
    Err(lines.fault("the file ends before its line of counts"))
}

fn parse_counts(text: &[u8], named_kind: Option<Kind>) -> Result<Counts, String> {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b" \t:".contains(byte);
    if text.iter().all(is_numeric) {
        // A game writes `states:players`, and a fourth count is that of the observations.
        if text.contains(&b':') {
            return Err(refusal(GAMES));
        }
        if Words(text).count() == 4 {
            return Err(refusal(PARTLY_OBSERVED));
        }
    }
    let counts = Counts::parse(text)?;
    if named_kind.is_some_and(|kind| kind != counts.kind()) {
        return Err("a DTMC has two counts and an MDP three, unlike this file".into());
    }
    if counts.states == 0 {
        return Err("the model has no states".into());
    }
    // Each state without a line takes memory that no data account for.
    if counts.states > counts.entries + UNFILLED {
        return Err(format!(
            "{} states are too many for {} transitions",
            counts.states, counts.entries
        ));
    }
    Ok(counts)
}

fn parse_entry(lines: &Lines, counts: Counts, actions: &mut Names) -> Result<Entry, String> {
    let mut line = Words(lines.text());
    let (state, choice, successor) = counts.transition(&mut line)?;
    let probability = words::probability(line.required("probability")?)?;
    let action = line.next().map(|name| actions.place(name));
    line.end()?;
    Ok(Entry {
        state: state as u32,
        choice: choice as u32,
        successor: successor as u32,
        action,
        probability,
        line: lines.number(),
    })
}

/// Builds the model from sorted entries.
fn assemble(
    mut entries: &[Entry],
    counts: Counts,
    actions: Names,
    may_hold_rates: bool,
) -> Result<Transitions, Fault> {
    let mut builder = MarkovBuilder::new(counts.states);
    let mut deadlocks = Vec::new();
    let mut row = Vec::new();
    for state in 0..counts.states {
        let is_own = |entry: &&Entry| entry.state as usize == state;
        let (own, later) = entries.split_at(entries.iter().take_while(is_own).count());
        entries = later;
        if own.is_empty() {
            deadlocks.push(state);
            row.push((state, 1.0));
            builder
                .push_choice(state, None, &mut row)
                .map_err(Fault::new)?;
        }
        for (position, choice) in own.chunk_by(|a, b| a.choice == b.choice).enumerate() {
            let first = &choice[0];
            if first.choice as usize != position {
                let cause = format!(
                    "state {state} has choice {}, but no choice {position}",
                    first.choice
                );
                return Err(Fault::at(first.line, cause));
            }
            let action = action_of(choice, counts.kind())?;
            row.try_reserve(choice.len())?;
            row.extend(
                choice
                    .iter()
                    .map(|entry| (entry.successor as usize, entry.probability)),
            );
            builder
                .push_choice(state, action, &mut row)
                .map_err(|cause| {
                    if may_hold_rates {
                        let hint = refusal(CONTINUOUS);
                        Fault::at(first.line, format!("{cause}; if these are rates: {hint}"))
                    } else {
                        Fault::at(first.line, cause)
                    }
                })?;
        }
    }
    Ok(Transitions {
        model: builder.finish(actions.into_list()).map_err(Fault::new)?,
        counts,
        deadlocks,
    })
}

/// The action on all the lines of a choice. A chain may mix several, and then has none.
fn action_of(choice: &[Entry], kind: Kind) -> Result<Option<u32>, Fault> {
    let first = &choice[0];
    match (
        choice.iter().find(|entry| entry.action != first.action),
        kind,
    ) {
        (None, _) => Ok(first.action),
        (Some(_), Kind::Chain) => Ok(None),
        (Some(other), Kind::Process) => Err(Fault::at(
            other.line,
            format!(
                "state {}, choice {} has another action on line {}",
                first.state, first.choice, first.line
            ),
        )),
    }
}
