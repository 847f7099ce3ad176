//! A text file, one numbered line at a time.

use std::ops::Range;

use crate::io::binary::parse_text;
use crate::io::chunks::{Chunks, take_line};
use crate::io::error::Fault;
use crate::io::limits::MARKOV_LINE;
use crate::io::stream::Stream;

/// Hands the lines of a text to `parse`.
pub(super) fn parse_lines<T>(
    stream: Stream<'_>,
    parse: impl FnOnce(&mut Lines) -> Result<T, Fault>,
) -> Result<T, Fault> {
    parse_text(stream, |_, stream| {
        parse(&mut Lines {
            chunks: Chunks::new(stream, MARKOV_LINE),
            piece: Vec::new(),
            current: 0..0,
            next: 0,
            number: 0,
            has_sections: false,
        })
    })
}

/// A cursor that starts before the first line.
pub(super) struct Lines<'a> {
    chunks: Chunks<'a>,
    piece: Vec<u8>,
    /// Where the current line lies in `piece`.
    current: Range<usize>,
    /// Where the next one starts.
    next: usize,
    number: usize,
    /// Whether a [heading](super::section) ends what is being read. Else it is a mere comment.
    pub has_sections: bool,
}

impl Lines<'_> {
    /// Moves to the next line, and tells whether there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        if self.next == self.piece.len() {
            self.current = 0..0;
            self.next = 0;
            self.chunks.fill(&mut self.piece, Some(self.number + 1))?;
            if self.piece.is_empty() {
                return Ok(false);
            }
        }
        let mut rest = &self.piece[self.next..];
        self.current = self.next..self.next + take_line(&mut rest).len();
        self.next = self.piece.len() - rest.len();
        self.number += 1;
        Ok(true)
    }

    /// Moves to the next line that is not blank and does not start with `comment`.
    pub fn advance_to_data(&mut self, comment: &[u8]) -> Result<bool, Fault> {
        while self.advance()? {
            let text = self.text();
            if !text.is_empty() && !text.starts_with(comment) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line that is not blank, if there is one, so that the next move arrives
    /// there again. Until then [`Lines::text`] shows it.
    pub fn look_ahead(&mut self) -> Result<bool, Fault> {
        while self.advance()? {
            if !self.text().is_empty() {
                self.step_back();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the next move arrive at the current line again.
    pub fn step_back(&mut self) {
        self.next = self.current.start;
        self.number -= 1;
    }

    /// The current line as it is written.
    pub fn raw(&self) -> &[u8] {
        &self.piece[self.current.clone()]
    }

    /// The current line without the blanks around it.
    pub fn text(&self) -> &[u8] {
        self.raw().trim_ascii()
    }

    /// The number of the current line, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Blames the current line, or the last one after the end.
    pub fn fault(&self, cause: impl ToString) -> Fault {
        Fault::at(self.number.max(1), cause)
    }
}
