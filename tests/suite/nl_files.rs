//! Reading `.nl` files.

use vlcp::io::read_nl;
use vlcp::{Settings, Status};

use crate::common::assert_close;
use crate::nl_writer::*;

#[track_caller]
fn assert_solution(bytes: impl AsRef<[u8]>, wanted: &[f64]) {
    let solution = read(bytes).unwrap().solve(&Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(&solution.x, wanted, 1e-11);
}

#[track_caller]
fn assert_refused(text: &str, line: Option<usize>, cause: &str) {
    let error = read(text).unwrap_err();
    assert!(error.line == line && error.cause.contains(cause), "{error}");
}

#[test]
fn text_and_binary_files_give_the_same_model() {
    assert_solution(small(), &[2.0, 3.0]);
    assert_solution(small().replace('\n', " # remark\r\n\r\n"), &[2.0, 3.0]);
    assert_solution(format!("\u{feff}{}", small().trim_end()), &[2.0, 3.0]);
    assert_solution(small_binary(false), &[2.0, 3.0]);
    assert_solution(small_binary(true), &[2.0, 3.0]);
}

#[test]
fn advice_and_a_constant_objective_change_nothing() {
    let more = "O0 0\nn7\nG0 1\n1 0\nS0 1 sstatus\n0 1\nd1\n0 2.5\nx1\n1 -4\nF0 0 1 unused\n";
    assert_solution(small() + more, &[2.0, 3.0]);
}

#[test]
fn linear_expressions_and_defined_variables_are_expanded() {
    // v2 = x + y, and v3 = 2 v2. The first row is (v3 − 3 y^1) + −(2^3 / 8).
    let defined = "V2 1 0\n0 1\nv1\nV3 0 0\no54\n2\nv2\nv2\n";
    let rows = "C0\no0\no1\nv3\no2\no5\nv1\nn1\nn3\no16\no3\no5\nn2\nn3\nn8\nC1\nv2\n";
    assert_solution(
        header(2, 2, 0) + defined + rows + "r\n5 1 1\n0 5 5\nb\n2 0\n3\n",
        &[2.0, 3.0],
    );

    let deep = format!("C0\n{}n-1\n", "o16\n".repeat(200_000));
    assert_solution(small().replace("C0\nn-1\n", &deep), &[2.0, 3.0]);
}

#[test]
fn other_kinds_of_model_are_refused_with_their_cause() {
    let changed = |from: &str, to: &str| small().replacen(from, to, 1);
    assert_refused(
        &changed("C1\nn0\n", "F0 0 1 gamma\nC1\nf0 1\nv0\n"),
        Some(15),
        "the imported function `gamma`",
    );
    assert_refused(&changed("n0\n", "o64\n"), Some(14), "piecewise-linear");
    assert_refused(
        &changed(" 0 0 0 0 0\n", " 0 1 0 0 0\n"),
        None,
        "integer variables, such as variable 2",
    );
    assert_refused(
        &changed("4 5\n", "1 5\n"),
        Some(17),
        "constraint 2 is an inequality",
    );
    assert_refused(
        &changed("4 5\n", "3\n"),
        None,
        "not square: it has 0 equations, but 1",
    );
    assert_refused(&changed("4 5\n", "5 1 1\n"), None, "complementary to both");
    assert_refused(
        &changed("2 0\n3\n", "0 2 1\n3\n"),
        None,
        "lower bound 2 above",
    );
    assert_refused(
        &(small() + "G0 1\n0 1\n"),
        Some(30),
        "objective is not constant",
    );
    assert_refused(
        &(small() + "S0 1 sosno\n0 1\n"),
        Some(29),
        "special ordered sets",
    );
    assert_refused(&(small() + "L0\nn1\n"), Some(29), "logical constraints");
}

#[test]
fn messages_use_the_names_beside_the_file_unless_those_are_another_models() {
    let folder = tempfile::tempdir().unwrap();
    let path = save(&folder, "m.nl", small().replace("n0\n", "o43\nn0\n"));
    save(&folder, "m.row", "profit\r\nmarket[oslo]\r\ncost\r\n");
    assert!(
        read_nl(&path)
            .unwrap_err()
            .cause
            .contains("`market[oslo]` has a number")
    );
    save(&folder, "m.row", "stale\n".repeat(9));
    assert!(
        read_nl(&path)
            .unwrap_err()
            .cause
            .contains("constraint 2 has a number")
    );

    save(&folder, "m.nl", small().replace("4 5\n", "3\n"));
    save(&folder, "m.col", "output\nprice\n");
    assert!(
        read_nl(&path)
            .unwrap_err()
            .cause
            .contains("`price` is left over")
    );
}

#[test]
fn damage_is_named_with_its_line() {
    let changed = |from: &str, to: &str| small().replacen(from, to, 1);
    assert_refused("", None, "empty");
    assert_refused("%%MatrixMarket\n", Some(1), "no .nl file");
    assert_refused(&changed(" 2 2 1", " 2000000000 2 1"), Some(2), "too short");
    assert_refused(&changed("n-1", "nnan"), Some(12), "NaN");
    assert_refused(&changed("n-1", "o3\nn1\nn0"), None, "not finite");
    assert_refused(&changed("n-1", "v3"), Some(12), "before it is defined");
    assert_refused(&changed("5 1 1", "5 1 0"), Some(16), "no variable -1");
    assert_refused(&changed("1 -1", "1 1,5"), Some(25), "not a number");
    assert_refused(&changed("J1 2", "J0 2"), Some(26), "second time");
    assert_refused(&changed("J1 2", "J1 99999"), Some(26), "does not fit");
}

#[test]
fn a_file_that_is_cut_short_is_never_a_model() {
    for whole in [small().trim_end().into(), small_binary(false)] {
        for length in 0..whole.len() {
            assert!(read(&whole[..length]).is_err(), "{length}");
        }
    }
}

#[test]
fn expansion_has_a_limit() {
    let n = 10_000;
    let sum: String = (0..n).map(|i| format!("{i} 1\n")).collect();
    let nested = "o16\n".repeat(n);
    let text = header(n, 1, 0) + &format!("V{n} {n} 0\n{sum}n0\nC0\n{nested}v{n}\n");
    assert!(read(text).unwrap_err().cause.contains("which is the limit"));
}
