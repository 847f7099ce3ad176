use std::{ffi::OsStr, fs, io::Write};

use rand::{Rng, seq::IndexedRandom};
use vlcp::io::{FileError, MarkovFiles, read_markov};
use vlcp::{models::MarkovModel, sprs::CsMat};

use crate::common::*;

pub const TRA: &str = "# Transitions (MDP)
3 4 6
0 0 1 1/4 try
0 0 2 0.75 try
0 1 0 1 wait
1 0 0 0.5
1 0 2 0.5
2 0 2 1 wait
";
pub const LAB: &str = "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"far end\"\n1: 0 2\n2: 2\n";
pub const SREW: &str = "# Reward structure \"cost\"\n# State rewards\n3 2\n0 1\n1 1/2\n";
pub const TREW: &str = "3 4 2\n0 0 1 8\n0 1 0 3\n";
/// The same model. Its rewards are `cost`, one without a name, and `steps`.
pub const DRN: &str = "// Exported by storm
@type: MDP
@value_type: rational
@parameters

@placeholders
$0 : (1)/(2)
@reward_models
cost  steps\x20
@nr_states
3
@nr_choices
4
@model
state 0 [1, 0, 1]
//[s=0]
\taction try [2, 7, 0]
\t\t1 : 1/4
\t\t2 : 0.75
\taction wait [3, 0, 0]
\t\t0 : 1
state 1 [$0, 0, 1] init \"far end\"
\taction __NOLABEL__ [0, 0, 0]
\t\t0 : $0
\t\t2 : $0
state 2 [0, 0, 1] \"far end\"
\taction wait [0, 0, 0]
\t\t2 : 1
";
const PRISM: [(&str, &str); 4] = [
    ("m.tra", TRA),
    ("m.lab", LAB),
    ("m.srew", SREW),
    ("m.trew", TREW),
];

/// Writes the files, and reads the first as the model.
pub fn read<B: AsRef<[u8]>>(
    files: &[(&str, B)],
    rewards: &[&str],
) -> Result<MarkovFiles, FileError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let rewards: Vec<&OsStr> = rewards.iter().map(OsStr::new).collect();
    read_markov(folder.path().join(files[0].0), &rewards)
}

fn model(text: &str) -> MarkovModel {
    read(&[("m", text)], &[]).unwrap().model
}

pub fn rows(model: &MarkovModel) -> Vec<Vec<(usize, f64)>> {
    (0..model.choice_count())
        .map(|choice| model.successors(choice).collect())
        .collect()
}

#[track_caller]
pub fn assert_is_the_example(files: MarkovFiles) {
    let model = files.model;
    assert_eq!(
        [0, 1, 2].map(|state| model.choices(state)),
        [0..2, 2..3, 3..4]
    );
    assert_eq!(
        rows(&model),
        [
            vec![(1, 0.25), (2, 0.75)],
            vec![(0, 1.0)],
            vec![(0, 0.5), (2, 0.5)],
            vec![(2, 1.0)]
        ]
    );
    assert_eq!(
        [0, 1, 2, 3].map(|choice| model.action(choice)),
        [Some("try"), Some("wait"), None, Some("wait")]
    );
    assert_eq!(model.label("far end").unwrap(), [1, 2]);
    assert_eq!(model.initial_states(), [1]);
    assert_eq!(files.rewards.unwrap(), [3.0, 4.0, 0.5, 0.0]);
}

#[track_caller]
pub fn assert_fault(result: Result<MarkovFiles, FileError>, name: &str, line: usize, cause: &str) {
    let error = result.unwrap_err();
    assert!(
        error.path.ends_with(name) && error.line == Some(line) && error.cause.contains(cause),
        "{error}"
    );
}

#[test]
fn both_formats_give_the_same_model() {
    assert_is_the_example(read(&PRISM, &["m.srew", "m.trew"]).unwrap());
    assert_is_the_example(read(&[("m.drn", DRN)], &["cost"]).unwrap());
    let files = read(&PRISM, &[]).unwrap();
    assert_eq!(files.rewards, None);
    assert!(
        files
            .model
            .label_names()
            .eq(["deadlock", "far end", "init"])
    );
    assert!(files.model.label("deadlock").unwrap().is_empty());
}

