//! Numbered lines.

use crate::io::chunks::take_line;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a [u8],
}

pub(super) fn all_lines(mut text: &[u8]) -> impl Iterator<Item = Line<'_>> + Clone {
    let all = std::iter::from_fn(move || (!text.is_empty()).then(|| take_line(&mut text)));
    all.zip(1..).map(|(text, number)| Line { number, text })
}
