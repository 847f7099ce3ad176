use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;
use vlcp::io::{read_vector, write_problem};

use crate::common::*;

pub struct Shell(pub TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vlcp"));
        command
            .args(
                line.split(' ')
                    .map(|word| word.replace("DATA", concat!(env!("CARGO_MANIFEST_DIR"), "/data"))),
            )
            .current_dir(&self.0);
        command
    }

    /// Standard output and standard error of a command that must end with `code`.
    #[track_caller]
    pub fn run(&self, line: &str, code: i32) -> (String, String) {
        let output = self.command(line).output().unwrap();
        let texts = (
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        );
        assert_eq!(output.status.code(), Some(code), "{line}: {texts:?}");
        texts
    }

    #[track_caller]
    pub fn json(&self, line: &str, code: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), code).0).unwrap()
    }

    pub fn vector(&self, name: &str) -> Vec<f64> {
        read_vector(self.0.path().join(name), None).unwrap()
    }
}

#[test]
fn generate_solve_and_check() {
    let shell = Shell::new();
    shell.run("generate hjb:12 p", 0);
    let report = shell.json(
        "solve p --output x.npy --slacks s.csv --active a.txt --certificate y.mtx --plot run.svg",
        0,
    );
    assert!(
        report["status"] == "solved"
            && report["method"] == "auto"
            && report["residual"].as_f64().unwrap() <= 1e-12
    );
    assert!(
        report["seconds"]["read"].is_f64()
            && report["seconds"]["solve"].is_f64()
            && report["factorizations"].is_u64()
    );
    let (x, slack, active) = (
        shell.vector("x.npy"),
        shell.vector("s.csv"),
        shell.vector("a.txt"),
    );
    assert!((0..144).all(|i| if active[i] == 0.0 {
        x[i] == 0.0
    } else {
        slack[4 * i + active[i] as usize - 1].abs() < 1e-9
    }));
    assert!(
        !shell.0.path().join("y.mtx").exists()
            && fs::read_to_string(shell.0.path().join("run.svg"))
                .unwrap()
                .contains("residual")
    );
    assert_eq!(shell.json("check p x.npy", 0)["solved"], true);
    assert_eq!(shell.json("solve p --start x.npy", 0)["iterations"], 0);
    assert_eq!(
        shell.json("solve p --max-iterations 1 --output early.mtx", 1)["status"],
        "iteration_limit"
    );
    assert!(shell.run("check p early.mtx", 1).0.contains("worst block"));
}

#[test]
fn the_shipped_examples_solve_by_both_methods() {
    let shell = Shell::new();
    for name in ["hjb", "option", "planted"] {
        let (report, table) =
            shell.run(&format!("solve DATA/{name} --method paper --mu0 0.001"), 0);
        assert!(report.contains("termination     step") && table.contains("residual"));
        assert_eq!(
            shell
                .run(&format!("solve DATA/{name} --quiet --threads 1"), 0)
                .1,
            ""
        );
    }
    assert_eq!(
        shell.json("inspect DATA/planted", 0)["block_sizes"]["greatest"],
        5
    );
    assert!(
        shell
            .run("inspect DATA/option", 0)
            .0
            .contains("exactly one solution")
    );
}

#[test]
fn single_files_stack_and_take_numbers() {
    let shell = Shell::new();
    for (name, text) in [
        ("A.csv", "1,0\n0,1\n"),
        ("B.txt", "2 0\n0 2\n"),
        ("qa.csv", "1\n-3\n"),
        ("qb.csv", "4,-2\n"),
        ("T.csv", "1\n2\n"),
    ] {
        fs::write(shell.0.path().join(name), text).unwrap();
    }
    shell.run(
        "solve --matrix A.csv --q qa.csv --matrix B.txt --q qb.csv --lower -inf --upper 2.5 --start -1 -o x.csv",
        0,
    );
    assert_close(&shell.vector("x.csv"), &[-1.0, 2.5], 1e-14);
    assert!(
        shell
            .run("solve --matrix T.csv --q qa.csv", 2)
            .1
            .contains("--blocks")
    );
    shell.run("solve --matrix T.csv --q qa.csv --blocks 2 -o x.csv", 0);
    assert_close(&shell.vector("x.csv"), &[1.5], 1e-14);
    #[cfg(unix)]
    assert_eq!(
        shell.run("convert qa.csv /dev/stdout", 0).0,
        "%%MatrixMarket matrix array real general\n2 1\n1\n-3\n"
    );
}

