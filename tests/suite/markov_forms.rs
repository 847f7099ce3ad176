//! The other text forms in which PRISM and Storm write a model.

use crate::markov_files::*;

/// The example in one file, with a second reward structure that has no name.
pub fn pexp() -> String {
    let cost = "# Reward structure \"cost\"\n# Transition rewards";
    let unnamed = "# Reward structure\n# State rewards\n3 1\n2 9\n";
    format!("{TRA}\n# States\n(s)\n0:(0)\n1:(1)\n2:(2)\n\n{LAB}\n{SREW}\n{cost}\n{TREW}\n{unnamed}")
}

const ROWS: &str = "3 4 6\n0 1/4:1 0.75:2 try\n0 1:0 wait\n1 0.5:0 0.5:2\n2 1:2 wait\n";

fn rewards(files: &[(&str, &str)], names: &[&str]) -> Vec<f64> {
    read(files, names).unwrap().rewards.unwrap()
}

#[test]
fn one_file_holds_transitions_labels_and_rewards() {
    let text = pexp();
    let files = [("m.pexp", &text[..]), ("m.srew", SREW), ("m.lab", "stale")];
    assert_is_the_example(read(&files, &["cost"]).unwrap());
    assert_eq!(rewards(&files, &[""]), [0.0, 0.0, 0.0, 9.0]);
    assert_eq!(rewards(&files, &["2", "m.srew"]), [1.0, 1.0, 0.5, 9.0]);
    let cause = read(&files, &["time"]).unwrap_err().cause;
    assert!(
        cause.ends_with("has `cost`, \"\" (without a name)"),
        "{cause}"
    );

    let twice = [("m.pexp", &text.replace(" \"cost\"", "")[..])];
    assert!(
        read(&twice, &[""])
            .unwrap_err()
            .cause
            .contains("number 1 or number 2")
    );
    assert_is_the_example(read(&twice, &["1"]).unwrap());
}

#[test]
fn a_fault_in_a_section_has_the_line_of_the_whole_file() {
    for (old, new, line, cause) in [
        ("2 0 2 1 wait\n", "", 8, "ends after 5 of the 6 transitions"),
        ("2: 2", "2: 7", 19, "label 7 has no name"),
        ("3 2\n", "3 3\n", 26, "ends after 2 of the 3 rewards"),
        ("0 1 0 3", "0 1 1 3", 31, "no transition"),
    ] {
        let files = [("m.pexp", pexp().replacen(old, new, 1))];
        assert_fault(read(&files, &["cost"]), "m.pexp", line, cause);
    }
}

#[test]
fn rows_give_the_same_model() {
    let trew = "3 4 2\n0 8:1\n0 3:0\n1\n2\n";
    let files = [
        ("m.tra", ROWS),
        ("m.lab", LAB),
        ("m.srew", SREW),
        ("m.trew", trew),
    ];
    assert_is_the_example(read(&files, &["m.srew", "m.trew"]).unwrap());
    let second_only = [("m.tra", ROWS), ("m.trew", "3 4 1\n0\n0 3:0\n1\n2\n")];
    assert_eq!(rewards(&second_only, &["m.trew"]), [0.0, 3.0, 0.0, 0.0]);
    let chain = read(&[("m.tra", "2 2\n0 0.5:0 0.5:1\n1\n")], &[])
        .unwrap()
        .model;
    assert_eq!(rows(&chain), [vec![(0, 0.5), (1, 0.5)], vec![(1, 1.0)]]);

    for (old, new, line, cause) in [
        (
            "1/4:1",
            "1/4:1 2",
            2,
            "`2` is not of the form `probability:successor`",
        ),
        ("2 1:2", "0 1:2", 5, "follows one of state 1"),
    ] {
        assert_fault(
            read(&[("m", ROWS.replace(old, new))], &[]),
            "m",
            line,
            cause,
        );
    }
}

#[test]
fn transitions_may_list_the_initial_states() {
    let initial = |files: &[(&str, &str)]| Ok(read(files, &[])?.model.initial_states().to_vec());
    let listing = |state: usize| TRA.replace("3 4 6\n", &format!("3 4 6\n- - {state} -\n"));
    assert_eq!(
        initial(&[("m.tra", "3 1\n- 2 -\n- 1 -\n0 1 1\n")]),
        Ok(vec![1, 2])
    );
    assert_eq!(
        initial(&[("m.tra", &listing(1)), ("m.lab", LAB)]),
        Ok(vec![1])
    );
    assert_eq!(
        initial(&[("m.tra", &listing(2)), ("m.lab", "0=\"init\"")]),
        Ok(vec![2])
    );
    let clash: vlcp::io::FileError =
        initial(&[("m.tra", &listing(2)), ("m.lab", LAB)]).unwrap_err();
    assert!(clash.path.ends_with("m.lab") && clash.cause.contains("other states"));
}