#[test]
fn compression_and_line_ends_do_not_matter() {
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes();
    let gzip = |text| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(&windows(text)).unwrap();
        encoder.finish().unwrap()
    };
    let mut bzip = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    bzip.write_all(LAB.as_bytes()).unwrap();
    let files = [
        ("m.1.tra.gz", gzip(TRA)),
        ("m.1.lab.bz2", bzip.finish().unwrap()),
        ("m.srew.gz", gzip(SREW)),
        ("m.trew", windows(TREW)),
    ];
    assert_is_the_example(read(&files, &["m.srew.gz", "m.trew"]).unwrap());
    assert_is_the_example(read(&[("m.drn.gz", gzip(DRN))], &["cost"]).unwrap());
}

#[test]
fn lines_may_be_unsorted_repeated_or_zero() {
    let process = model("2 3 6\n1 0 1 1\n0 1 1 0.25\n0 0 0 1\n0 1 0 0.5\n0 0 1 0\n0 1 1 0.25");
    assert_eq!(
        rows(&process),
        [vec![(0, 1.0)], vec![(0, 0.5), (1, 0.5)], vec![(1, 1.0)]]
    );
    assert_eq!(process.initial_states(), [0]);
    let chain = model("2 3\n0 0 0.5 a\n0 1 0.5 b\n1 0 1 c\n");
    assert_eq!([chain.action(0), chain.action(1)], [None, Some("c")]);
}

#[test]
fn a_deadlock_gets_a_loop_and_a_label_and_keeps_its_state_reward() {
    let files = [
        ("m.tra", "3 1\n1 2 1\n"),
        ("m.srew", "3 2\n1 4\n2 5\n"),
        ("m.trew", "3 1\n1 2 2\n"),
    ];
    let files = read(&files, &["m.srew", "m.trew"]).unwrap();
    assert_eq!(rows(&files.model), [[(0, 1.0)], [(2, 1.0)], [(2, 1.0)]]);
    assert_eq!(files.rewards.unwrap(), [0.0, 6.0, 5.0]);
    assert_eq!(files.model.label("deadlock").unwrap(), [0, 2]);
}

#[test]
fn rounded_rows_are_rescaled_and_long_fractions_read() {
    let rounded = model("2 2\n0 0 0.3333333334\n0 1 0.6666666667\n");
    assert_close(
        &[rounded.successors(0).map(|entry| entry.1).sum()],
        &[1.0],
        3e-16,
    );
    let zeros = "0".repeat(400);
    let exact = model(&format!("2 2\n0 0 1{zeros}/10{zeros}\n0 1 9/10\n"));
    assert_close(&[rows(&exact)[0][0].1], &[0.1], 1e-15);
}

#[test]
fn long_files_keep_their_line_numbers() {
    let lines: String = (0..50_000)
        .map(|i| format!("{i} {} 1\r\n", i + 1))
        .collect();
    assert_eq!(model(&format!("50001 50000\n{lines}")).states(), 50_001);
    let damaged = format!("50001 50001\n{lines}50000 0 ?");
    assert_fault(
        read(&[("m.tra", damaged)], &[]),
        "m.tra",
        50_002,
        "not a number",
    );
}

#[test]
fn reward_models_are_chosen_by_name() {
    let rewards = |names| read(&[("m.drn", DRN)], names).map(|files| files.rewards);
    assert_eq!(rewards(&[]), Ok(None));
    assert_eq!(rewards(&[""]), Ok(Some(vec![7.0, 0.0, 0.0, 0.0])));
    assert_eq!(rewards(&["steps", ""]), Ok(Some(vec![8.0, 1.0, 1.0, 1.0])));
    let cause = rewards(&["time"]).unwrap_err().cause;
    assert!(
        cause.ends_with("`cost`, \"\" (without a name), `steps`"),
        "{cause}"
    );
    let chain =
        "@type: DTMC\n@reward_models\n \n@nr_states\n1\n@model\nstate 0 [2]\naction 0\n0 : 1";
    let files = read(&[("m.drn", chain)], &[""]).unwrap();
    assert_eq!(
        (files.model.action(0), files.rewards),
        (None, Some(vec![2.0]))
    );
    assert!(
        read(&PRISM, &["cost"])
            .unwrap_err()
            .cause
            .contains(".srew or .trew")
    );
    assert!(
        read(&PRISM, &["no.srew"])
            .unwrap_err()
            .cause
            .contains("cannot open")
    );
}

