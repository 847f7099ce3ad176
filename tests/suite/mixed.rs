//! Models of modelling languages keep the structure of their problems, and their statuses hold.

use rand::Rng;
use rand::seq::SliceRandom;
use vlcp::models::Family;
use vlcp::{Problem, Settings, Solution, Status};

use crate::common::*;
use crate::nl_writer::*;

/// Solves a draft, and tests the status on its rows as they were written.
#[track_caller]
fn outcome(draft: &Draft) -> Solution {
    let solution = draft.model().solve(&Settings::default()).unwrap();
    let x = &solution.x;
    assert!(
        x.iter()
            .zip(&draft.bounds)
            .all(|(x, bounds)| (bounds.0..=bounds.1).contains(x))
    );
    if solution.status == Status::Solved {
        for (Sum(terms, constant), partner) in &draft.rows {
            let value = constant + terms.iter().map(|&(c, v)| v * x[c]).sum::<f64>();
            let size = terms
                .iter()
                .map(|&(c, v)| v.abs() * x[c].abs().max(1.0))
                .sum::<f64>();
            let error = partner.map_or(value, |i| {
                value.clamp(x[i] - draft.bounds[i].1, x[i] - draft.bounds[i].0)
            });
            assert!(error.abs() <= 1e-9 * (size + constant.abs()), "{error}");
        }
    }
    solution
}

/// The ways in which users write `x_i ≥ lower ⟂ row ≥ 0`.
const STYLES: usize = 6;

fn add_condition(draft: &mut Draft, (i, lower): (usize, f64), row: Sum, style: usize) {
    let gap = Sum(vec![(i, 1.0)], -lower);
    let named = |draft: &mut Draft| Sum(vec![(draft.define(&row, (-INF, INF)), 1.0)], 0.0);
    if style < 3 {
        draft.bounds[i].0 = lower;
    }
    match style {
        0 => draft.rows.push((row, Some(i))),
        1 => draft.complement(&row, i),
        2 => {
            let named = named(draft);
            draft.complement(&named, i);
        }
        3 => draft.complement_sums(&row, &gap),
        4 => draft.complement_sums(&gap, &row),
        _ => {
            let slack = draft.define(&row.times(-1.0), (-INF, 0.0));
            draft.complement(&gap.times(-1.0), slack);
        }
    }
}

/// A square problem without upper bounds, with its equations in any order and of either sign.
fn written(problem: &Problem, style: usize) -> Draft {
    let mut random = seeded(style as u64);
    let mut draft = Draft::with_free_variables(problem.variables());
    for (i, &lower) in problem.lower().iter().enumerate() {
        let row = Sum::of_row(problem, i);
        if lower.is_finite() {
            add_condition(&mut draft, (i, lower), row, style);
        } else {
            draft.equation(row.times(if random.random() { 1.0 } else { -1.0 }));
        }
    }
    draft.rows.shuffle(&mut random);
    draft
}

#[track_caller]
fn assert_same_run(draft: &Draft, problem: &Problem, sign: f64) {
    let wanted = solved(problem);
    let found = outcome(draft);
    let x: Vec<f64> = found.x[..wanted.x.len()].iter().map(|x| sign * x).collect();
    assert_close(&x, &wanted.x, 1e-9);
    let course = |run: &Solution| (run.status, run.report.iterations, run.report.finished_by);
    assert_eq!(course(&found), course(&wanted));
}

/// Shipments from three plants to four markets, whose demand is met exactly.
fn transport(capacity: f64) -> Problem {
    let mut rows = vec![[0.0; 19]; 19];
    let mut q = vec![0.0; 19];
    for route in 0..12 {
        let plant = 12 + route / 4;
        let market = 15 + route % 4;
        rows[route][plant] = 1.0;
        rows[plant][route] = -1.0;
        rows[route][market] = -1.0;
        rows[market][route] = 1.0;
        q[route] = 1.0 + (route as f64 * 2.3).sin().abs();
        q[plant] = capacity;
        q[market] = -1.0 - 0.3 * (route % 4) as f64;
    }
    let lower = [vec![0.0; 15], vec![-INF; 4]].concat();
    problem(&rows, &q, &[1; 19])
        .with_bounds(&lower, &[INF; 19])
        .unwrap()
}