#[test]
fn storm_has_no_lines_of_counts() {
    let tra = TRA.replace("# Transitions (MDP)\n3 4 6", "mdp");
    let lab = "#DECLARATION\ninit\ngoal unused\n#END\n1 init goal\n2 goal\n";
    let files = [
        ("m.tra", &tra[..]),
        ("m.lab", lab),
        ("a.rew", "0 1\n1 0.5\n"),
        ("b.rew", "0 0 1 8\n0 1 0 3\n"),
        ("m.srew", SREW),
        ("m.trew", "0 0 1 8\n0 1 0 3\n"),
    ];
    let model = read(&files, &[]).unwrap().model;
    assert_eq!(
        (model.label("goal"), model.initial_states()),
        (Some(&[1, 2][..]), &[1][..])
    );
    for names in [["a.rew", "b.rew"], ["m.srew", "m.trew"]] {
        assert_eq!(rewards(&files, &names), [3.0, 4.0, 0.5, 0.0]);
    }
    assert!(
        read(&files, &["m.tra"])
            .unwrap_err()
            .cause
            .contains("so name a .srew")
    );

    let chain = [("m.tra", "dtmc\n0 2 1\n"), ("m.rew", "0 2 4\n")];
    assert_eq!(rewards(&chain, &["m.rew"]), [4.0, 0.0, 0.0]);
    let undeclared = [
        chain[0],
        ("m.lab", "#DECLARATION\ninit\n#END\n0 init won\n"),
    ];
    assert_fault(read(&undeclared, &[]), "m.lab", 4, "`won` is not declared");
}

#[test]
fn a_file_of_another_kind_gets_its_true_cause() {
    for (text, line, cause) in [
        ("ctmc\n0 1 3\n", 1, "continuous time"),
        ("ma\n0 !\n", 1, "Markov automata"),
        ("dtmc\n0 400000000 1\n", 2, "too many"),
        ("mdp\n\nmodule coin\n", 3, "must first be exported"),
        ("{\"jani-version\": 1}", 1, "must first be exported"),
        ("0 0 1 1\n", 1, "starts with PRISM's counts"),
        (LAB, 1, "holds labels"),
        (SREW, 2, "holds rewards"),
    ] {
        assert_fault(read(&[("m", text)], &[]), "m", line, cause);
    }
    let noise: Vec<u8> = (0..200).rev().collect();
    for (bytes, cause) in [
        (&noise[..], "binary data"),
        (b"\x28\xb5\x2f\xfd\x04", "zstd"),
    ] {
        let model = read(&[("m.drn", bytes)], &[]).unwrap_err();
        let matrix = vlcp::io::parse_table(bytes, "N.mtx").unwrap_err();
        for error in [model, matrix] {
            assert!(
                error.cause.contains(cause) && error.line.is_none(),
                "{error}"
            );
        }
    }
    let stray = read(
        &[("m", b"2 1\n0 1 \xff\x1b and then some more text\n")],
        &[],
    );
    assert_fault(stray, "m", 2, "`??` is not a number");
}

#[test]
fn rewards_are_matched_to_transitions_between_the_same_states() {
    let expected = |transitions: &[&str], rewards: &[f64]| {
        let tra: String = transitions
            .iter()
            .map(|end| format!("0 1 {end}\n"))
            .collect();
        let trew: String = rewards
            .iter()
            .map(|reward| format!("0 1 {reward}\n"))
            .collect();
        let files = [
            ("m.tra", format!("2 {}\n{tra}", transitions.len())),
            ("m.trew", format!("2 {}\n{trew}", rewards.len())),
        ];
        read(&files, &["m.trew"]).map(|files| files.rewards.unwrap()[0])
    };
    assert_eq!(expected(&["0.5 a", "0.5 b"], &[4.0]), Ok(2.0));
    assert_eq!(expected(&["0.5", "0.5 b"], &[4.0, 4.0]), Ok(4.0));
    assert_eq!(expected(&["0.25 a", "0.75 b"], &[4.0, 8.0]), Ok(7.0));
    assert_eq!(expected(&["0.25 a", "0.75 b"], &[0.0, 8.0]), Ok(6.0));
    assert_eq!(
        expected(&["1/4 a", "1/4 b", "1/4 c", "1/4 d"], &[4.0, 8.0]),
        Ok(3.0)
    );
    // Lines with one action are one transition.
    assert_eq!(expected(&["0.25", "0.75"], &[4.0]), Ok(4.0));
    assert_eq!(expected(&["0.25 a", "0.5 b", "0.25 a"], &[4.0]), Ok(2.0));

    let open = expected(&["0.25 a", "0.75 b"], &[4.0]).unwrap_err();
    assert!(open.line == Some(2) && open.cause.contains("rewards for only 1"));
    assert!(
        expected(&["1"], &[4.0, 5.0])
            .unwrap_err()
            .cause
            .contains("contradicts")
    );
}

#[test]
fn the_first_rewards_show_a_last_model_without_a_name() {
    let drn = |names: &str, list: &str| {
        format!(
            "@type: MDP\n@reward_models\n{names}\n@nr_states\n2\n@nr_choices\n1\n@model\n\
             state 0 {list}\naction 0 []\n1 : 1\nstate 1 {list}\n"
        )
    };
    for (names, list, wanted, reward) in [
        ("", "[3]", "", 3.0),
        (" ", "[3]", "", 3.0),
        ("time ", "[2, 3]", "", 3.0),
        (" time", "[2, 3]", "", 2.0),
        (" ", "[2, 3]", "2", 3.0),
    ] {
        let files = read(&[("m.drn", drn(names, list))], &[wanted]).unwrap();
        assert_eq!(files.rewards.unwrap(), [reward; 2], "`{names}`");
        assert_eq!(files.model.label("deadlock").unwrap(), [1]);
    }
    let none = read(&[("m.drn", drn("", ""))], &[""]).unwrap_err();
    assert!(none.cause.ends_with("has none"), "{none}");
}