#[test]
fn other_kinds_are_refused_by_name() {
    let kinds = [
        ("CTMC", "continuous time"),
        ("IMDP", "intervals"),
        ("POMDP", "partly observed"),
        ("SMG", "games"),
        ("Markov Automaton", "Markov automata"),
        ("LTS", "transition systems"),
    ];
    for (kind, cause) in kinds {
        assert_fault(read(&[("m", TRA.replace("MDP", kind))], &[]), "m", 1, cause);
        assert_fault(read(&[("m", DRN.replace("MDP", kind))], &[]), "m", 2, cause);
    }
    let unnamed = [
        ("2 1\n0 1 30\n", 2, "continuous time"),
        ("2 1 1\n0 0 1 [1,1]\n", 2, "intervals"),
        ("2 1 1 2\n- - 0 - 0\n", 1, "partly observed"),
        ("2:2 1 1\n0:0 0 1 1\n", 1, "games"),
        ("2 2\n0 0 1-p\n0 1 p\n", 2, "parametric"),
        (
            &DRN.replace("@parameters\n", "@parameters\np"),
            5,
            "parametric",
        ),
        (&DRN.replace("rational", "double-interval"), 3, "intervals"),
        ("// A coin\ndtmc\n", 2, "must first be exported"),
    ];
    for (text, line, cause) in unnamed {
        assert_fault(read(&[("m", text)], &[]), "m", line, cause);
    }
}

#[test]
fn faults_in_prism_files_name_file_line_and_cause() {
    let cases = [
        (
            "m.tra",
            "0.75",
            "0.7",
            3,
            "state 0, choice 0 add up to 0.95",
        ),
        ("m.tra", "0.75", "-0.75", 4, "negative"),
        ("m.tra", "1/4", "1/0", 3, "not a finite"),
        (
            "m.tra",
            "0.75 try",
            "0.75 go",
            4,
            "another action on line 3",
        ),
        ("m.tra", "0 1 0 1", "0 2 0 1", 5, "no choice 1"),
        ("m.tra", "2 0 2 1", "2 0 3 1", 8, "the largest is 2"),
        ("m.tra", "3 4 6", "3 4 999999999", 8, "ends after 6 of"),
        ("m.tra", "3 4 6", "3 4 5", 8, "more transitions"),
        ("m.tra", "3 4 6", "3 5 6", 2, "holds 4"),
        ("m.tra", "3 4 6", "400000000 4 6", 2, "too many"),
        ("m.tra", "MDP", "DTMC", 2, "two counts"),
        ("m.lab", "2: 2", "2: 7", 4, "label 7 has no name"),
        ("m.lab", "2: 2", "3: 2", 4, "not a valid state"),
        ("m.lab", "deadlock", "init", 2, "repeats"),
        ("m.srew", "3 2", "4 2", 3, "must declare 3 states"),
        ("m.srew", "3 2", "3 3", 5, "ends after 2 of"),
        ("m.srew", "1 1/2", "0 2", 5, "contradicts"),
        ("m.trew", "0 1 0 3", "0 1 1 3", 3, "no transition"),
        ("m.trew", "0 1 0 3", "0 2 0 3", 3, "no transition"),
    ];
    for (name, old, new, line, cause) in cases {
        let files =
            PRISM.map(|(file, text)| (file, text.replacen(old, new, usize::from(file == name))));
        assert_fault(read(&files, &["m.srew", "m.trew"]), name, line, cause);
    }
}

