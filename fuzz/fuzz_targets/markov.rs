#![no_main]

use std::ffi::OsStr;
use std::path::Path;

/// The input is cut at each of these into the parts that become files.
const SEPARATOR: &[u8] = b"\xfe|";

/// A model is known by its content, so the first of these may have any format.
const FILES: [&str; 5] = ["m.tra", "m.lab", "m.srew", "m.trew", "m.rew"];

/// An input that starts like JSON becomes a `.umb` archive of these instead.
const MEMBERS: [&str; 13] = [
    "index.json",
    "branch-to-probability.bin",
    "branch-to-target.bin",
    "choice-to-branches.bin",
    "state-to-choices.bin",
    "state-is-initial.bin",
    "actions/choices/values.bin",
    "actions/choices/string-mapping.bin",
    "actions/choices/strings.bin",
    "annotations/aps/a/states/values.bin",
    "annotations/rewards/r/states/values.bin",
    "annotations/rewards/r/choices/values.bin",
    "annotations/rewards/r/branches/values.bin",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join(FILES[0]);
    let mut written = Vec::new();
    if bytes.starts_with(b"{") {
        std::fs::write(&model, archive(bytes)).unwrap();
    } else {
        for (name, part) in FILES.iter().zip(parts(bytes)) {
            std::fs::write(folder.path().join(name), part).unwrap();
            written.push(OsStr::new(name));
        }
    }
    check(&model, written.get(2..).unwrap_or_default());
    check(&model, &[OsStr::new("1")]);
});

fn parts(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes
            .windows(SEPARATOR.len())
            .position(|pair| pair == SEPARATOR);
        rest = end.map(|end| &bytes[end + SEPARATOR.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    })
}

fn archive(bytes: &[u8]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, part) in MEMBERS.iter().zip(parts(bytes)) {
        if !part.is_empty() {
            let mut header = tar::Header::new_ustar();
            header.set_size(part.len() as u64);
            builder.append_data(&mut header, name, part).unwrap();
        }
    }
    builder.into_inner().unwrap()
}

/// Any input gives an error with a cause, or a model whose choices are distributions.
fn check(path: &Path, rewards: &[&OsStr]) {
    let files = match vlcp::io::read_markov(path, rewards) {
        Ok(files) => files,
        Err(error) => return vlcp_fuzz::check_cause(&error.cause),
    };
    let model = files.model;
    assert!((0..model.states()).all(|state| !model.choices(state).is_empty()));
    assert!(
        model
            .initial_states()
            .iter()
            .all(|&state| state < model.states())
    );
    for choice in 0..model.choice_count() {
        let total: f64 = model.successors(choice).map(|entry| entry.1).sum();
        assert!((total - 1.0).abs() < 1e-9);
        assert!(
            model
                .successors(choice)
                .all(|entry| entry.0 < model.states())
        );
    }
    assert!(
        files
            .rewards
            .is_none_or(|all| all.len() == model.choice_count())
    );
}
