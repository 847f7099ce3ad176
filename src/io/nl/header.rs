//! The ten lines that every `.nl` file starts with.

use super::cursor::{Cursor, Encoding};
use crate::io::error::Fault;
use crate::io::limits::DIMENSION;

/// The first line holds at most so many options.
const MOST_OPTIONS: usize = 9;

/// If the second option is this, a tolerance for bounds follows the options.
const WITH_TOLERANCE: i32 = 3;

/// The code of big-endian numbers.
const BIG_ENDIAN: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub encoding: Encoding,
    /// What the `.sol` file must echo.
    pub options: Vec<i32>,
    pub tolerance: Option<f64>,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    /// The integer variables: in linear terms alone, where they come last, and in others.
    pub linear_integers: usize,
    pub nonlinear_integers: usize,
    /// The entries of all `J` segments.
    pub entries: usize,
    /// The variables that `V` segments define.
    pub defined: usize,
}

impl Header {
    /// Reads the header, and leaves `cursor` ready for what follows.
    pub fn read(cursor: &mut Cursor<'_>) -> Result<Self, Fault> {
        if !cursor.advance() {
            return Err(Fault::new("the file is empty"));
        }
        let format = cursor.letter()?.to_ascii_lowercase();
        if !matches!(format, b'g' | b'b' | b'z') {
            return Err(
                cursor.fault("this is no .nl file that vlcp reads: those start with g, b or z")
            );
        }
        let (options, tolerance) = read_options(cursor)?;
        let [variables, rows, objectives] = counts(cursor, 3)?;
        if variables.max(rows).max(objectives) > cursor.length().min(DIMENSION) {
            return Err(cursor.fault("the file is too short for the sizes that it declares"));
        }
        let [_nonlinear_rows] = counts(cursor, 1)?;
        let [_network_rows] = counts(cursor, 1)?;
        let [_nonlinear_variables] = counts(cursor, 1)?;
        let [_network_variables, _functions, arithmetic] = counts(cursor, 2)?;
        let [binary, integer, nonlinear @ ..] = counts::<5>(cursor, 2)?;
        let [entries] = counts(cursor, 1)?;
        let [_longest_name] = counts(cursor, 1)?;
        let defined = counts::<5>(cursor, 5)?.iter().sum();
        if defined > cursor.length() {
            return Err(
                cursor.fault("the file is too short for the defined variables that it declares")
            );
        }
        if format != b'g' {
            cursor.encoding = Encoding::Binary {
                is_big_endian: arithmetic == BIG_ENDIAN,
                has_short_codes: format == b'z',
            };
        }
        Ok(Self {
            encoding: cursor.encoding,
            options,
            tolerance,
            variables,
            rows,
            objectives,
            linear_integers: binary + integer,
            nonlinear_integers: nonlinear.iter().sum(),
            entries,
            defined,
        })
    }
}

fn read_options(cursor: &mut Cursor<'_>) -> Result<(Vec<i32>, Option<f64>), Fault> {
    let count = if cursor.has_word() { small(cursor)? } else { 0 };
    if count as usize > MOST_OPTIONS {
        return Err(cursor.fault(format!("a .nl file has at most {MOST_OPTIONS} options")));
    }
    let options: Vec<i32> = (0..count)
        .map(|_| small(cursor))
        .collect::<Result<_, _>>()?;
    let has_tolerance = options.get(1) == Some(&WITH_TOLERANCE);
    Ok((options, has_tolerance.then(|| cursor.real()).transpose()?))
}

fn small(cursor: &mut Cursor<'_>) -> Result<i32, Fault> {
    let value = cursor.integer()?;
    i32::try_from(value).map_err(|_| cursor.fault(format!("{value} is out of range")))
}

/// The first counts of the next line. All after the `required` ones are 0 if left out.
fn counts<const N: usize>(cursor: &mut Cursor<'_>, required: usize) -> Result<[usize; N], Fault> {
    cursor.record()?;
    let mut counts = [0; N];
    for (k, count) in counts.iter_mut().enumerate() {
        if k < required || cursor.has_word() {
            let value = small(cursor)?;
            *count =
                usize::try_from(value).map_err(|_| cursor.fault(format!("{value} is no count")))?;
        }
    }
    Ok(counts)
}