#[test]
fn every_way_to_write_a_problem_takes_the_same_steps() {
    let membrane = Family::Obstacle2d.build(15).unwrap();
    let lower: Vec<f64> = (0..225)
        .map(|i| if i % 3 == 0 { -INF } else { -0.01 })
        .collect();
    let partly_free = membrane.with_bounds(&lower, &[INF; 225]).unwrap();
    for problem in [
        partly_free,
        Family::Plate.build(10).unwrap(),
        transport(2.0),
    ] {
        for style in 0..STYLES {
            assert_same_run(&written(&problem, style), &problem, 1.0);
        }
    }
}

#[test]
fn an_obstacle_from_above_becomes_an_upper_bound() {
    let problem = Family::Obstacle2d.build(15).unwrap();
    let mut draft = Draft::with_free_variables(225);
    for i in 0..225 {
        let row = Sum(Sum::of_row(&problem, i).times(-1.0).0, problem.q()[i]);
        draft.complement_sums(&Sum(vec![(i, -2.0)], -2.0 * problem.lower()[i]), &row);
    }
    assert_same_run(&draft, &problem, -1.0);
}

#[test]
fn a_choice_between_two_rows_becomes_a_block() {
    let n = 30;
    let mut rows = vec![vec![0.0; n]; 2 * n];
    let mut q = vec![5.0; 2 * n];
    for i in 0..n {
        // Keep the machine, which then ages, or replace it.
        rows[2 * i][i] += 1.0;
        rows[2 * i][(i + 1).min(n - 1)] -= 0.9;
        q[2 * i] = 0.2 * i as f64;
        rows[2 * i + 1][i] += 1.0;
        rows[2 * i + 1][0] -= 0.9;
    }
    let problem = problem(&rows, &q, &[2; 30])
        .with_bounds(&[-INF; 30], &[INF; 30])
        .unwrap();
    for sign in [1.0, -1.0] {
        let mut draft = Draft::with_free_variables(n);
        for i in 0..n {
            let side = |j| Sum(Sum::of_row(&problem, j).times(sign).0, q[j]);
            draft.complement_sums(&side(2 * i), &side(2 * i + 1));
        }
        assert_same_run(&draft, &problem, sign);
    }
}

#[test]
fn a_certificate_refutes_the_rows_as_they_were_written() {
    for style in 0..STYLES {
        let draft = written(&transport(1.0), style);
        let solution = outcome(&draft);
        assert_eq!(solution.status, Status::Infeasible);
        assert_eq!(
            solution
                .report
                .attempts
                .iter()
                .filter(|a| a.cause.is_none())
                .count(),
            1
        );
        let mut slopes = vec![0.0; draft.bounds.len()];
        let mut highest = 0.0;
        for ((Sum(terms, constant), _), y) in draft.rows.iter().zip(solution.certificate.unwrap()) {
            highest += y * constant;
            for &(c, v) in terms {
                slopes[c] += y * v;
            }
        }
        for (slope, (lower, upper)) in slopes.into_iter().zip(&draft.bounds) {
            if slope.abs() > 1e-12 {
                highest += slope * if slope > 0.0 { upper } else { lower };
            }
        }
        assert!(highest < 0.0);
    }
}

#[test]
fn bounds_on_unpaired_variables_must_hold_and_free_no_equation() {
    let with_bounds = |bounds, equations: [([f64; 2], f64); 2]| {
        let rows = equations.map(|([a, b], constant)| (Sum(vec![(0, a), (1, b)], constant), None));
        outcome(&Draft {
            bounds: vec![bounds; 2],
            rows: rows.into(),
        })
    };
    let regular = [([2.0, 1.0], -1.0), ([1.0, 1.0], 0.0)];
    assert_close(&with_bounds((-5.0, 5.0), regular).x, &[1.0, -1.0], 1e-12);
    assert_eq!(with_bounds((0.0, INF), regular).status, Status::Infeasible);
    // Only the bounds tell which of many solutions will do.
    let singular = [([1.0, -1.0], -1.0), ([-1.0, 1.0], 1.0)];
    assert_eq!(with_bounds((7.0, INF), singular).status, Status::Solved);
}

#[test]
fn a_fixed_variable_needs_no_equation() {
    let mut draft = Draft {
        bounds: vec![(0.0, INF), (3.0, 3.0)],
        rows: Vec::new(),
    };
    draft.complement(&Sum(vec![(0, 2.0), (1, -1.0)], 0.0), 0);
    assert_close(&outcome(&draft).x, &[1.5, 3.0, 0.0], 1e-12);
}

