//! `.nl` files with nonlinear rows.

use vlcp::models::MixedModel;
use vlcp::{Settings, Solution, Status};

use crate::common::{assert_close, on_threads};
use crate::nl_writer::*;

/// A model from its `segments`, whose lines are parted by blanks and whose words by underscores.
fn text(variables: usize, rows: usize, segments: &str) -> String {
    header(variables, rows, 0) + &segments.replace(' ', "\n").replace('_', " ") + "\n"
}

fn model(variables: usize, rows: usize, segments: &str) -> MixedModel {
    read(text(variables, rows, segments)).unwrap()
}

fn solve(model: &MixedModel) -> Solution {
    model.solve(&Settings::default()).unwrap()
}

#[track_caller]
fn assert_solved(model: &MixedModel, wanted: &[f64]) {
    let solution = solve(model);
    assert_eq!(
        solution.status,
        Status::Solved,
        "{}",
        solution.report.message
    );
    assert_close(&solution.x, wanted, 1e-9);
    let checked = model.check(&solution.x, &Settings::default()).unwrap();
    assert_eq!(checked.status, Status::Solved);
}

#[test]
fn each_operator_has_its_value_and_the_derivative_that_differences_give() {
    let (a, b) = (0.6f64, 1.7f64);
    let cases = [
        ("o2 v0 v1", a * b),
        ("o3 v0 v1", a / b),
        ("o4 v1 v0", b % a),
        ("o5 v0 v1", a.powf(b)),
        ("o76 o16 v1 n3", -b * b * b),
        ("o77 v1", b * b),
        ("o78 n2 v1", b.exp2()),
        ("o6 v1 v0", b - a),
        ("o11 3 v1 n1 v0", a),
        ("o12 3 v1 n1 v0", b),
        ("o2 v0 o13 v1", a),
        ("o2 v0 o14 v1", 2.0 * a),
        ("o15 o1 v0 v1", b - a),
        ("o35 o22 v0 v1 o77 v0 o43 o16 v0", a * a),
        ("o35 o21 o28 v0 v1 o43 o16 v0 v0 o77 v1", b * b),
        ("o35 o20 o24 v0 v1 o34 o29 v0 v1 v0 v1", a),
        ("o37 v0", a.tanh()),
        ("o38 v0", a.tan()),
        ("o39 v0", a.sqrt()),
        ("o40 v0", a.sinh()),
        ("o41 v0", a.sin()),
        ("o42 v0", a.log10()),
        ("o43 v0", a.ln()),
        ("o44 v0", a.exp()),
        ("o45 v0", a.cosh()),
        ("o46 v0", a.cos()),
        ("o47 v0", a.atanh()),
        ("o48 v0 v1", a.atan2(b)),
        ("o49 v0", a.atan()),
        ("o50 v0", a.asinh()),
        ("o51 v0", a.asin()),
        ("o52 v1", b.acosh()),
        ("o53 v0", a.acos()),
        ("o2 v1 o57 v0 n0", b),
        ("o2 v1 o57 n2.5 n0", 2.0 * b),
        ("o2 v1 o58 n1.13 n2", 1.13 * b),
        ("o79 o1 v0 v1", 1.0 / (1.0 + (b - a).exp())),
        ("o80 o16 v0 v1", -a.powf(b)),
        ("o11 2 v0 nInf", a),
        ("o12 2 v0 o1 v1 nInf", a),
        ("o11 2 v0 o2 nInf v1", a),
        ("o35 o22 v0 nInfinity v1 v0", b),
        // Defined variables: one that the other row reads too, and one that is read twice here.
        ("o2 v3 o41 v3", (a * b + a).exp() * (a * b + a).exp().sin()),
    ];
    for (expression, value) in cases {
        let mut model = model(
            2,
            2,
            &format!("V2_1_0 0_1 o2 v0 v1 V3_0_0 o44 v2 C0 {expression} C1 v2 r 5_3_1 5_3_2 b 3 3"),
        );
        let row = |x: [f64; 2]| model.check(&x, &Settings::default()).unwrap().slack[0];
        assert_close(&[row([a, b])], &[value], 1e-14);
        let h = 1e-6;
        let differences = [[h, 0.0], [0.0, h]]
            .map(|[da, db]| (row([a + da, b + db]) - row([a - da, b - db])) / (2.0 * h));
        model.set_start(&[a, b]).unwrap();
        let linear = model.first_problem().unwrap();
        let entry = |j, c| linear.matrix().get(j, c).copied().unwrap_or(0.0);
        assert_close(&[entry(0, 0), entry(0, 1)], &differences, 1e-7);
        assert_close(&[entry(1, 0), entry(1, 1)], &[b + 1.0, a], 1e-14);
    }
}

