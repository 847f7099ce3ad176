//! Dense and tiny problems, alone and in batches.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::models::Family;
use vlcp::{Backend, Method, Problem, ProblemError, Settings, Status, Strategy};

use crate::common::*;

fn noise(random: &mut Pcg64Mcg, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// `J Jᵀ`, row after row, for a J with so many `columns`.
fn gram(factor: &[f64], columns: usize) -> Vec<f64> {
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let rows = factor.chunks(columns);
    rows.clone()
        .flat_map(|a| rows.clone().map(move |b| product(a, b)))
        .collect()
}

/// Positive definite, with a skew part of this size, and bounds of every kind.
fn regular(random: &mut Pcg64Mcg, n: usize, skew: f64) -> Problem {
    let mut values = gram(&noise(random, 2 * n * n), 2 * n);
    for (i, c) in (0..n).flat_map(|i| (0..i).map(move |c| (i, c))) {
        let turn = skew * random.random_range(-1.0..1.0);
        values[i * n + c] += turn;
        values[c * n + i] -= turn;
    }
    let kinds = [
        (0.0, INF),
        (0.0, INF),
        (-INF, INF),
        (-INF, -0.01),
        (-0.02, 0.03),
        (0.1, 0.1),
    ];
    let (lower, upper): (Vec<_>, Vec<_>) = (0..n)
        .map(|_| kinds[random.random_range(0..kinds.len())])
        .unzip();
    let problem = Problem::dense(&values, noise(random, n), &vec![1; n]).unwrap();
    problem.with_bounds(&lower, &upper).unwrap()
}

#[test]
fn principal_pivoting_agrees_with_dense_mode() {
    for (seed, n) in (0..).zip([6, 7, 8, 9, 17, 40, 130, 300]) {
        for (skew, factors) in [(0.0, "dense_cholesky"), (1.0, "dense_lu")] {
            let problem = regular(&mut seeded(seed), n, skew);
            let found = solved(&problem);
            assert_eq!(found.report.finished_by, Strategy::PrincipalPivoting);
            assert!(n < 17 || found.report.linear_solver == factors);
            let wanted = solved_with(&problem, &settings(Method::Auto, Backend::Dense));
            assert_close(&found.x, &wanted.x, 1e-10);
        }
    }
}

#[test]
fn principal_pivoting_chooses_among_the_rows_of_a_block() {
    let blocks = [2, 1, 3, 2];
    for seed in 0..200 {
        let mut random = seeded(seed);
        let owners = blocks
            .iter()
            .enumerate()
            .flat_map(|(i, &size)| vec![i; size]);
        let mut row = |i: usize| {
            let mut row = noise(&mut random, blocks.len());
            row[i] = 3.1;
            row
        };
        let rows: Dense = owners.map(&mut row).collect();
        let q = noise(&mut random, rows.len());
        let found = solved(&Problem::dense(&rows.concat(), q.clone(), &blocks).unwrap());
        assert_eq!(found.report.finished_by, Strategy::PrincipalPivoting);
        assert_close(&found.x, &enumerate(&rows, &q, &blocks).unwrap(), 1e-12);
    }
}

#[test]
fn redundant_contacts_need_no_smoothing() {
    for seed in 0..50 {
        let mut random = seeded(seed);
        let contacts = noise(&mut random, 18 * 6);
        let velocity = noise(&mut random, 6);
        let opening = |row: &[f64]| row.iter().zip(&velocity).map(|(a, b)| a * b).sum();
        let q = contacts.chunks(6).map(opening).collect();
        let report = solved(&Problem::dense(&gram(&contacts, 6), q, &[1; 18]).unwrap()).report;
        let last = report.attempts.last().unwrap().strategy;
        assert!(
            [Strategy::PrincipalPivoting, Strategy::Pivoting].contains(&last),
            "{seed}: {report:?}"
        );
    }
}

#[test]
fn dense_values_are_checked_and_zeros_left_out() {
    let rows = [[2.0, 0.0], [1.0, 3.0]];
    assert_eq!(
        Problem::dense(&rows.concat(), vec![1.0; 2], &[1, 1]),
        Ok(problem(&rows, &[1.0; 2], &[1, 1]))
    );
    assert!(matches!(
        Problem::dense(&[1.0; 3], vec![1.0; 2], &[1, 1]),
        Err(ProblemError::Length { .. })
    ));
    assert!(matches!(
        Problem::dense(&[1.0, 0.0, f64::NAN, 1.0], vec![1.0; 2], &[1, 1]),
        Err(ProblemError::MatrixEntry {
            row: 1,
            column: 0,
            ..
        })
    ));
}

#[test]
fn a_batch_gives_each_problem_its_own_answer() {
    let mut problems: Vec<Problem> = (0..40)
        .map(|seed| regular(&mut seeded(seed), 9, 0.5))
        .collect();
    problems.push(Family::Obstacle2d.build(100).unwrap());
    problems.push(problem(&[[-1.0]], &[-1.0], &[1]));
    let mut settings = Settings::default();
    settings.threads = Some(3);
    let solutions = vlcp::solve_batch(&problems, &settings).unwrap();
    assert_eq!(solutions.len(), problems.len());
    assert_eq!(solutions[41].status, Status::Infeasible);
    for (problem, solution) in problems.iter().zip(&solutions) {
        let alone = vlcp::solve(problem, &Settings::default()).unwrap();
        assert_eq!((solution.status, &solution.x), (alone.status, &alone.x));
    }
    settings.tolerance = 0.0;
    assert!(vlcp::solve_batch(&[], &settings).is_err());
}
