//! The `.sol` file: a message, the header's options and sizes again, x, and a code for the status.

use super::cursor::Encoding;
use super::header::Header;
use crate::io::number::push_value;

/// What is echoed if the header has no options. Pyomo and JuMP cannot read a file without any.
const USUAL_OPTIONS: [i32; 3] = [1, 1, 0];

pub(super) fn encode(header: &Header, (code, message): (i32, &str), x: &[f64]) -> Vec<u8> {
    // A blank line would end the message.
    let lines = message.lines().filter(|line| !line.trim().is_empty());
    let message = lines.collect::<Vec<_>>().join("\n");
    let is_native = match header.encoding {
        Encoding::Binary { is_big_endian, .. } => is_big_endian == cfg!(target_endian = "big"),
        Encoding::Text => false,
    };
    // AMPL reads text on any machine.
    let write = if is_native { binary } else { text };
    write(header, (code, &message), x)
}

/// The options after their count, in which a tolerance counts twice; then the numbers of
/// constraints, of multipliers given, of variables, and of values given.
fn counts(header: &Header, x: &[f64]) -> Vec<i32> {
    let options = if header.options.is_empty() {
        &USUAL_OPTIONS[..]
    } else {
        &header.options
    };
    let count = options.len() + 2 * usize::from(header.tolerance.is_some());
    let sizes = [header.rows, 0, header.variables, x.len()].map(|size| size as i32);
    [&[count as i32], options, &sizes].concat()
}

fn text(header: &Header, (code, message): (i32, &str), x: &[f64]) -> Vec<u8> {
    let mut out = format!("{message}\n\nOptions\n").into_bytes();
    for count in counts(header, x) {
        out.extend(format!("{count}\n").bytes());
    }
    for &value in header.tolerance.iter().chain(x) {
        push_value(&mut out, value);
        out.push(b'\n');
    }
    out.extend(format!("objno 0 {code}\n").bytes());
    out
}

/// Fortran's unformatted records: each stands between two copies of its length.
fn binary(header: &Header, (code, message): (i32, &str), x: &[f64]) -> Vec<u8> {
    let integers = |values: &[i32]| {
        values
            .iter()
            .flat_map(|v| v.to_ne_bytes())
            .collect::<Vec<_>>()
    };
    let reals = |values: &[f64]| {
        values
            .iter()
            .flat_map(|v| v.to_ne_bytes())
            .collect::<Vec<_>>()
    };
    let options = [
        b"Options".to_vec(),
        integers(&counts(header, x)),
        reals(header.tolerance.as_slice()),
    ];
    let end_of_message = [];
    let multipliers = [];
    let mut records = vec![b"binary".to_vec()];
    records.extend((!message.is_empty()).then(|| message.into()));
    records.extend([
        end_of_message.into(),
        options.concat(),
        reals(&multipliers),
        reals(x),
        integers(&[0, code]),
    ]);
    let mut out = Vec::new();
    for record in records {
        let length = (record.len() as u32).to_ne_bytes();
        out.extend([&length[..], &record, &length].concat());
    }
    out
}
