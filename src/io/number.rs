//! Numbers as text, to the last bit.

use super::error::quote;

/// What the caller will use a file for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Purpose {
    /// Infinite values are errors. NaN always is.
    pub finite: bool,
    /// The file should hold a vector of this length.
    pub length: Option<usize>,
}

/// Any finite value suits it.
pub(super) const FINITE: Purpose = Purpose {
    finite: true,
    length: None,
};

impl Purpose {
    /// Passes on a value that suits the purpose.
    pub fn admit(self, value: f64) -> Result<f64, String> {
        if value.is_nan() {
            Err("NaN is not a value that a problem can hold".into())
        } else if self.finite && value.is_infinite() {
            Err(format!(
                "{value} is not finite; only bounds may be infinite"
            ))
        } else {
            Ok(value)
        }
    }

    /// Reads `word` as a value that suits the purpose.
    pub fn value(self, word: &[u8]) -> Result<f64, String> {
        let value =
            parse(word).ok_or_else(|| format!("{} is not a number{}", quote(word), hint(word)))?;
        if value.is_infinite() && word.iter().any(u8::is_ascii_digit) {
            return Err(format!("{} is too large for a 64-bit float", quote(word)));
        }
        self.admit(value)
    }
}

/// Reads a number as C, Fortran or a word processor writes it.
pub(super) fn parse(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| {
        let mut text = std::str::from_utf8(word)
            .ok()?
            .replace('\u{2212}', "-")
            .replace(['D', 'd'], "e");
        // Fortran drops the letter before a three-digit exponent: 0.5-100.
        if let [.., digit, b'+' | b'-', b'1'..=b'3', _, _] = text.as_bytes()
            && digit.is_ascii_digit()
            && text.contains('.')
        {
            text.insert(text.len() - 4, 'e');
        }
        fast_float2::parse(text).ok()
    })
}

/// Reads a count or an index, which may be written as a whole real.
pub(super) fn parse_whole(word: &[u8]) -> Option<f64> {
    parse(word).filter(|value| value.fract() == 0.0)
}

fn hint(word: &[u8]) -> &'static str {
    match word {
        _ if !word.iter().any(u8::is_ascii_digit) => "",
        [.., b'0'..=b'9', b'i' | b'j'] | [b'(', .., b'j', b')'] => {
            "; complex data are not supported"
        }
        [b'(', .., b')'] | [.., b'-'] => "; write a negative number with a minus sign in front",
        _ if word.contains(&b',') => "; use a decimal point and no thousands separators",
        _ => "",
    }
}

/// Appends the shortest text that reads back to the same bits.
pub(super) fn push_value(out: &mut Vec<u8>, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value);
    out.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
}

pub(super) fn push_index(out: &mut Vec<u8>, index: usize) {
    out.extend_from_slice(itoa::Buffer::new().format(index).as_bytes());
}
