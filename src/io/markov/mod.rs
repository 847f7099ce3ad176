//! The files of the model checkers PRISM and Storm.

mod counts;
mod drn;
mod drn_header;
mod kind;
mod lab;
mod lines;
mod names;
mod prism;
mod rew;
mod tra;
mod words;

use std::{ffi::OsStr, path::Path};

use super::error::FileError;
use crate::models::MarkovModel;
use lines::read_lines;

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

/// Reads a Markov chain or decision process from PRISM's `.tra` or Storm's `.drn`.
///
/// The labels of a `.tra` file come from the `.lab` file beside it, if there is one. `rewards`
/// names `.srew` and `.trew` files, which are looked for as given and then beside the model.
///
/// For a `.drn` file, `rewards` names reward models in it. The one without a name is `""`.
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
    let content = read_lines(path, |lines| {
        if drn_header::starts(lines)? {
            drn::parse(lines, rewards).map(Content::Storm)
        } else {
            tra::parse(lines).map(Content::Prism)
        }
    })?;
    let (model, rewards) = match content {
        Content::Storm(whole) => whole,
        Content::Prism(transitions) => prism::complete(path, transitions, rewards)?,
    };
    if rewards.iter().flatten().any(|reward| !reward.is_finite()) {
        let cause = "the rewards of a choice add up to more than a 64-bit float holds";
        return Err(FileError::new(path, cause));
    }
    Ok(MarkovFiles { model, rewards })
}

/// What the file of the model itself holds.
enum Content {
    Storm((MarkovModel, Option<Vec<f64>>)),
    Prism(tra::Transitions),
}