#[test]
fn infeasible_writes_its_certificate() {
    let shell = Shell::new();
    write_problem(&shell.0, &problem(&[[-1.0]], &[-1.0], &[1])).unwrap();
    assert_eq!(
        shell.json("solve . --certificate y.mtx --output x.mtx", 1)["status"],
        "infeasible"
    );
    assert_eq!(
        (shell.vector("y.mtx"), shell.vector("x.mtx").len()),
        (vec![1.0], 1)
    );
}

#[test]
fn bad_usage_is_refused_before_solving() {
    let shell = Shell::new();
    shell.run("generate mdp:5 p", 0);
    let cases = [
        ("solve nowhere", "no such folder"),
        ("solve p --output no/x.mtx", "cannot write"),
        ("solve p --output p/q.mtx", "already an input"),
        ("solve p --tolerance -1", "tolerance"),
        ("solve p --threads 0", "threads"),
        ("solve p --time-limit nan", "--time-limit"),
        ("solve p --gamma 0.5", "--method paper"),
        ("solve p --node-size 2", "divide the 5 variables"),
        (
            "solve p --near-nullspace p/N.mtx",
            "5 rows and at most 16 columns",
        ),
        ("generate cube:3 q", "obstacle2d"),
        ("generate hjb:99999999999 q", "variables"),
    ];
    for (line, cause) in cases {
        let (output, error) = shell.run(line, 2);
        assert!(
            output.is_empty() && error.contains(cause) && !error.contains("iter"),
            "{error}"
        );
    }
}