#[test]
fn a_start_is_used_and_a_limit_names_the_worst_constraints() {
    let mut model = written(&Family::Plate.build(10).unwrap(), 4).model();
    let mut settings = Settings::default();
    let x = model.solve(&settings).unwrap().x;
    settings.max_iterations = 1;
    let stopped = model.solve(&settings).unwrap();
    assert_eq!(stopped.status, Status::IterationLimit);
    assert!(stopped.report.message.contains("worst in constraint "));
    model.set_start(&x).unwrap();
    assert_eq!(model.solve(&settings).unwrap().status, Status::Solved);
}

/// [`small`] with a third variable within [2, 9], and a third row with these terms and limits.
fn small_with(terms: &[(usize, f64)], limits: &str) -> Solution {
    let lines: String = terms.iter().map(|(c, v)| format!("{c} {v}\n")).collect();
    let text = small()
        .replace(&header(2, 2, 4), &header(3, 3, 4 + terms.len()))
        .replace(
            "4 5\nb\n2 0\n3\n",
            &format!("4 5\n{limits}\nb\n2 0\n3\n0 2 9\n"),
        );
    let model = read(format!("{text}J2 {}\n{lines}", terms.len())).unwrap();
    model.solve(&Settings::default()).unwrap()
}

#[test]
fn unused_variables_and_side_constraints_that_hold_change_nothing() {
    for (terms, limits) in [
        (&[][..], "3"),
        (&[], "4 0"),
        (&[], "1 5"),
        (&[(0, 1.0)], "1 2"),
        (&[(0, 1.0)], "2 2.0000000001"),
        (&[(1, 1.0), (2, 1.0)], "0 -1 5"),
    ] {
        let solution = small_with(terms, limits);
        assert_eq!(solution.status, Status::Solved, "{limits}");
        assert_close(&solution.x, &[2.0, 3.0, 2.0], 1e-12);
    }
}

#[test]
fn a_broken_side_constraint_is_named_and_is_infeasible_only_with_a_proof() {
    for (terms, limits, status, words) in [
        (
            &[(0, 1.0)][..],
            "1 1.5",
            Status::Stalled,
            "constraint 3 by 5.00e-1",
        ),
        (
            &[(0, 1.0)],
            "0 2.0000001 4",
            Status::Stalled,
            "constraint 3 by 1.00e-7",
        ),
        (
            &[],
            "4 2",
            Status::Infeasible,
            "constraint 3 is violated by 2.00e0",
        ),
        (
            &[],
            "1 -2",
            Status::Infeasible,
            "constraint 3 is violated by 2.00e0",
        ),
        (
            &[(2, 1.0)],
            "2 10",
            Status::Infeasible,
            "variable 3, constraint 3 is",
        ),
    ] {
        let solution = small_with(terms, limits);
        assert_eq!(solution.status, status, "{limits}");
        assert!(
            solution.report.message.contains(words),
            "{}",
            solution.report.message
        );
        assert_eq!(solution.certificate.is_some(), status == Status::Infeasible);
        assert_close(&solution.x[..2], &[2.0, 3.0], 1e-12);
    }
}

#[test]
fn a_row_that_a_further_bound_lets_break_its_inequality_gets_a_warning() {
    for (flag, bounds, warning) in [
        (
            "5 1 1",
            "0 0 1",
            Some("constraint 1 by 3.00e0 (on the upper bound of variable 1)"),
        ),
        (
            "5 2 1",
            "0 3 4",
            Some("constraint 1 by 3.00e0 (on the lower bound of variable 1)"),
        ),
        ("5 3 1", "0 0 1", None),
        ("5 1 1", "0 0 2", None),
    ] {
        let text = small()
            .replace("5 1 1", flag)
            .replace("b\n2 0", &format!("b\n{bounds}"));
        let solution = read(text).unwrap().solve(&Settings::default()).unwrap();
        assert_eq!(solution.status, Status::Solved);
        let warnings = solution.report.warnings;
        assert_eq!(warnings.len(), usize::from(warning.is_some()));
        assert!(
            warning.is_none_or(|words| warnings[0].contains(words)),
            "{warnings:?}"
        );
    }
}