#[test]
fn nesting_of_any_depth_is_read_and_differentiated() {
    // ½ (|x| + ½ (|x| + …)) is |x|.
    let deep = "o2 n0.5 o0 o15 v0 ".repeat(100_000);
    assert_solved(
        &model(1, 1, &format!("C0 {deep}o15 v0 r 4_3 b 2_1")),
        &[3.0],
    );
}

#[test]
fn a_large_model_has_the_same_answer_on_any_number_of_threads() {
    // Each defined variable e^x is read by two rows: 3 e^x_i − e^x_(i+1) = 2 e.
    let n = 10_000;
    let defined: String = (0..n)
        .map(|i| format!("V{}_0_0 o44 v{i} ", n + i))
        .collect();
    let row = |i: usize| format!("C{i} o1 o2 n3 v{} v{} ", n + i, n + (i + 1) % n);
    let rows: String = (0..n).map(row).collect();
    let constants = format!(" 4_{}", 2.0 * 1f64.exp()).repeat(n);
    let segments = format!("{defined}{rows}r{constants} b{}", " 3".repeat(n));
    let declared = text(n, n, &segments).replacen(" 0 2 0 0 0", &format!(" 0 {n} 0 0 0"), 1);
    let model = read(declared).unwrap();
    let [one, three] = [1, 3].map(|count| model.solve(&on_threads(count)).unwrap());
    assert_eq!(one.status, Status::Solved);
    assert!(one.x == three.x && one.report.iterations < 10);
    assert_close(&one.x, &vec![1.0; n], 1e-10);
}

#[test]
fn equations_in_any_order_and_auxiliary_variables_are_paired() {
    // x³ − y ⟂ x ≥ 0 through the auxiliary variable v3, with e^z = 1 + y and y² = 64 for y ≥ 1.
    let rows = [
        ("o1 o5 v0 n3 o0 v1 v3", "4_0"),
        ("v3", "5_1_1"),
        ("o1 v1 o44 v2", "4_-1"),
        ("o77 v1", "4_64"),
    ];
    for turn in 0..4 {
        let rows = (0..4).map(|j| rows[(j + turn) % 4]);
        let bodies = rows.clone().enumerate();
        let bodies: String = bodies.map(|(j, row)| format!("C{j} {} ", row.0)).collect();
        let roles: Vec<_> = rows.map(|row| row.1).collect();
        let segments = format!("{bodies}r {} b 2_0 2_1 3 3", roles.join(" "));
        assert_solved(&model(4, 4, &segments), &[2.0, 8.0, 9f64.ln(), 0.0]);
    }
}

#[test]
fn a_bound_never_frees_an_equation() {
    let solution = solve(&model(1, 1, "C0 o44 v0 r 4_1 b 2_1"));
    assert_eq!((solution.status, solution.x), (Status::Stalled, vec![1.0]));
    assert!(solution.report.message.contains("worst in constraint 1"));
}

#[test]
fn only_linear_rows_can_prove_a_model_infeasible() {
    let with = |row: &str| {
        solve(&model(
            2,
            2,
            &format!("C0 o44 v1 C1 {row} r 4_2 5_1_1 b 2_0 3"),
        ))
    };
    let linear = with("o1 n-1 v0");
    assert_eq!(linear.status, Status::Infeasible);
    let y = linear.certificate.unwrap();
    assert!(y[0] == 0.0 && y[1] > 0.0 && linear.report.message.contains("constraint 2"));
    assert_eq!(with("o1 n-1 o77 v0").status, Status::Stalled);
}

#[test]
fn a_nonlinear_inequality_without_a_partner_is_tested() {
    let with = |limit: f64| {
        solve(&model(
            1,
            2,
            &format!("C0 v0 C1 o77 v0 r 4_3 1_{limit} b 3"),
        ))
    };
    assert_eq!(with(9.0).status, Status::Solved);
    let broken = with(8.0);
    assert!(broken.status == Status::Stalled && broken.report.message.contains("constraint 2"));
}

#[test]
fn an_undefined_value_is_hidden_by_no_operator() {
    for row in [
        "o2 n0 o43 v0",
        "o11 2 n0 o43 v0",
        "o22 o43 v0 n-9",
        "o3 n1 o3 n1 o2 n0 o77 v0",
    ] {
        let model = model(1, 1, &format!("C0 {row} r 5_3_1 b 3"));
        let checked = model.check(&[-1.0], &Settings::default()).unwrap();
        assert!(
            checked
                .report
                .message
                .contains("not finite in constraint 1"),
            "{row}"
        );
    }
}

