//! Files and examples that are named on the command line.

use std::path::{Path, PathBuf};

use super::outcome::Outcome;
use crate::Problem;
use crate::models::Family;

/// The number that an argument spells, if it is not a file name.
pub fn number<T: std::str::FromStr>(argument: &Path) -> Option<T> {
    argument.to_str()?.parse().ok()
}

/// Checks that each output can be written, and overwrites neither an input nor another output.
pub fn check_outputs<'a, 'b>(
    inputs: impl Iterator<Item = &'b Path>,
    outputs: impl Iterator<Item = &'a PathBuf>,
) -> Outcome<()> {
    let resolve = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let mut taken: Vec<_> = inputs.map(resolve).collect();
    for output in outputs {
        crate::io::check_writable(output)?;
        let is_device = output.exists() && !output.is_file();
        if !is_device && taken.contains(&resolve(output)) {
            return Err(format!(
                "{}: is already an input or another output; choose another name",
                output.display()
            )
            .into());
        }
        taken.push(resolve(output));
    }
    Ok(())
}

pub fn family_help() -> String {
    let names: Vec<_> = Family::ALL.iter().map(|family| family.name()).collect();
    format!(
        "One of {}, with the side of the grid or the number of variables or asset levels, as in hjb:100",
        names.join(", ")
    )
}

/// Builds the example named `FAMILY:SIZE`.
pub fn example(name: &str) -> Outcome<Problem> {
    let parts = name
        .split_once(':')
        .and_then(|(family, size)| Some((family, size.parse().ok()?)));
    let (family, size) =
        parts.ok_or_else(|| format!("`{name}` is not FAMILY:SIZE. {}", family_help()))?;
    Ok(family.parse::<Family>()?.build(size)?)
}