#[test]
fn faults_in_storm_files_name_line_and_cause() {
    let cases = [
        ("0.75", "0.8", 17, "state 0, choice 0 add up to 1.05"),
        ("MDP", "DTMC", 20, "second action"),
        ("\n3\n", "\n400000000\n", 28, "ends after 3 of"),
        ("\n4\n", "\n3\n", 28, "more choices"),
        ("state 1", "state 2", 22, "`state 1` must come next"),
        ("[2, 7, 0]", "[2, 7]", 17, "has 2 rewards"),
        ("[2, 7, 0]", "[inf, 7, 0]", 17, "not a finite"),
        ("0 : $0", "0 : $1", 24, "not defined"),
        ("end\"", "end", 22, "closing"),
    ];
    for (old, new, line, cause) in cases {
        let files = [("m.drn", DRN.replacen(old, new, 1))];
        assert_fault(read(&files, &["cost"]), "m.drn", line, cause);
    }
}

#[test]
fn a_model_cut_short_is_refused() {
    // Only the last action's name can go unnoticed.
    for text in [TRA.trim_end_matches(" wait\n"), DRN.trim_end()] {
        for end in 0..text.len() {
            assert!(
                read(&[("m", &text[..end])], &[]).is_err(),
                "{}",
                &text[..end]
            );
        }
    }
}

#[test]
fn mutated_files_give_an_error_or_a_valid_model() {
    let pieces: Vec<&str> =
        "|0|1|9| |\n|\r|-|/|:|[|]|\"|$|#|@|,|=|é|\0|1e308|nan|99999999999999999999"
            .split('|')
            .collect();
    let mut random = seeded(0);
    let mut accepted = 0;
    for round in 0..3000 {
        let (files, rewards) = match round % 2 {
            0 => (&PRISM[..], &["m.srew", "m.trew"]),
            _ => (&[("m.drn", DRN)][..], &["cost", ""]),
        };
        let mut files: Vec<_> = files
            .iter()
            .map(|&(name, text)| (name, Vec::from(text)))
            .collect();
        for _ in 0..random.random_range(1..=3) {
            let file = random.random_range(0..files.len());
            let bytes = &mut files[file].1;
            let start = random.random_range(0..bytes.len());
            let end = bytes.len().min(start + random.random_range(0..4));
            bytes.splice(start..end, pieces.choose(&mut random).unwrap().bytes());
        }
        match read(&files, rewards) {
            Err(error) => assert!(!error.cause.is_empty()),
            Ok(MarkovFiles { model, rewards, .. }) => {
                accepted += 1;
                assert!((0..model.states()).all(|state| !model.choices(state).is_empty()));
                assert!(model.initial_states()[0] < model.states());
                assert_eq!(rewards.unwrap().len(), model.choice_count());
                for row in rows(&model) {
                    assert!(row.is_sorted_by(|a, b| a.0 < b.0));
                    assert!(
                        row.iter()
                            .all(|&(next, p)| next < model.states() && p > 0.0)
                    );
                    assert_close(&[row.iter().map(|entry| entry.1).sum()], &[1.0], 1e-15);
                }
            }
        }
    }
    assert!((100..2000).contains(&accepted), "{accepted}");
}

#[test]
fn a_model_made_in_memory_is_validated() {
    let build = |states: &[usize], last| {
        let moves = CsMat::new((2, 2), vec![0, 1, 2], vec![1, 1], vec![1.0, last]);
        MarkovModel::new(states, moves)
    };
    let cases = [
        (&[0][..], 1.0, "each choice needs"),
        (&[1, 0], 1.0, "sorted"),
        (&[0, 0], 1.0, "state 1 has no choice"),
        (&[1, 1], 1.0, "state 0 has no choice"),
        (&[0, 2], 1.0, "only 2 states"),
        (&[0, 1], 0.9, "add up to 0.9"),
        (&[0, 1], f64::NAN, "NaN"),
    ];
    for (states, last, cause) in cases {
        let error = build(states, last).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let model = build(&[0, 1], 1.0).unwrap();
    assert!(model.clone().with_label("goal", &[2]).is_err());
    assert!(model.clone().with_label("init", &[]).is_err());
    assert_eq!(
        model
            .with_label("init", &[1, 0, 1])
            .unwrap()
            .initial_states(),
        [0, 1]
    );
}
