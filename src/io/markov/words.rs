//! The words of a line: counts, states, and numbers that may be fractions.

use memchr::memchr;

use super::kind::{INTERVALS, PARAMETRIC, refusal};
use crate::io::error::quote;
use crate::io::number::{self, FINITE};

/// The leading digits of a long integer that settle its value as a 64-bit float, with some to
/// spare.
const LEADING_DIGITS: usize = 25;

/// The part of a line that has not been read.
pub(super) struct Words<'a>(pub &'a [u8]);

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let text = self.rest();
        let end = text.iter().position(u8::is_ascii_whitespace);
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.0 = rest;
        (!word.is_empty()).then_some(word)
    }
}

impl<'a> Words<'a> {
    /// What is left, from its first word on.
    pub fn rest(&self) -> &'a [u8] {
        self.0.trim_ascii_start()
    }

    /// The next word, which the message calls `what` if it is missing.
    pub fn required(&mut self, what: &str) -> Result<&'a [u8], String> {
        self.next()
            .ok_or_else(|| format!("the line ends before its {what}"))
    }

    /// The text between `open` and `close`, if `open` comes next.
    pub fn enclosed(&mut self, open: u8, close: u8) -> Result<Option<&'a [u8]>, String> {
        let Some(text) = self.rest().strip_prefix(&[open]) else {
            return Ok(None);
        };
        let end = memchr(close, text)
            .ok_or_else(|| format!("{} lacks its closing {}", quote(self.rest()), close as char))?;
        self.0 = &text[end + 1..];
        Ok(Some(&text[..end]))
    }

    /// Fails if a word is left.
    pub fn end(&mut self) -> Result<(), String> {
        match self.next() {
            Some(word) => Err(format!("{} is one word too many", quote(word))),
            None => Ok(()),
        }
    }
}

/// The text before and after the first `separator`, without blanks around either.
pub(super) fn split(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let place = text.iter().position(|&byte| byte == separator)?;
    Some((text[..place].trim_ascii(), text[place + 1..].trim_ascii()))
}

/// Reads a count or an index of at most `most`, which the message calls `what`.
pub(super) fn whole(word: &[u8], what: &str, most: usize) -> Result<usize, String> {
    let invalid = || format!("{} is not a valid {what}", quote(word));
    if word.is_empty() {
        return Err(invalid());
    }
    let mut value = 0usize;
    for &byte in word {
        if !byte.is_ascii_digit() {
            return Err(invalid());
        }
        let digit = usize::from(byte - b'0');
        value = value.saturating_mul(10).saturating_add(digit);
    }
    if value > most {
        return Err(format!("{}: the largest is {most}", invalid()));
    }
    Ok(value)
}

/// Reads one of `states` states, of which there is at least one.
pub(super) fn state(word: &[u8], states: usize) -> Result<usize, String> {
    whole(word, "state", states.saturating_sub(1))
}

/// Reads a probability. One above 1 is left to the test of the sum.
pub(super) fn probability(word: &[u8]) -> Result<f64, String> {
    let value = real(word)?;
    if value < 0.0 {
        return Err(format!("the probability {} is negative", quote(word)));
    }
    Ok(value)
}

/// Reads a finite decimal or fraction.
pub(super) fn real(word: &[u8]) -> Result<f64, String> {
    match number::parse(word).or_else(|| fraction(word)) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(format!("{} is not a finite number", quote(word))),
        None if word.starts_with(b"[") => Err(refusal(INTERVALS)),
        None if is_formula(word) => Err(format!(
            "{} is not a number; if it is a formula: {}",
            quote(word),
            refusal(PARAMETRIC)
        )),
        None => FINITE.value(word),
    }
}

fn is_formula(word: &[u8]) -> bool {
    word.iter()
        .any(|byte| byte.is_ascii_alphabetic() || b"({".contains(byte))
}

/// Reads `1/3` or `(1)/(3)`.
fn fraction(word: &[u8]) -> Option<f64> {
    let (above, below) = split(word, b'/')?;
    let (numerator, up) = scientific(above)?;
    let (denominator, down) = scientific(below)?;
    Some(numerator / denominator * 10f64.powi(up - down))
}

/// One side of a fraction as a float and a power of ten, since exact arithmetic writes integers
/// that no float holds.
fn scientific(word: &[u8]) -> Option<(f64, i32)> {
    let word = match word {
        [b'(', inner @ .., b')'] => inner,
        _ => word,
    };
    let value = number::parse(word)?;
    match word.split_at_checked(LEADING_DIGITS) {
        Some((head, tail)) if value.is_infinite() && word[1..].iter().all(u8::is_ascii_digit) => {
            Some((number::parse(head)?, i32::try_from(tail.len()).ok()?))
        }
        _ => value.is_finite().then_some((value, 0)),
    }
}

/// The message for a file that holds another number of `things` than its header says.
pub(super) fn miscount(things: &str, found: usize, declared: usize) -> String {
    if found < declared {
        format!("the file ends after {found} of the {declared} {things} declared")
    } else {
        format!("there are more {things} than the {declared} declared")
    }
}

/// The message for a line that repeats an earlier one with another `reward`.
pub(super) fn contradiction(reward: f64, earlier: f64) -> String {
    format!("the reward {reward} contradicts the {earlier} of an earlier line")
}
