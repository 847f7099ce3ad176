//! `vlcp mdp`.

use std::fs;
use std::path::Path;

use crate::command::Shell;
use crate::common::*;

/// A courier in state 0 may ride, which arrives 3 times in 4 and else ends in a ditch, or walk by
/// way of state 1, where each try to cross succeeds half the time.
fn courier() -> Shell {
    let shell = Shell::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("data/courier");
    let files = [
        ("courier.tra", "m.tra"),
        ("courier.lab", "m.lab"),
        ("hours.srew", "m.srew"),
    ];
    for (source, copy) in files {
        fs::copy(folder.join(source), shell.0.path().join(copy)).unwrap();
    }
    shell
}

#[test]
fn each_kind_of_query_is_answered() {
    let shell = courier();
    let value = |query: &str| {
        let report = shell.json(&format!("mdp m.tra {query}"), 0);
        assert_eq!(report["status"], "solved");
        report["value"].clone()
    };
    assert_eq!(value("--max --reach there"), 1.0);
    assert_eq!(value("--max --reach deadlock"), 0.0);
    assert_eq!(value("--min --reach there"), 0.75);
    assert_eq!(value("--min --reach there --reward m.srew"), 3.0);
    assert_eq!(value("--max --reach there --reward m.srew"), "inf");
    assert_eq!(value("--min --reach there,ditch --reward m.srew"), 1.0);
    assert_eq!(value("--max --reward m.srew"), 3.0);
    let discounted = value("--max --reward m.srew --discount 0.5");
    assert_close(&[discounted.as_f64().unwrap()], &[5.0 / 3.0], 1e-14);
}

#[test]
fn values_and_policies_are_written() {
    let shell = courier();
    let query = "mdp m.tra --min --reach there --reward m.srew";
    let (report, _) = shell.run(&format!("{query} --output v.mtx --policy p.csv"), 0);
    assert!(
        report.contains("state 3, counted from 0, is inf"),
        "{report}"
    );
    let text = |name| fs::read_to_string(shell.0.path().join(name)).unwrap();
    assert!(text("v.mtx").ends_with("4 1\n3\n2\n0\ninf\n"));
    assert_eq!(shell.vector("p.csv"), [1.0, 0.0, 0.0, 0.0]);
    shell.run(&format!("{query} --policy p.strat"), 0);
    assert_eq!(text("p.strat"), "0=walk\n1=cross\n2=0\n3=0\n");
}

#[test]
fn bad_queries_are_named() {
    let shell = courier();
    let cases = [
        ("--max --reach home", "choose from `ditch`, `init`, `there`"),
        ("--reach there", "--max or --min"),
        ("--max", "--reach"),
        ("--max --min --reach there", "cannot be used with"),
        ("--max --reach there --discount 2", "discount"),
        ("--max --reach there --output m.lab", "already an input"),
        ("--max --reward none.srew", "none.srew"),
    ];
    for (query, cause) in cases {
        let (_, error) = shell.run(&format!("mdp m.tra {query}"), 2);
        assert!(error.contains(cause), "{query}: {error}");
    }
    let late = shell.json("mdp m.tra --max --reach there --time-limit 0", 1);
    assert_eq!(late["status"], "time_limit");
}
