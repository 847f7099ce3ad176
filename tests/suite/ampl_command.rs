//! AMPL's solver protocol, and `vlcp solve` on a `.nl` file.

use std::fs;

use crate::command::Shell;
use crate::common::assert_close;
use crate::nl_writer::*;

/// The message of a text `.sol` file, and its lines after `Options`.
fn answer(shell: &Shell, name: &str) -> (String, Vec<String>) {
    let text = fs::read_to_string(shell.0.path().join(name)).unwrap();
    let (message, rest) = text.split_once("\n\nOptions\n").unwrap();
    (message.into(), rest.lines().map(String::from).collect())
}

#[test]
fn a_stub_is_answered_with_or_without_its_extension() {
    let shell = Shell::new();
    assert_eq!(shell.run("-v", 0).0.trim(), env!("CARGO_PKG_VERSION"));
    save(&shell.0, "m.1.nl", small());
    for stub in ["m.1", "m.1.nl"] {
        assert_eq!(
            shell.run(&format!("{stub} -AMPL output=no"), 0),
            Default::default()
        );
        let (message, lines) = answer(&shell, "m.1.sol");
        assert!(message.contains("solved"));
        assert_eq!(lines[..8], ["3", "1", "1", "0", "2", "0", "2", "2"]);
        let x = [8, 9].map(|k| lines[k].parse().unwrap());
        assert_close(&x, &[2.0, 3.0], 1e-11);
        assert_eq!(lines[10..], ["objno 0 0"]);
        fs::remove_file(shell.0.path().join("m.1.sol")).unwrap();
    }
}

#[test]
fn every_outcome_is_told_in_the_answer() {
    let shell = Shell::new();
    let end = |model: String, options: &str| {
        save(&shell.0, "m.nl", model);
        shell.run(&format!("m -AMPL {options}"), 0);
        let (message, mut lines) = answer(&shell, "m.sol");
        format!("{} {message}", lines.pop().unwrap())
    };
    let unknown = end(small(), "crash_method=none");
    assert!(
        unknown.starts_with("objno 0 0 ") && unknown.contains("warning: the option `crash_method`")
    );
    assert!(end(small(), "major_iteration_limit=0").starts_with("objno 0 400"));
    assert!(end(small(), "time_limit=0").starts_with("objno 0 401"));
    assert!(
        end(small().replace("0 2\n1 -1", "0 -2\n1 -1"), "threads=1").starts_with("objno 0 200")
    );
    let nonlinear = end(small().replace("n0\n", "o44\nv0\n"), "output=no");
    assert!(nonlinear.starts_with("objno 0 0 "));
    let imported = end(small().replace("n0\n", "f0 1\nv0\n"), "output=no");
    assert!(imported.starts_with("objno 0 510") && imported.contains("imported function"));
    assert!(end(small(), "time_limit=soon").starts_with("objno 0 510"));
    assert!(
        shell
            .run("missing -AMPL", 2)
            .1
            .contains("missing.nl: cannot open")
    );
}

#[test]
fn the_arguments_override_the_options_in_the_environment() {
    let shell = Shell::new();
    save(&shell.0, "m.nl", small());
    for (line, code) in [
        ("m -AMPL", "objno 0 400"),
        ("m -AMPL max_iterations=99", "objno 0 0"),
    ] {
        let run = shell
            .command(line)
            .env("vlcp_options", "max_iterations 0")
            .output();
        assert!(run.unwrap().status.success());
        assert_eq!(answer(&shell, "m.sol").1.last().unwrap(), code);
    }
}

#[test]
fn a_binary_model_gets_a_binary_answer() {
    let shell = Shell::new();
    save(&shell.0, "m.nl", small_binary(cfg!(target_endian = "big")));
    shell.run("m -AMPL", 0);
    let bytes = fs::read(shell.0.path().join("m.sol")).unwrap();
    let mut records = Vec::new();
    let mut rest = &bytes[..];
    while let Some((length, after)) = rest.split_first_chunk() {
        let (record, after) = after.split_at(u32::from_ne_bytes(*length) as usize);
        rest = after.strip_prefix(length).unwrap();
        records.push(record);
    }
    let [b"binary", _message, [], options, [], x, code] = records[..] else {
        panic!("{records:?}")
    };
    let counts = [3, 1, 1, 0, 2, 0, 2, 2].map(i32::to_ne_bytes);
    assert_eq!(options, [b"Options", counts.as_flattened()].concat());
    let x: Vec<f64> = x
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_ne_bytes(bytes))
        .collect();
    assert_close(&x, &[2.0, 3.0], 1e-11);
    assert_eq!(code, [0; 8]);
}

#[test]
fn solve_takes_a_model_in_place_of_a_folder() {
    let shell = Shell::new();
    save(&shell.0, "m.nl", small());
    let report = shell.json("solve m.nl --output x.txt --slacks s.txt --start 1", 0);
    assert!(report["status"] == "solved" && report["variables"] == 2);
    assert_close(&shell.vector("x.txt"), &[2.0, 3.0], 1e-11);
    assert_eq!(shell.vector("s.txt").len(), 2);
    assert!(
        shell
            .run("solve m.nl --output m.nl", 2)
            .1
            .contains("already an input")
    );
    assert!(
        shell
            .run("solve m.nl --lower 1", 2)
            .1
            .contains("its own bounds")
    );
    save(&shell.0, "m.nl", small().replace("4 5\n", "2 5\n"));
    assert!(
        shell
            .run("solve m.nl", 2)
            .1
            .contains("m.nl, line 17: the model is not square")
    );
}
