//! Finds and reads the files that go with a `.tra` file.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::lines::read_lines;
use super::tra::Transitions;
use super::{lab, rew};
use crate::io::error::FileError;
use crate::models::MarkovModel;

/// The extensions of compressed files.
const PACKED: [&str; 2] = ["gz", "bz2"];

/// Adds the labels to the transitions read from `path`, and sums the rewards in the named files.
pub(super) fn complete(
    path: &Path,
    tra: Transitions,
    reward_files: &[&OsStr],
) -> Result<(MarkovModel, Option<Vec<f64>>), FileError> {
    let rewards = match reward_files {
        [] => None,
        _ => Some(sum_rewards(path, &tra, reward_files)?),
    };
    let model = match label_file(path) {
        Some(file) => read_lines(&file, |lines| lab::parse(lines, tra.model))?,
        None => tra.model,
    };
    Ok((model, rewards))
}

fn sum_rewards(path: &Path, tra: &Transitions, names: &[&OsStr]) -> Result<Vec<f64>, FileError> {
    let mut sums = vec![0.0; tra.model.choice_count()];
    for name in names {
        let file = reward_file(path, Path::new(name));
        let add = if has_extension(&unpacked(&file), "srew") {
            rew::add_state_rewards
        } else if has_extension(&unpacked(&file), "trew") {
            rew::add_transition_rewards
        } else {
            let cause = "the rewards of a .tra file must be .srew or .trew files";
            return Err(FileError::new(&file, cause));
        };
        read_lines(&file, |lines| add(lines, tra, &mut sums))?;
    }
    for &state in &tra.deadlocks {
        sums[tra.model.choices(state)].fill(0.0);
    }
    Ok(sums)
}

/// The `.lab` file with the model's name, compressed or not.
fn label_file(model: &Path) -> Option<PathBuf> {
    let stem = unpacked(model);
    let packed = PACKED.map(|extension| stem.with_extension(format!("lab.{extension}")));
    let mut candidates = [stem.with_extension("lab")].into_iter().chain(packed);
    candidates.find(|file| file.exists())
}

/// `name` itself, unless it is found only beside the model.
fn reward_file(model: &Path, name: &Path) -> PathBuf {
    let beside = model.with_file_name(name);
    if !name.exists() && beside.exists() {
        beside
    } else {
        name.to_owned()
    }
}

/// `path` without the extension of its compression.
fn unpacked(path: &Path) -> PathBuf {
    if PACKED.iter().any(|packed| has_extension(path, packed)) {
        path.with_extension("")
    } else {
        path.to_owned()
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(wanted))
}