#[test]
fn neither_huge_terms_nor_an_overflow_among_numbers_hide_a_violation() {
    // x − |x| = 1.
    let cancelling = model(1, 1, "C0 o1 v0 o15 v0 r 4_1 b 3");
    let checked = cancelling.check(&[1e20], &Settings::default()).unwrap();
    assert_eq!((checked.status, checked.slack[0]), (Status::Stalled, -1.0));
    let overflow = read(text(1, 1, "C0 o0 v0 o37 o44 n1000 r 4_1 b 3"));
    assert!(overflow.unwrap_err().cause.contains("not finite"));
}

#[cfg(feature = "cli")]
#[test]
fn the_command_checks_and_inspects_a_model() {
    let shell = crate::command::Shell::new();
    save(&shell.0, "m.nl", text(1, 1, "C0 o77 v0 x1 0_1 r 4_4 b 2_0"));
    save(&shell.0, "m.row", "area\n");
    save(&shell.0, "linear.nl", small());
    let json = |line: &str, status| {
        serde_json::from_str::<serde_json::Value>(&shell.run(line, status).0).unwrap()
    };
    let start = json("solve m.nl --json --max-iterations 0 --output start.txt", 1);
    assert_eq!(start["residual"], 3.0);
    assert_eq!(
        json("inspect m.nl --json", 0)["model"]["start_residual"],
        3.0
    );
    assert!(
        shell
            .run("check m.nl start.txt", 1)
            .0
            .contains("worst in constraint `area`")
    );
    assert!(
        json("solve m.nl --json --output x.txt", 0)["jacobians"]
            .as_u64()
            .unwrap()
            <= 8
    );
    assert_eq!(json("check m.nl x.txt --json", 0)["solved"], true);
    save(&shell.0, "outside.txt", "-2\n");
    assert_eq!(
        json("check m.nl outside.txt --json", 1)["within_bounds"],
        false
    );

    assert!(shell.run("inspect linear.nl", 0).0.contains("Plan"));
    for (x, status) in [("2\n3\n", 0), ("2\n3.1\n", 1)] {
        save(&shell.0, "y.txt", x);
        shell.run("check linear.nl y.txt", status);
    }
}

#[test]
fn a_huge_bound_is_none_only_on_its_own_side() {
    let with = |bound: &str| read(text(1, 1, &format!("C0 o1 v0 n1 r 5_1_1 b {bound}")));
    assert_solved(&with("0_-1e21_1e21").unwrap(), &[1.0]);
    for bound in ["2_1e21", "1_-1e20", "4_1e21"] {
        assert!(with(bound).unwrap_err().cause.contains("larger units"));
    }
    assert!(with("2_Inf").unwrap_err().cause.contains("no number"));
    let limited = model(1, 2, "C0 o1 v0 n1 C1 v0 r 5_1_1 2_1e21 b 2_0");
    assert_ne!(solve(&limited).status, Status::Solved);
}

#[test]
fn a_further_equation_must_follow_from_the_others() {
    // x = 2 is needed beside x y = 1 and the third equation.
    let with = |third: &str, value: f64| {
        let segments = format!("C0 v0 C1 o2 v0 v1 C2 {third} r 4_2 4_1 4_{value} b 3 3");
        model(2, 3, &segments)
    };
    assert_solved(&with("o2 o2 n3 v0 v1", 3.0), &[2.0, 0.5]);
    assert_solved(&with("o44 v1", 0.5f64.exp()), &[2.0, 0.5]);
    let broken = solve(&with("o2 o2 n3 v0 v1", 4.0));
    assert_eq!(broken.status, Status::Stalled);
    assert!(broken.report.message.contains("breaks constraint"));
    // A contradiction of 1e-4 counts, although it is small beside the terms.
    let large = "C0 o2 n1e6 v0 C1 o2 n1e6 o2 v0 v0 r 4_1e6 4_1000000.0001 b 3 x1 0_2";
    assert_eq!(solve(&model(1, 2, large)).status, Status::Stalled);
}

#[test]
fn a_few_further_equations_are_set_aside_and_many_refused() {
    let repeated = |count: usize| {
        let rows: String = (0..count).map(|j| format!("C{j} o44 v0 ")).collect();
        read(text(
            1,
            count,
            &format!("{rows}r {}b 3", "4_1 ".repeat(count)),
        ))
    };
    assert_solved(&repeated(21).unwrap(), &[0.0]);
    assert!(repeated(22).unwrap_err().cause.contains("not square"));
}
