//! Models in tar archives, and the binary format `.umb`.

use std::io::Write;

use crate::common::assert_each_close;
use crate::markov_files::*;
use crate::markov_forms::pexp;

type Members = Vec<(&'static str, Vec<u8>)>;

fn tar<B: AsRef<[u8]>>(members: &[(&str, B)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.as_ref().len() as u64);
        builder
            .append_data(&mut header, name, bytes.as_ref())
            .unwrap();
    }
    builder.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(1);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let error = read(&[("m", bytes)], &["cost"]).unwrap_err();
    assert!(error.cause.contains(cause), "{error}");
}

#[test]
fn an_archive_holds_one_model_and_perhaps_its_other_files() {
    let long_name = "deep/".repeat(40) + "model";
    for archive in [tar(&[("m.drn", DRN)]), tar(&[(&long_name[..], pexp())])] {
        for packed in [gzip(&archive), xz(&archive), archive] {
            assert_is_the_example(read(&[("m.drn.gz", packed)], &["cost"]).unwrap());
        }
    }
    assert_is_the_example(read(&[("m.pexp.xz", xz(pexp().as_bytes()))], &["cost"]).unwrap());

    let folder = [
        ("a/._m.tra", "\0"),
        ("a/m.tra", TRA),
        ("a/m.lab", LAB),
        ("a/m.srew", SREW),
    ];
    let files = [("all.tar.gz", gzip(&tar(&folder))), ("m.trew", TREW.into())];
    assert_is_the_example(read(&files, &["m.srew", "m.trew"]).unwrap());
}

#[test]
fn a_bad_archive_is_refused_with_its_cause() {
    assert_refused(
        &tar(&[("a.drn", DRN), ("b.drn", DRN)]),
        "`a.drn` and `b.drn`",
    );
    assert_refused(&tar(&[("m.lab", LAB), ("m.srew", SREW)]), "holds no .tra");
    let wrong_sum = tar(&[("m.drn", DRN.replace("0.75", "0.8"))]);
    assert_fault(
        read(&[("m", wrong_sum)], &[]),
        "m",
        17,
        "in `m.drn`: the probabilities",
    );

    let mut whole = tar(&[("m.drn", DRN)]);
    for length in [600, whole.len() - 1024] {
        assert_refused(&whole[..length], "tar archive is damaged or cut short");
    }
    for packed in [gzip(&whole), xz(&whole)] {
        assert_refused(&packed[..packed.len() - 3], "compressed data are damaged");
    }
    whole[124] = 0xfe;
    assert_refused(&whole, "tar archive is damaged");
    let bomb = tar(&[("m.drn", vec![0; 80 << 20])]);
    assert_refused(&gzip(&bomb), "expand more than");
}

const INDEX: &str = r##"{
    "format-version": 1, "format-revision": 7, "file-data": {"tool": "a test"},
    "transition-system": {
        "time": "discrete", "#players": 1, "#states": 3, "#initial-states": 1, "#choices": 4,
        "#choice-actions": 3, "#branches": 6, "#branch-actions": 0, "#observations": 0,
        "branch-probability-type": {"type": "double"}
    },
    "annotations": {
        "aps": {"far": {"alias": "far end", "applies-to": ["states"], "type": {"type": "bool"}}},
        "rewards": {
            "c": {"alias": "cost", "applies-to": ["states", "choices", "branches"], "type": {"type": "double", "size": 64}},
            "default": {"applies-to": ["states"], "type": {"type": "rational", "size": 384}}
        }
    }
}"##;

