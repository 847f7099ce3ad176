//! The banner and the size line.

use crate::io::error::quote;
use crate::io::number::parse_whole;
use crate::io::table::check_declared;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Real,
    Integer,
    Pattern,
}

/// What the first line says.
#[derive(Clone, Copy, Debug)]
pub(super) struct Banner {
    pub vector: bool,
    pub coordinate: bool,
    pub field: Field,
    /// The factor from a stored entry to its mirror image: 1 if symmetric, −1 if skew.
    pub mirror: Option<f64>,
}

/// The banner with the size line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub banner: Banner,
    pub rows: usize,
    pub columns: usize,
    /// The data lines that must follow.
    pub entries: usize,
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

fn choose<T: Copy>(what: &str, word: &[u8], choices: &[(&str, T)]) -> Result<T, String> {
    choices
        .iter()
        .find(|(name, _)| name.as_bytes() == word)
        .map(|choice| choice.1)
        .ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            format!(
                "unknown {what} {} in the banner; expected {}",
                quote(word),
                names.join(", ")
            )
        })
}

impl Banner {
    pub fn parse(line: &[u8]) -> Result<Self, String> {
        let lower = line.to_ascii_lowercase();
        let [
            b"%%matrixmarket" | b"%matrixmarket",
            object,
            format,
            field,
            symmetry,
        ] = words(&lower).take(6).collect::<Vec<_>>()[..]
        else {
            let model = "%%MatrixMarket matrix coordinate real general";
            return Err(format!(
                "expected a Matrix Market banner like `{model}`, found {}",
                quote(line)
            ));
        };
        if field == b"complex" {
            return Err("complex data are not supported".into());
        }
        let fields = [
            ("real", Field::Real),
            ("double", Field::Real),
            ("pattern", Field::Pattern),
        ];
        let whole = [
            ("integer", Field::Integer),
            ("unsigned-integer", Field::Integer),
        ];
        let mirrors = [
            ("general", None),
            ("symmetric", Some(1.0)),
            ("hermitian", Some(1.0)),
            ("skew-symmetric", Some(-1.0)),
        ];
        let banner = Self {
            vector: choose("object", object, &[("matrix", false), ("vector", true)])?,
            coordinate: choose("format", format, &[("coordinate", true), ("array", false)])?,
            field: choose("field", field, &[&fields[..], &whole].concat())?,
            mirror: choose("symmetry", symmetry, &mirrors)?,
        };
        if banner.vector && banner.mirror.is_some() {
            Err("a vector has no symmetry; write `general`".into())
        } else if banner.field == Field::Pattern && !banner.coordinate {
            Err("a pattern needs the coordinate format".into())
        } else {
            Ok(banner)
        }
    }

    pub fn with_size(self, line: &[u8]) -> Result<Header, String> {
        let sizes: Option<Vec<_>> = words(line)
            .take(4)
            .map(|w| parse_whole(w).filter(|&size| size >= 0.0))
            .collect();
        let (rows, columns, entries) = match (self.vector, self.coordinate, sizes.as_deref()) {
            (false, true, Some(&[rows, columns, entries])) => (rows, columns, entries),
            (true, true, Some(&[rows, entries])) => (rows, 1.0, entries),
            (true, false, Some(&[rows])) => (rows, 1.0, rows),
            (false, false, Some(&[rows, columns])) => match self.mirror {
                Some(mirror) => (rows, columns, rows * (rows + mirror) / 2.0),
                None => (rows, columns, rows * columns),
            },
            _ => {
                let shape = if self.vector {
                    "LENGTH"
                } else {
                    "ROWS COLUMNS"
                };
                let entries = if self.coordinate { " ENTRIES" } else { "" };
                return Err(format!(
                    "expected the size line `{shape}{entries}`, found {}",
                    quote(line)
                ));
            }
        };
        check_declared(rows, columns, entries)?;
        if self.mirror.is_some() && rows != columns {
            return Err(format!(
                "a symmetric matrix must be square, not {rows} x {columns}"
            ));
        }
        Ok(Header {
            banner: self,
            rows: rows as usize,
            columns: columns as usize,
            entries: entries as usize,
        })
    }
}
