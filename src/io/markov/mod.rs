//! The files of the model checkers PRISM and Storm.

mod counts;
mod drn;
mod drn_header;
mod entries;
mod explicit;
mod folder;
mod kind;
mod lab;
mod lines;
mod names;
mod parallel_transitions;
mod rew;
mod reward_names;
mod section;
mod tra;
mod umb;
mod words;

use std::{ffi::OsStr, path::Path};

use super::error::{Fault, FileError};
use crate::models::MarkovModel;
use explicit::Explicit;
#[cfg(feature = "cli")]
pub(crate) use folder::label_files;
use folder::{File, Folder, Opened};
use lines::{Lines, parse_lines};

/// What [`read_markov`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MarkovFiles {
    /// The chain or decision process.
    pub model: MarkovModel,
    /// The expected reward of each choice, summed over all that were named, or `None` if none was.
    /// It is the reward of the state, plus that of the action, plus those of the transitions
    /// weighted by their probabilities. All are finite.
    pub rewards: Option<Vec<f64>>,
}

/// Reads a Markov chain or decision process from a `.tra`, `.pexp`, `.drn` or `.umb` file of PRISM
/// or Storm, which may be compressed or lie in a tar archive.
///
/// The labels of a `.tra` file come from the `.lab` file beside it, if there is one. `rewards`
/// names `.srew`, `.trew` and `.rew` files, which are looked for as given and then beside the
/// model.
///
/// For the other formats, `rewards` names reward models in the file, or gives their numbers from 1.
/// One without a name is `""`.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// std::fs::write(folder.path().join("coin.tra"), "2 3\n0 0 1/2\n0 1 1/2\n1 1 1\n")?;
/// std::fs::write(folder.path().join("tosses.srew"), "2 1\n0 1\n")?;
/// let files = vlcp::io::read_markov(folder.path().join("coin.tra"), &["tosses.srew".as_ref()])?;
/// assert_eq!(files.model.states(), 2);
/// assert_eq!(files.rewards, Some(vec![1.0, 0.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_markov(path: impl AsRef<Path>, rewards: &[&OsStr]) -> Result<MarkovFiles, FileError> {
    let path = path.as_ref();
    let (model, sums) = match folder::open(path)? {
        Opened::Text(stream) => {
            let content = parse_lines(stream, |lines| Content::parse(lines, rewards));
            let folder = Folder {
                path,
                archive: None,
            };
            content
                .map_err(|fault| fault.in_file(path))?
                .complete(folder, rewards)?
        }
        Opened::Archive(archive) if umb::is_umb(&archive) => {
            umb::parse(&archive, rewards).map_err(|fault| fault.in_file(path))?
        }
        Opened::Archive(archive) => {
            let member = folder::main_member(&archive).map_err(|fault| fault.in_file(path))?;
            let content =
                File::InArchive(path, member).read(|lines| Content::parse(lines, rewards))?;
            let archive = Some((&archive, member.0));
            content.complete(Folder { path, archive }, rewards)?
        }
    };
    if sums.iter().any(|reward| !reward.is_finite()) {
        let cause = "the rewards of a choice add up to more than a 64-bit float holds";
        return Err(FileError::new(path, cause));
    }
    let rewards = (!rewards.is_empty()).then_some(sums);
    Ok(MarkovFiles { model, rewards })
}

/// What the text of a model holds.
enum Content {
    /// The model and the sum of the wanted rewards.
    Whole(MarkovModel, Vec<f64>),
    /// Transitions, for which other files may hold the rest.
    Explicit(Explicit),
}

impl Content {
    fn parse(lines: &mut Lines, wanted: &[&OsStr]) -> Result<Self, Fault> {
        if drn_header::starts(lines)? {
            drn::parse(lines, wanted).map(|(model, sums)| Self::Whole(model, sums))
        } else {
            Explicit::parse(lines, wanted).map(Self::Explicit)
        }
    }

    fn complete(
        self,
        folder: Folder<'_>,
        wanted: &[&OsStr],
    ) -> Result<(MarkovModel, Vec<f64>), FileError> {
        match self {
            Self::Whole(model, sums) => Ok((model, sums)),
            Self::Explicit(explicit) => explicit.complete(folder, wanted),
        }
    }
}