#[test]
fn bench_compares_with_dense_mode() {
    let runs = Shell::new().json(
        "bench obstacle2d:10 --runs 1 --backend faer --backend dense",
        0,
    )["runs"]
        .take();
    assert!(
        runs[0]["backend"] == "dense"
            && runs[1]["speed_up"].is_f64()
            && runs[1]["difference"].as_f64().unwrap() < 1e-10
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let shell = Shell::new();
    assert!(shell.run("completions bash", 0).0.contains("--time-limit"));
    for line in ["completions zsh", "solve DATA/hjb"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = shell
            .command(line)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .stdin(Stdio::null())
            .status();
        assert_eq!(status.unwrap().code(), Some(0));
    }
}

#[test]
fn solve_and_check_report_the_local_error_and_an_estimate() {
    let shell = Shell::new();
    write_problem(
        &shell.0,
        &problem(&[[1.0, -1.0], [0.0, 1.0]], &[-1e13, -1.0], &[1, 1]),
    )
    .unwrap();
    let report = shell.json("solve . --estimate-error", 0);
    assert!(
        report["local_residual"].as_f64().unwrap() <= 1e-9
            && report["error_estimate"].as_f64().unwrap() < 1e-14
    );
    assert!(shell.json("solve .", 0).get("error_estimate").is_none());

    fs::write(shell.0.path().join("x.txt"), "1e13\n0.5\n").unwrap();
    let verdict = shell.json("check . x.txt --estimate-error", 1);
    assert!(verdict["failed"] == "local" && verdict["residual"].as_f64().unwrap() < 1e-12);
    assert_close(
        &[&verdict["local_residual"], &verdict["error_estimate"]].map(|v| v.as_f64().unwrap()),
        &[0.25, 0.5],
        1e-9,
    );
    assert!(shell.run("check . x.txt", 1).0.contains("row 2 of N"));

    write_problem(
        &shell.0,
        &problem(&[[1.0, 1.0], [1.0, 1.0]], &[-1.0; 2], &[1, 1]),
    )
    .unwrap();
    assert_eq!(
        shell.json("solve . --start 0.5 --estimate-error", 0)["error_estimate"],
        "inf"
    );
}

#[test]
fn a_run_and_its_plan_explain_themselves() {
    let shell = Shell::new();
    shell.run("generate plate:12 p", 0);
    let inspected = shell.json("inspect p", 0);
    assert!(
        inspected["diagnosis"]["symmetric_up_to_scaling"] == true
            && inspected["diagnosis"]["dominant"] == false
    );
    assert!(
        shell
            .run("inspect p", 0)
            .0
            .contains("the matrix may be regular")
    );

    let report = shell.json("solve p", 0);
    let attempts = report["attempts"].as_array().unwrap();
    for (made, planned) in attempts.iter().zip(inspected["plan"].as_array().unwrap()) {
        assert!(
            made["strategy"] == planned["strategy"]
                && made["reason"] == planned["reason"]
                && made["seconds"].is_f64()
        );
    }
    assert!(
        attempts.len() == 2
            && attempts[1]["outcome"] == "solved"
            && attempts[1]["iterations"] == report["iterations"]
    );
    assert_eq!(
        shell.json("solve p --method paper --max-iterations 1", 1)["attempts"][0]["outcome"],
        "iteration_limit"
    );

    let log = shell.run("solve p --verbose --quiet", 0).1;
    assert!(
        log.contains("trying entropy") && log.contains("multifrontal for 144 unknowns"),
        "{log}"
    );
    assert!(!shell.run("solve p", 0).1.contains("trying"));
}

#[test]
fn a_method_is_named_or_refused() {
    let shell = Shell::new();
    shell.run("generate plate:8 p", 0);
    let report = shell.json("solve p --method interior_point", 0);
    assert!(report["method"] == "barrier" && report["finished_by"] == "barrier");
    let refusal = shell.run("solve p --method policy_iteration", 2).1;
    assert!(refusal.contains("cannot take this problem"), "{refusal}");
}

#[test]
fn solve_and_check_agree_on_the_absolute_tolerance() {
    let shell = Shell::new();
    let noisy = problem(&[[1.0, 0.0], [0.0, 0.0]], &[-1.0, -6e-17], &[1, 1]);
    write_problem(shell.0.path().join("p"), &noisy).unwrap();
    let report = shell.json("solve p", 1);
    assert!(report["status"] == "infeasible" && report["conflict"] == 6e-17);
    assert!(report["contained_panics"] == 0 && report["warnings"] == Value::Array(Vec::new()));
    assert!(shell.run("solve p", 1).0.contains("row 2 is violated"));

    shell.run("solve p --absolute-tolerance 1e-14 --output x.txt", 0);
    shell.run("check p x.txt --absolute-tolerance 1e-14", 0);
    shell.run("check p x.txt", 1);
    let refusal = shell.run("solve p --absolute-tolerance -1e-9", 2).1;
    assert!(refusal.contains("absolute_tolerance must"), "{refusal}");
}

#[test]
fn a_failed_search_for_the_least_solution_is_told_in_every_report() {
    // Within the tolerance every x₁ = x₂ is a solution, but the loop earns even when it is eased.
    let shell = Shell::new();
    let earning = problem(&[[1.0, -1.0], [-1.0, 1.0]], &[-9.95e-7; 2], &[1, 1]);
    write_problem(shell.0.path().join("p"), &earning).unwrap();
    let line = "solve p --absolute-tolerance 1e-6 --start 5";
    assert!(shell.run(line, 0).0.contains("There may be others"));
    assert!(
        shell
            .run(&format!("{line} --json"), 0)
            .1
            .contains("warning: ")
    );
    assert_eq!(shell.json(line, 0)["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn every_command_takes_a_problem_in_the_same_ways() {
    let shell = Shell::new();
    shell.run("generate hjb:6 p", 0);
    let flags = "--blocks 4 --lower -inf";
    for problem in [
        "p".into(),
        "hjb:6".into(),
        format!("p/N.mtx p/q.mtx {flags}"),
        format!("p/N.mtx --q p/q.mtx {flags}"),
        format!("--matrix p/N.mtx --q p/q.mtx {flags}"),
    ] {
        let report = shell.json(&format!("solve {problem} --dense -o x.mtx"), 0);
        assert!(report["backend"] == "dense" && report["warnings"] == serde_json::json!([]));
        shell.run(&format!("check {problem} x.mtx"), 0);
        assert_eq!(shell.json(&format!("inspect {problem}"), 0)["rows"], 144);
        let bench = shell.json(
            &format!("bench {problem} --backend faer --dense --runs 1"),
            0,
        );
        assert_eq!(bench["runs"].as_array().unwrap().len(), 2);
    }
    for (line, cause) in [
        ("solve", "no problem is named"),
        ("solve p hjb:6", "two problems"),
        ("solve p/N.mtx", "N and q in turn"),
        ("solve hjb:6 --lower 0", "its own bounds"),
        ("check p", "the file that holds x"),
    ] {
        let message = shell.run(line, 2).1;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn matrices_that_lie_one_on_another_get_a_warning() {
    let shell = Shell::new();
    let write = |name: &str, text: &str| fs::write(shell.0.path().join(name), text).unwrap();
    write("q.txt", &"-1\n".repeat(6));
    write(
        "stacked.txt",
        "2 -1 0\n-1 2 -1\n0 -1 2\n3 -1 0\n-1 3 -1\n0 -1 3\n",
    );
    write(
        "blocks.txt",
        "2 -1 0\n3 -1 0\n-1 2 -1\n-1 3 -1\n0 -1 2\n0 -1 3\n",
    );
    for (name, warns) in [("stacked", true), ("blocks", false)] {
        for command in ["solve", "inspect"] {
            let line = format!("{command} {name}.txt q.txt --blocks 2 --json");
            let notes = shell.command(&line).output().unwrap().stderr;
            assert_eq!(
                String::from_utf8_lossy(&notes).contains("one on another"),
                warns
            );
        }
    }
}
