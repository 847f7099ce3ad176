#![no_main]

use std::ffi::OsStr;

/// The input is cut at its zero bytes into these files. A model is known by its content, so the
/// first may also be Storm's.
const FILES: [&str; 4] = ["input.tra", "input.lab", "input.srew", "input.trew"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

/// Any input gives an error with a cause, or a model whose choices are distributions.
fn check(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let mut written = Vec::new();
    for (name, part) in FILES.iter().zip(bytes.split(|&byte| byte == 0)) {
        std::fs::write(folder.path().join(name), part).unwrap();
        written.push(OsStr::new(name));
    }
    let reward_files = written.get(2..).unwrap_or_default();
    for rewards in [reward_files, &[OsStr::new("")]] {
        match vlcp::io::read_markov(folder.path().join(FILES[0]), rewards) {
            Err(error) => assert!(!error.cause.is_empty()),
            Ok(files) => {
                let model = files.model;
                assert!((0..model.states()).all(|state| !model.choices(state).is_empty()));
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
        }
    }
}
