//! The arguments that name a problem, which all commands share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::files::{self, number};
use super::outcome::Outcome;
use super::print::{self, Sizes};
use super::reading;
use crate::driver::{Settings, Solution, SolveError};
use crate::io::{self, Blocks, Bound, ProblemFiles};
use crate::models::MixedModel;
use crate::problem::Problem;

/// The help for the arguments without a flag.
pub const NAMES_HELP: &str = "A folder with N.mtx and q.mtx, and perhaps blocks.mtx, lower.mtx and \
    upper.mtx; or the files of N and q; or a .nl file; or an example like hjb:32";

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub struct Flags {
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

/// Where a problem comes from.
pub struct Source {
    /// What the user has called it.
    pub name: String,
    kind: Kind,
}

enum Kind {
    Files(ProblemFiles),
    Model(PathBuf),
    Example,
}

impl Flags {
    /// The one problem that these flags and the arguments without a flag name.
    pub fn source(&self, names: &[PathBuf]) -> Outcome<Source> {
        match <[Source; 1]>::try_from(self.sources(names)?) {
            Ok([source]) => Ok(source),
            Err(sources) => {
                let (first, second) = (&sources[0].name, &sources[1].name);
                Err(format!("`{first}` and `{second}` are two problems; name one").into())
            }
        }
    }

    /// All problems that are named, and at least one. Single files together make one: N and q in
    /// turn, or only matrices if `--q` is given.
    pub fn sources(&self, names: &[PathBuf]) -> Outcome<Vec<Source>> {
        let (singles, wholes): (Vec<_>, Vec<_>) =
            names.iter().partition(|name| is_single_file(name));
        let wholes = wholes.into_iter().map(|name| self.whole(name));
        let mut sources = wholes.collect::<Outcome<Vec<_>>>()?;
        let (mut matrices, mut vectors) = (self.matrix.clone(), self.q.clone());
        for &file in &singles {
            let is_q = self.q.is_empty() && vectors.len() < matrices.len();
            if is_q { &mut vectors } else { &mut matrices }.push(file.clone());
        }
        match singles[..] {
            _ if matrices.len() == vectors.len() => {}
            [] => {
                let (matrices, vectors) = (matrices.len(), vectors.len());
                let cause =
                    format!("each --matrix needs one --q, but there are {matrices} and {vectors}");
                return Err(cause.into());
            }
            [.., last] => {
                let fault = if last.exists() {
                    "is not a folder"
                } else {
                    "no such folder or file"
                };
                let cure = "name N and q in turn, or with --matrix and --q";
                return Err(format!("{}: {fault}; {cure}", last.display()).into());
            }
        }
        if let Some(first) = matrices.first() {
            let name = first.display().to_string();
            let parts = matrices.into_iter().zip(vectors).collect();
            let kind = self.overriding(ProblemFiles {
                parts,
                ..Default::default()
            });
            sources.push(Source { name, kind });
        }
        if sources.is_empty() {
            return Err(format!("no problem is named. {NAMES_HELP}").into());
        }
        Ok(sources)
    }

    /// A folder, a `.nl` file or an example.
    fn whole(&self, path: &Path) -> Outcome<Source> {
        let name = path.display().to_string();
        let (kind, what) = if is_model(path) {
            (Kind::Model(path.to_owned()), "a .nl file")
        } else if is_example(path) {
            (Kind::Example, "an example")
        } else {
            let kind = self.overriding(ProblemFiles::in_folder(path)?);
            return Ok(Source { name, kind });
        };
        if self.blocks.is_some() || self.lower.is_some() || self.upper.is_some() {
            let cure = "leave out --blocks, --lower and --upper";
            return Err(format!("{what} has its own bounds; {cure}").into());
        }
        Ok(Source { name, kind })
    }

    /// The `files`, with the blocks and bounds of the flags in place of their own.
    fn overriding(&self, mut files: ProblemFiles) -> Kind {
        let bound = |argument: &PathBuf| {
            number(argument).map_or_else(|| Bound::File(argument.clone()), Bound::Uniform)
        };
        let blocks = |argument: &PathBuf| {
            number(argument).map_or_else(|| Blocks::File(argument.clone()), Blocks::Uniform)
        };
        files.blocks = self.blocks.as_ref().map(blocks).or(files.blocks);
        files.lower = self.lower.as_ref().map(bound).or(files.lower);
        files.upper = self.upper.as_ref().map(bound).or(files.upper);
        Kind::Files(files)
    }
}

fn is_model(path: &Path) -> bool {
    !path.is_dir() && io::has_extension(&io::uncompressed(path), "nl")
}

/// Whether `path` reads like `FAMILY:SIZE`, and names no file. A single letter is a drive.
fn is_example(path: &Path) -> bool {
    let family = path.to_str().and_then(|name| Some(name.split_once(':')?.0));
    !path.exists()
        && family.is_some_and(|word| word.len() > 1 && word.chars().all(char::is_alphanumeric))
}

/// Whether `path` is that of a matrix or a vector, or looks like one.
fn is_single_file(path: &Path) -> bool {
    let is_file = if path.exists() {
        !path.is_dir()
    } else {
        path.extension().is_some()
    };
    is_file && !is_model(path) && !is_example(path)
}

impl Source {
    /// Every file that [`Source::read`] opens.
    pub fn paths(&self) -> Vec<&Path> {
        match &self.kind {
            Kind::Files(files) => files.paths().collect(),
            Kind::Model(path) => vec![path],
            Kind::Example => Vec::new(),
        }
    }

    pub fn read(&self, is_quiet: bool) -> Outcome<Input> {
        Ok(match &self.kind {
            Kind::Files(files) => Input::Problem(reading::read(files, is_quiet)?),
            Kind::Model(path) => Input::Model(io::read_nl(path)?),
            Kind::Example => Input::Problem(files::example(&self.name)?),
        })
    }

    /// [`Source::read`] for a command without a report, which shows the warning at once.
    pub fn read_and_warn(&self) -> Outcome<Input> {
        let input = self.read(false)?;
        input.warning().iter().for_each(print::warning);
        Ok(input)
    }
}

/// What was read.
pub enum Input {
    Problem(Problem),
    Model(MixedModel),
}

impl Input {
    pub fn sizes(&self) -> Sizes {
        match self {
            Self::Problem(problem) => print::sizes(problem),
            Self::Model(model) => print::model_sizes(model),
        }
    }

    /// A sign that the files were meant as another problem.
    pub fn warning(&self) -> Option<String> {
        match self {
            Self::Problem(problem) => problem.warn_of_stacking("--matrix and --q for each"),
            Self::Model(_) => None,
        }
    }

    pub fn solve(&self, settings: &Settings) -> Result<Solution, SolveError> {
        match self {
            Self::Problem(problem) => crate::solve(problem, settings),
            Self::Model(model) => model.solve(settings),
        }
    }
}
