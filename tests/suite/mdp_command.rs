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
    assert_eq!(value("--max --reach !(init|ditch)&!there"), 1.0);
    assert_eq!(value("--max --reach there --avoid !init"), 0.75);
    assert_eq!(value("--max --reach there --steps 2"), 0.75);
    assert_eq!(value("--max --reach there --steps 4"), 0.875);
    assert_eq!(value("--max --reach init --steps 0"), 1.0);
    assert_eq!(value("--min --reach there --count-steps"), 3.0);
    assert_eq!(
        value("--min --reach there --count-steps --reward m.srew"),
        6.0
    );
    assert_eq!(value("--max --steps 3 --reward m.srew"), 2.5);
    assert_eq!(value("--max --average --reward m.srew"), 0.0);
    assert_eq!(value("--max --average --reach ditch"), 0.25);
    assert_eq!(value("--min --average --reach there"), 0.75);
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
        ("--max --reach there&", "at character 7"),
        ("--max --avoid ditch", "--reach"),
        (
            "--max --reach there --avoid ditch --count-steps",
            "cannot be used with",
        ),
        (
            "--max --reach there --count-steps --average",
            "not with both",
        ),
        ("--max --average", "--reward"),
        (
            "--max --count-steps --average --steps 3",
            "cannot be used with",
        ),
        (
            "--max --count-steps --discount 0.5 --steps 3",
            "cannot be used with",
        ),
        (
            "--max --reach there --count-steps --steps 3",
            "not with both",
        ),
        ("--max --reach there --steps -1", "--steps"),
        ("--max --count-steps --bias h.mtx", "--average"),
        ("--max --reward none.srew", "none.srew"),
    ];
    for (query, cause) in cases {
        let (_, error) = shell.run(&format!("mdp m.tra {query}"), 2);
        assert!(error.contains(cause), "{query}: {error}");
    }
    let late = shell.json("mdp m.tra --max --reach there --time-limit 0", 1);
    assert_eq!(late["status"], "time_limit");
}

#[test]
fn several_initial_states_give_a_range_and_the_average_a_bias() {
    let shell = courier();
    let write = |name: &str, text: &str| fs::write(shell.0.path().join(name), text).unwrap();
    write("m.lab", "0=\"init\"\n0: 0\n1: 0\n3: 0\n");
    write("paid.srew", "4 1\n2 4\n");
    let query = "mdp m.tra --min --average --reward paid.srew";
    let report = shell.json(&format!("{query} --bias h.mtx"), 0);
    let values = ["value", "least_value", "greatest_value"].map(|name| report[name].clone());
    assert_eq!(values, [3.0, 0.0, 4.0]);
    assert_eq!(shell.vector("h.mtx"), [-3.0, -8.0, 0.0, 0.0]);
    assert!(
        shell
            .run(query, 0)
            .0
            .contains("0 to 4, at 3 initial states")
    );
}

#[test]
fn the_long_run_probability_of_a_label_does_not_end_there() {
    let shell = Shell::new();
    let write = |name: &str, text: &str| fs::write(shell.0.path().join(name), text).unwrap();
    write("m.tra", "2 3\n0 0 0.75\n0 1 0.25\n1 0 1\n");
    write("m.lab", "0=\"init\" 1=\"down\"\n0: 0\n1: 1\n");
    let report = shell.json("mdp m.tra --average --reach down", 0);
    assert_close(&[report["value"].as_f64().unwrap()], &[0.2], 1e-14);
}
