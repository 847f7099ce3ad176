//! The arguments that name a problem.

use std::path::{Path, PathBuf};

use clap::Args;

use super::outcome::Outcome;
use crate::Problem;
use crate::io::{Blocks, Bound, ProblemFiles};
use crate::models::Family;

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub struct Input {
    /// A folder with N.mtx and q.mtx, and perhaps blocks.mtx, lower.mtx and upper.mtx; or a .nl
    /// file
    #[arg(required_unless_present = "matrix", conflicts_with_all = ["matrix", "q"])]
    folder: Option<PathBuf>,
    /// The matrix N; or, repeated, square matrices of which block i takes each row i
    #[arg(long, value_name = "FILE")]
    matrix: Vec<PathBuf>,
    /// The vector q, once for each --matrix
    #[arg(long, value_name = "FILE")]
    q: Vec<PathBuf>,
    /// The rows in each block [default: 1, for a square N]
    #[arg(long, value_name = "FILE|SIZE")]
    blocks: Option<PathBuf>,
    /// The lower bounds; -inf for none [default: 0]
    #[arg(long, value_name = "FILE|NUMBER", allow_hyphen_values = true)]
    lower: Option<PathBuf>,
    /// The upper bounds [default: inf]
    #[arg(long, value_name = "FILE|NUMBER", allow_hyphen_values = true)]
    upper: Option<PathBuf>,
}

/// The number that an argument spells, if it is not a file name.
pub fn number<T: std::str::FromStr>(argument: &Path) -> Option<T> {
    argument.to_str()?.parse().ok()
}

/// Whether `path` names a `.nl` file.
pub fn is_model(path: &Path) -> bool {
    !path.is_dir() && crate::io::has_extension(&crate::io::uncompressed(path), "nl")
}

impl Input {
    /// The `.nl` file that stands in place of the folder, if one does.
    pub fn model(&self) -> Outcome<Option<&Path>> {
        let model = self.folder.as_deref().filter(|path| is_model(path));
        let has_overrides = [&self.blocks, &self.lower, &self.upper]
            .iter()
            .any(|flag| flag.is_some());
        if model.is_some() && has_overrides {
            return Err(
                "a .nl file has its own bounds; leave out --blocks, --lower and --upper".into(),
            );
        }
        Ok(model)
    }

    /// The files of the problem. Flags override those of a folder.
    pub fn files(&self) -> Outcome<ProblemFiles> {
        if self.matrix.len() != self.q.len() {
            return Err(format!(
                "each --matrix needs one --q, but there are {} and {}",
                self.matrix.len(),
                self.q.len()
            )
            .into());
        }
        let mut files = self
            .folder
            .as_ref()
            .map(ProblemFiles::in_folder)
            .transpose()?
            .unwrap_or_default();
        files
            .parts
            .extend(self.matrix.iter().cloned().zip(self.q.iter().cloned()));
        let bound = |argument: &PathBuf| {
            number(argument).map_or_else(|| Bound::File(argument.clone()), Bound::Uniform)
        };
        let blocks = |argument: &PathBuf| {
            number(argument).map_or_else(|| Blocks::File(argument.clone()), Blocks::Uniform)
        };
        files.blocks = self.blocks.as_ref().map(blocks).or(files.blocks);
        files.lower = self.lower.as_ref().map(bound).or(files.lower);
        files.upper = self.upper.as_ref().map(bound).or(files.upper);
        Ok(files)
    }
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
