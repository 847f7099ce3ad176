//! The binary files of the archive: arrays of little-endian numbers, read where they lie.

use std::ops::Range;

use super::index::{self, Real};
use crate::io::archive::Archive;
use crate::io::error::Fault;

const WORD: usize = size_of::<u64>();

/// The file `name`, if it is there. It must hold `count` items of `size` bytes.
fn file<'a>(
    archive: &'a Archive,
    name: &str,
    (count, size): (usize, usize),
) -> Result<Option<&'a [u8]>, Fault> {
    match archive.get(name) {
        Some(bytes) if Some(bytes.len()) != count.checked_mul(size) => Err(Fault::new(format!(
            "`{name}` has {} bytes, but `{}` asks for {count} items of {size}",
            bytes.len(),
            index::NAME
        ))),
        found => Ok(found),
    }
}

/// Whole numbers of `BYTES` bytes each. They are all 0 if the file is absent.
pub(super) struct Numbers<'a, const BYTES: usize>(Option<&'a [[u8; BYTES]]>);

impl<'a, const BYTES: usize> Numbers<'a, BYTES> {
    pub fn read(archive: &'a Archive, name: &str, count: usize) -> Result<Self, Fault> {
        let bytes = file(archive, name, (count, BYTES))?;
        Ok(Self(bytes.map(|bytes| bytes.as_chunks().0)))
    }

    pub fn get(&self, k: usize) -> usize {
        let mut word = [0; WORD];
        if let Some(items) = self.0 {
            word[..BYTES].copy_from_slice(&items[k]);
        }
        usize::try_from(u64::from_le_bytes(word)).unwrap_or(usize::MAX)
    }
}

/// The offsets of a CSR array. If the file is absent, item k owns just the target k.
pub(super) struct Offsets<'a>(Numbers<'a, WORD>);

impl<'a> Offsets<'a> {
    /// The offsets of `count` items that share all the `targets` between them.
    pub fn read(
        archive: &'a Archive,
        name: &str,
        (count, targets): (usize, usize),
    ) -> Result<Self, Fault> {
        let numbers = Numbers::read(archive, name, count.saturating_add(1))?;
        let cause = match numbers.0 {
            None if count != targets => "is missing".into(),
            Some(_)
                if (numbers.get(0), numbers.get(count)) != (0, targets)
                    || !(0..=count).map(|k| numbers.get(k)).is_sorted() =>
            {
                format!("does not rise from 0 to {targets}")
            }
            _ => return Ok(Self(numbers)),
        };
        Err(Fault::new(format!("`{name}` {cause}")))
    }

    pub fn range(&self, k: usize) -> Range<usize> {
        match self.0.0 {
            Some(_) => self.0.get(k)..self.0.get(k + 1),
            None => k..k + 1,
        }
    }
}

/// The places below `count` whose bit is set.
pub(super) fn set_bits(archive: &Archive, name: &str, count: usize) -> Result<Vec<usize>, Fault> {
    let Some(bytes) = file(archive, name, (count.div_ceil(8 * WORD), WORD))? else {
        return Ok(Vec::new());
    };
    Ok((0..count)
        .filter(|k| bytes[k / 8] >> (k % 8) & 1 == 1)
        .collect())
}

/// Real numbers.
pub(super) struct Reals<'a> {
    bytes: &'a [u8],
    form: Real,
}

impl<'a> Reals<'a> {
    /// The `count` numbers in the file `name`, if it is there. They must be finite.
    pub fn read(
        archive: &'a Archive,
        name: &str,
        (count, form): (usize, Real),
    ) -> Result<Option<Self>, Fault> {
        let size = match form {
            Real::Double => WORD,
            Real::Rational(size) => size,
        };
        let Some(bytes) = file(archive, name, (count, size))? else {
            return Ok(None);
        };
        let reals = Self { bytes, form };
        match (0..count).find(|&k| !reals.get(k).is_finite()) {
            Some(k) => Err(Fault::new(format!(
                "item {k} of `{name}` is not a finite number"
            ))),
            None => Ok(Some(reals)),
        }
    }

    pub fn get(&self, k: usize) -> f64 {
        match self.form {
            Real::Double => f64::from_le_bytes(self.bytes.as_chunks().0[k]),
            Real::Rational(size) => {
                let (above, below) = self.bytes[k * size..][..size].split_at(size / 2);
                let is_negative = above[above.len() - 1] >= 0x80;
                let (numerator, up) = magnitude(above, is_negative);
                let (denominator, down) = magnitude(below, false);
                // The power is applied in two halves, since it may overflow where the value does
                // not.
                let half = 2f64.powi(32 * (up as i64 - down as i64).clamp(-31, 31) as i32);
                let value = numerator / denominator * half * half;
                if is_negative { -value } else { value }
            }
        }
    }
}

/// The magnitude of a long integer as `value · 2^(64 · words)`, from its two leading words.
fn magnitude(bytes: &[u8], is_negative: bool) -> (f64, usize) {
    // In two's complement, −a has the bits of a inverted, plus 1.
    let flip = if is_negative { u64::MAX } else { 0 };
    let words = bytes.as_chunks::<WORD>().0;
    let word = |k: usize| {
        words
            .get(k)
            .map_or(0, |&word| u64::from_le_bytes(word) ^ flip)
    };
    let low = (2..words.len())
        .rfind(|&k| word(k) != 0)
        .map_or(0, |top| top - 1);
    let leading = u128::from(word(low + 1)) << 64 | u128::from(word(low));
    (leading.saturating_add(u128::from(is_negative)) as f64, low)
}

/// The `count` strings in this `folder`, or none if it has no such files.
pub(super) fn strings<'a>(
    archive: &'a Archive,
    folder: &str,
    count: usize,
) -> Result<Vec<&'a [u8]>, Fault> {
    let Some(text) = archive.get(&format!("{folder}/strings.bin")) else {
        return Ok(Vec::new());
    };
    let name = format!("{folder}/string-mapping.bin");
    let offsets = Offsets::read(archive, &name, (count, text.len()))?;
    Ok((0..count).map(|k| &text[offsets.range(k)]).collect())
}
