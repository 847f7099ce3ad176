//! One `.npy` array. The header is matched, never evaluated, and data are read before they are
//! trusted.

use std::io::{self, Read, Write};

use crate::io::error::{Fault, quote};
use crate::io::limits::ENTRIES;

pub(in crate::io) const MAGIC: &[u8] = b"\x93NUMPY";

const LONGEST_HEADER: usize = 1 << 16;

/// An array's elements in file order. Text becomes its character codes.
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub by_columns: bool,
    pub is_text: bool,
    pub values: Vec<f64>,
}

impl Array {
    pub fn read(stream: &mut dyn Read) -> Result<Self, Fault> {
        let header = read_header(stream)?;
        let damaged = || {
            Fault::new(format!(
                "the .npy header {} is damaged",
                quote(header.as_bytes())
            ))
        };
        let after = |key: &str| {
            header
                .split_once(key)
                .and_then(|(_, rest)| rest.split_once(':'))
                .map(|p| p.1.trim_start())
        };
        let descr = after("descr").ok_or_else(damaged)?;
        if descr.starts_with('[') {
            return Err(Fault::new(
                "structured arrays are not supported; save a plain array of numbers",
            ));
        }
        let element = Element::parse(descr.split(['\'', '"']).nth(1).ok_or_else(damaged)?)?;
        let by_columns = after("fortran_order")
            .ok_or_else(damaged)?
            .starts_with("True");
        let sizes = after("shape")
            .and_then(|rest| rest.strip_prefix('(')?.split_once(')'))
            .ok_or_else(damaged)?
            .0;
        let sizes = sizes
            .split(',')
            .map(|size| size.trim().trim_end_matches('L'))
            .filter(|size| !size.is_empty());
        let shape: Vec<usize> = sizes
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| damaged())?;
        let count = shape
            .iter()
            .try_fold(element.repeat, |count, &size| count.checked_mul(size));
        let count = count.filter(|&count| count <= ENTRIES);
        let count = count.ok_or_else(|| {
            Fault::new(format!(
                "the shape {shape:?} is over the limit of {ENTRIES} entries"
            ))
        })?;

        let mut values = Vec::new();
        let mut bytes = Vec::new();
        while values.len() < count {
            let wanted = (count - values.len()).min(1 << 16) * element.size;
            bytes.clear();
            let read = stream.take(wanted as u64).read_to_end(&mut bytes)?;
            values.try_reserve(read / element.size)?;
            values.extend(
                bytes
                    .chunks_exact(element.size)
                    .map(|bytes| element.value(bytes)),
            );
            if read < wanted {
                return Err(Fault::new(format!(
                    "the data end after {} of the {count} values declared",
                    values.len()
                )));
            }
        }
        if stream.read(&mut [0])? > 0 {
            return Err(Fault::new(format!(
                "more data follow the {count} values declared"
            )));
        }
        Ok(Self {
            shape,
            by_columns,
            is_text: matches!(element.kind, b'S' | b'U'),
            values,
        })
    }
}

fn read_header(stream: &mut dyn Read) -> Result<String, Fault> {
    let mut take = |count: usize| {
        let mut bytes = Vec::new();
        let complete = stream.take(count as u64).read_to_end(&mut bytes)? == count;
        if complete {
            Ok(bytes)
        } else {
            Err(Fault::new("the .npy header is cut short"))
        }
    };
    let width = match take(8)?.strip_prefix(MAGIC) {
        Some([1, 0]) => 2,
        Some([2 | 3, 0]) => 4,
        _ => return Err(Fault::new("not a .npy file of version 1, 2 or 3")),
    };
    let length = take(width)?
        .iter()
        .rev()
        .fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > LONGEST_HEADER {
        return Err(Fault::new(format!(
            "the .npy header is longer than the limit of {LONGEST_HEADER} bytes"
        )));
    }
    Ok(String::from_utf8_lossy(&take(length)?).into_owned())
}

/// A NumPy type such as `<f8`.
struct Element {
    big_endian: bool,
    kind: u8,
    size: usize,
    /// Characters in a string; 1 for a number.
    repeat: usize,
}

impl Element {
    fn parse(descr: &str) -> Result<Self, Fault> {
        let code = descr.trim_start_matches(['<', '>', '|', '=']);
        let kind = code.bytes().next().unwrap_or(0);
        let (size, repeat) = match (kind, code.get(1..).and_then(|size| size.parse().ok())) {
            (b'f', Some(size @ (4 | 8)))
            | (b'i' | b'u', Some(size @ (1 | 2 | 4 | 8)))
            | (b'b', Some(size @ 1)) => (size, 1),
            (b'S', Some(length)) => (1, length),
            (b'U', Some(length)) => (4, length),
            (b'c', _) => return Err(Fault::new("complex data are not supported")),
            (b'O', _) => {
                return Err(Fault::new(
                    "pickled objects are not read; use scipy.sparse.save_npz for a matrix",
                ));
            }
            _ => {
                return Err(Fault::new(format!(
                    "the type {} is not supported; use float64",
                    quote(descr.as_bytes())
                )));
            }
        };
        Ok(Self {
            big_endian: descr.starts_with('>'),
            kind,
            size,
            repeat,
        })
    }

    fn value(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}

/// Writes float64 `values`, column by column; a single column becomes a 1-D array.
pub(crate) fn write_npy(
    out: &mut dyn Write,
    (rows, columns): (usize, usize),
    values: &[f64],
) -> io::Result<()> {
    let (order, shape) = if columns == 1 {
        ("False", format!("{rows},"))
    } else {
        ("True", format!("{rows}, {columns}"))
    };
    let header = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({shape}), }}");
    // The data start at byte 128, as NumPy aligns them.
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0, 118, 0])?;
    writeln!(out, "{header:117}")?;
    values
        .iter()
        .try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
