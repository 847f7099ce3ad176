//! Conditions on the labels of a state, such as `done & !(error | "s = 1")`.
//!
//! ```text
//! either  = both { ("|" | ",") both }
//! both    = literal { "&" literal }
//! literal = { "!" } ( label | '"' label '"' | "(" either ")" )
//! ```

use super::markov::MarkovModel;
use crate::models::error::ModelError;

/// Each open bracket takes a call and some flags for every state.
const MOST_BRACKETS: usize = 100;

/// The characters that end a label without quotes.
const SYMBOLS: [char; 7] = ['&', '|', ',', '!', '(', ')', '"'];

/// An error shows so many characters on each side of its place.
const SHOWN: usize = 40;

/// Marks the states of `model` that have this `label`.
pub(super) fn labelled(model: &MarkovModel, label: &str) -> Result<Vec<bool>, String> {
    let Some(states) = model.states_labelled(label) else {
        let names: Vec<_> = model
            .label_names()
            .map(|name| format!("`{name}`"))
            .collect();
        return Err(match names[..] {
            [] => format!("there is no label `{label}`; the model has no labels"),
            _ => format!(
                "there is no label `{label}`; choose from {}",
                names.join(", ")
            ),
        });
    };
    let mut marks = vec![false; model.states()];
    for &state in states {
        marks[state] = true;
    }
    Ok(marks)
}

/// Marks the states of `model` in which the condition `text` holds.
pub(super) fn satisfying(model: &MarkovModel, text: &str) -> Result<Vec<bool>, ModelError> {
    // Storm names a label after its expression, which may hold any of the symbols.
    let listed = text.split(',').map(str::trim);
    if model.label(text).is_some() {
        return labelled(model, text).map_err(ModelError::Invalid);
    } else if listed.clone().all(|label| model.label(label).is_some()) {
        return union(
            model,
            listed.map(|label| labelled(model, label).map_err(ModelError::Invalid)),
        );
    }
    let mut parser = Parser {
        model,
        text,
        rest: text,
        depth: 0,
    };
    let marks = parser.either()?;
    match parser.rest.chars().next() {
        None => Ok(marks),
        Some(')') => Err(parser.error("this bracket was not opened")),
        Some(_) => Err(parser.error("`&`, `|` or `,` is missing")),
    }
}

/// Marks the states that any of the `parts` marks.
pub(super) fn union(
    model: &MarkovModel,
    parts: impl Iterator<Item = Result<Vec<bool>, ModelError>>,
) -> Result<Vec<bool>, ModelError> {
    let mut marks = vec![false; model.states()];
    for part in parts {
        combine(&mut marks, part?, |a, b| a | b);
    }
    Ok(marks)
}

fn combine(marks: &mut [bool], others: Vec<bool>, operator: impl Fn(bool, bool) -> bool) {
    for (mark, other) in marks.iter_mut().zip(others) {
        *mark = operator(*mark, other);
    }
}

/// A recursive descent that evaluates as it reads.
struct Parser<'a> {
    model: &'a MarkovModel,
    text: &'a str,
    /// The end of `text` that has not been read.
    rest: &'a str,
    /// The open brackets.
    depth: usize,
}

impl Parser<'_> {
    /// Skips blanks, and then reads `symbol` if it comes next.
    fn take(&mut self, symbol: char) -> bool {
        self.rest = self.rest.trim_start();
        let after = self.rest.strip_prefix(symbol);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn either(&mut self) -> Result<Vec<bool>, ModelError> {
        let mut marks = self.both()?;
        while self.take('|') || self.take(',') {
            combine(&mut marks, self.both()?, |a, b| a | b);
        }
        Ok(marks)
    }

    fn both(&mut self) -> Result<Vec<bool>, ModelError> {
        let mut marks = self.literal()?;
        while self.take('&') {
            combine(&mut marks, self.literal()?, |a, b| a & b);
        }
        Ok(marks)
    }

    fn literal(&mut self) -> Result<Vec<bool>, ModelError> {
        let mut is_negated = false;
        while self.take('!') {
            is_negated = !is_negated;
        }
        let marks = match self.rest.chars().next() {
            Some('(') => self.bracket()?,
            Some('"') => self.quoted_label()?,
            _ => self.label()?,
        };
        Ok(marks.into_iter().map(|mark| mark != is_negated).collect())
    }

    fn bracket(&mut self) -> Result<Vec<bool>, ModelError> {
        if self.depth == MOST_BRACKETS {
            return Err(self.error(&format!(
                "brackets are nested more than {MOST_BRACKETS} deep"
            )));
        }
        self.take('(');
        self.depth += 1;
        let marks = self.either()?;
        self.depth -= 1;
        if !self.take(')') {
            return Err(self.error("`)` is missing"));
        }
        Ok(marks)
    }

    fn quoted_label(&mut self) -> Result<Vec<bool>, ModelError> {
        let Some((label, after)) = self.rest[1..].split_once('"') else {
            return Err(self.error("this quote is not closed"));
        };
        let marks = labelled(self.model, label).map_err(|cause| self.error(&cause))?;
        self.rest = after;
        Ok(marks)
    }

    fn label(&mut self) -> Result<Vec<bool>, ModelError> {
        let (label, after) = self
            .rest
            .split_at(self.rest.find(SYMBOLS).unwrap_or(self.rest.len()));
        let marks = match label.trim_end() {
            "" => return Err(self.error("a label is missing")),
            constant @ ("true" | "false") if self.model.label(constant).is_none() => {
                vec![constant == "true"; self.model.states()]
            }
            label => labelled(self.model, label).map_err(|cause| self.error(&cause))?,
        };
        self.rest = after;
        Ok(marks)
    }

    /// An error with this `cause`, which points at the next character.
    fn error(&self, cause: &str) -> ModelError {
        let read = &self.text[..self.text.len() - self.rest.len()];
        let place = read.chars().count();
        let first = place.saturating_sub(SHOWN);
        let shown: String = self
            .text
            .chars()
            .skip(first)
            .take(place - first + SHOWN)
            .map(|character| {
                if character.is_control() {
                    ' '
                } else {
                    character
                }
            })
            .collect();
        let indent = " ".repeat(place - first);
        ModelError::Invalid(format!(
            "at character {} of the condition: {cause}\n    {shown}\n    {indent}^",
            place + 1
        ))
    }
}