fn words(values: &[u64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

/// The example, and a reward without a name of −1/3, 3·2¹²⁸/2¹²⁷ and −2⁶⁴.
fn umb() -> Members {
    let ones = u64::MAX;
    let fractions = [
        [ones, ones, ones, 3, 0, 0],
        [0, 0, 3, 0, 1 << 63, 0],
        [0, ones, ones, 1, 0, 0],
    ];
    vec![
        ("index.json", INDEX.into()),
        ("state-to-choices.bin", words(&[0, 2, 3, 4])),
        ("state-is-initial.bin", words(&[0b010])),
        ("choice-to-branches.bin", words(&[0, 2, 3, 5, 6])),
        ("branch-to-target.bin", words(&[1, 2, 0, 2, 0, 2])),
        (
            "branch-to-probability.bin",
            doubles(&[0.25, 0.75, 1.0, 0.5, 0.5, 1.0]),
        ),
        (
            "actions/choices/values.bin",
            [1u32, 2, 0, 2].map(u32::to_le_bytes).concat(),
        ),
        ("actions/choices/string-mapping.bin", words(&[0, 0, 3, 7])),
        ("actions/choices/strings.bin", "trywait".into()),
        ("annotations/aps/far/states/values.bin", words(&[0b110])),
        (
            "annotations/rewards/c/states/values.bin",
            doubles(&[1.0, 0.5, 0.0]),
        ),
        (
            "annotations/rewards/c/choices/values.bin",
            doubles(&[0.0, 3.0, 0.0, 0.0]),
        ),
        (
            "annotations/rewards/c/branches/values.bin",
            doubles(&[8.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ),
        (
            "annotations/rewards/default/states/values.bin",
            words(fractions.as_flattened()),
        ),
    ]
}

/// The example with other content for one file, or without it.
fn umb_with(name: &'static str, bytes: Option<Vec<u8>>) -> Vec<u8> {
    let mut members = umb();
    members.retain(|member| member.0 != name);
    members.extend(bytes.map(|bytes| (name, bytes)));
    tar(&members)
}

#[test]
fn the_binary_format_gives_the_same_model() {
    let files = [("m.umb", xz(&tar(&umb())))];
    assert_is_the_example(read(&files, &["cost"]).unwrap());
    for name in ["", "default"] {
        let rewards = read(&files, &[name]).unwrap().rewards.unwrap();
        assert_each_close(
            &rewards,
            &[-1.0 / 3.0, -1.0 / 3.0, 6.0, -(2f64.powi(64))],
            1e-15,
        );
    }
}

#[test]
fn a_binary_chain_needs_no_choices_and_may_have_deadlocks() {
    let index = INDEX
        .replace("#choices\": 4", "#choices\": 3")
        .replace("#branches\": 6", "#branches\": 2");
    let members: Members = vec![
        ("index.json", index.into()),
        ("state-is-initial.bin", words(&[1])),
        ("choice-to-branches.bin", words(&[0, 2, 2, 2])),
        ("branch-to-target.bin", words(&[1, 1])),
        ("branch-to-probability.bin", doubles(&[0.25, 0.75])),
        (
            "annotations/rewards/c/states/values.bin",
            doubles(&[0.0, 0.0, 5.0]),
        ),
        (
            "annotations/rewards/c/branches/values.bin",
            doubles(&[4.0, 0.0]),
        ),
    ];
    let files = read(&[("m.umb", tar(&members))], &["cost"]).unwrap();
    assert_eq!(rows(&files.model), [[(1, 1.0)], [(1, 1.0)], [(2, 1.0)]]);
    assert_eq!(files.model.label("deadlock").unwrap(), [1, 2]);
    assert_eq!(files.rewards.unwrap(), [1.0, 0.0, 5.0]);
}

#[test]
fn a_binary_file_of_another_kind_or_with_damage_is_refused() {
    for (old, new, cause) in [
        ("discrete", "stochastic", "continuous time"),
        ("discrete", "urgent-stochastic", "Markov automata"),
        ("#players\": 1", "#players\": 2", "games"),
        (
            "#observations\": 0",
            "#observations\": 2",
            "partly observed",
        ),
        ("double\"}", "double-interval\"}", "intervals"),
        ("branch-probability-type", "other", "no probabilities"),
        ("version\": 1", "version\": 2", "version 2"),
        ("#states\": 3", "#states\": 400000000", "too many"),
        ("#branches\": 6", "#branches\": 900000000", "has 48 bytes"),
        ("\"time\"", "time", "not the index of a .umb file"),
    ] {
        assert_refused(
            &umb_with("index.json", Some(INDEX.replace(old, new).into())),
            cause,
        );
    }
    for (name, bytes, cause) in [
        ("branch-to-probability.bin", None, "is missing"),
        (
            "branch-to-probability.bin",
            Some(doubles(&[f64::NAN; 6])),
            "not a finite",
        ),
        (
            "branch-to-probability.bin",
            Some(doubles(&[0.5; 6])),
            "add up to 0.5",
        ),
        ("state-to-choices.bin", None, "is missing"),
        (
            "state-to-choices.bin",
            Some(words(&[0, 3, 2, 4])),
            "does not rise",
        ),
        ("state-is-initial.bin", None, "marks 0"),
        (
            "branch-to-target.bin",
            Some(words(&[3; 6])),
            "only 3 states",
        ),
    ] {
        assert_refused(&umb_with(name, bytes), cause);
    }
}

#[test]
fn rewards_are_numbered_as_in_prism() {
    // The first of the .umb file is the last by its identifier.
    let rename = |(name, bytes): (&str, Vec<u8>)| match name {
        "index.json" => (name.into(), INDEX.replace("\"c\":", "\"z\":").into()),
        _ => (name.replace("rewards/c/", "rewards/z/"), bytes),
    };
    let members: Vec<(String, Vec<u8>)> = umb().into_iter().map(rename).collect();
    let members: Vec<_> = members
        .iter()
        .map(|(name, bytes)| (&name[..], bytes))
        .collect();
    assert_is_the_example(read(&[("m.umb", tar(&members))], &["1"]).unwrap());

    for (tool, first) in [("prism", 7.0), ("storm", 5.0)] {
        let drn = format!(
            "// Exported by {tool}\n@type: DTMC\n@reward_models\na b\n@nr_states\n1\n@model\n\
             state 0 [5, 7] init\n\taction 0\n\t\t0 : 1\n"
        );
        let reward = |name| read(&[("m.drn", &drn)], &[name]).unwrap().rewards.unwrap()[0];
        assert_eq!([reward("1"), reward("a")], [first, 5.0]);
    }
}
