use rand::Rng;
use vlcp::{Problem, Settings, Solution, Status};

use crate::common::*;

fn certificate(problem: &Problem) -> Vec<f64> {
    let solution = vlcp::solve(problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Infeasible, "{:?}", solution.report);
    solution.certificate.unwrap()
}

#[test]
fn certificates_hold_in_any_units() {
    // The KKT system of a linear program with x0 + x1 ≥ 3 and x0 + x1 ≤ 1.
    let rows = [
        [0.0, 0.0, -1.0, 1.0],
        [0.0, 0.0, -1.0, 1.0],
        [1.0, 1.0, 0.0, 0.0],
        [-1.0, -1.0, 0.0, 0.0],
    ];
    let plain = problem(&rows, &[1.0, 2.0, -3.0, 1.0], &[1; 4]);
    for seed in 0..20 {
        let problem = disguise(&plain, &mut seeded(seed));
        let y = certificate(&problem);
        let (mut slopes, mut sizes) = ([0.0; 4], [0.0; 4]);
        for (&v, (j, c)) in problem.matrix() {
            slopes[c as usize] += v * y[j as usize];
            sizes[c as usize] += (v * y[j as usize]).abs();
        }
        assert!(y.iter().all(|&y| y >= 0.0) && (0..4).all(|c| slopes[c] <= 1e-12 * sizes[c]));
        assert!(problem.q().iter().zip(&y).map(|(q, y)| q * y).sum::<f64>() < 0.0);
    }
}

#[test]
fn bounds_enter_the_certificate() {
    let needs_two = problem(&[[0.0, 1.0], [0.0, 1.0]], &[-2.0, -5.0], &[1, 1]);
    assert_eq!(
        certificate(
            &needs_two
                .clone()
                .with_bounds(&[0.0; 2], &[INF, 1.0])
                .unwrap()
        ),
        [1.0, 0.0]
    );
    assert!(!needs_two.is_refuted_by(&[1.0, 0.0]));
    assert_eq!(
        certificate(
            &problem(&[[0.0]], &[1.0], &[1])
                .with_bounds(&[-INF], &[INF])
                .unwrap()
        ),
        [-1.0]
    );
}

#[test]
fn a_distant_solution_is_not_refuted() {
    let distant = problem(&[[1e-14, 0.0], [0.0, 1.0]], &[-1.0, 1.0], &[1, 1]);
    assert!(!distant.is_refuted_by(&[1.0, 0.0]));
    assert_close(&solved(&distant).x, &[1e14, 0.0], 1e-12);
}

#[test]
fn feasible_without_a_solution_is_stalled() {
    let solution = vlcp::solve(
        &problem(&[[0.0, 1.0], [0.0, 1.0]], &[-1.0, 1.0], &[1, 1]),
        &Settings::default(),
    )
    .unwrap();
    assert_eq!(
        (solution.status, solution.certificate),
        (Status::Stalled, None)
    );
}

/// The optimality conditions of `min ½‖x‖² − Σ x` under the constraints `a·x ≥ b`, which are
/// equations from number `first_equation` on.
fn program(constraints: &[(Vec<f64>, f64)], first_equation: usize) -> Problem {
    let n = constraints[0].0.len();
    let size = n + constraints.len();
    let mut rows = vec![vec![0.0; size]; size];
    let mut q = vec![-1.0; size];
    let mut lower = vec![-INF; size];
    for (k, (a, b)) in constraints.iter().enumerate() {
        for (i, &entry) in a.iter().enumerate() {
            rows[i][i] = 1.0;
            rows[n + k][i] = entry;
            rows[i][n + k] = -entry;
        }
        q[n + k] = -b;
        if k < first_equation {
            lower[n + k] = 0.0;
        }
    }
    let bounded = problem(&rows, &q, &vec![1; size]).with_bounds(&lower, &vec![INF; size]);
    bounded.unwrap()
}

fn within(problem: &Problem, absolute_tolerance: f64) -> Solution {
    let mut settings = Settings::default();
    settings.absolute_tolerance = absolute_tolerance;
    vlcp::solve(problem, &settings).unwrap()
}

#[test]
fn no_row_of_a_certificate_can_be_spared() {
    for seed in 0..20 {
        let mut random = seeded(seed);
        let mut normal = || (0..4).map(|_| random.random_range(-1.0..1.0)).collect();
        let constraints: Vec<_> = (0..60).map(|_| (normal(), 1.0)).collect();
        let y = certificate(&program(&constraints, 60));
        let named: Vec<_> = (0..60)
            .filter(|k| y[4 + k] != 0.0)
            .map(|k| constraints[k].clone())
            .collect();
        // By Helly's theorem, five half-spaces are enough in four dimensions.
        assert_eq!((named.len(), &y[..4]), (5, &[0.0; 4][..]), "seed {seed}");
        for spared in 0..5 {
            let others = [&named[..spared], &named[spared + 1..]].concat();
            solved(&program(&others, 4));
        }
    }
}

#[test]
fn the_message_names_the_rows_the_bounds_and_the_amount() {
    let constraints = [
        (vec![1.0, 0.0], 3.0),
        (vec![0.0, 1.0], 0.0),
        (vec![-1.0, 0.0], -2.0),
    ];
    let report = within(&program(&constraints, 3), 0.0).report;
    assert_close(&[report.conflict.unwrap()], &[0.5], 1e-9);
    let words = "At every x, one of row 3 and row 5 is violated by 5.00e-1 or more.";
    assert!(report.message.contains(words), "{}", report.message);
    assert!(!report.message.contains("absolute_tolerance"));

    let rows = [[1.0, 0.0], [0.0, 1.0], [-2.0, 0.0]];
    let message = within(&problem(&rows, &[1.0, 1.0, -4.0], &[1, 2]), 0.0)
        .report
        .message;
    let words = "Within the bounds of variable 1, row 3 (in block 2) is violated by 4.00e0";
    assert!(message.contains(words), "{message}");
}

#[test]
fn only_a_conflict_as_small_as_rounding_points_to_the_absolute_tolerance() {
    for (conflict, is_pointed_to) in [(6e-17, true), (9e-13, true), (2e-12, false)] {
        let constraints = [(vec![0.0], conflict), (vec![-1.0], -1e19)];
        let solution = within(&program(&constraints, 2), 0.0);
        assert_eq!(solution.status, Status::Infeasible);
        let message = solution.report.message;
        assert!(message.contains("row 2 is violated"), "{message}");
        assert_eq!(message.contains("absolute_tolerance"), is_pointed_to);
    }
}

#[test]
fn the_absolute_tolerance_decides_between_solved_and_infeasible() {
    let tolerance = 1e-6;
    for (share, status) in [
        (1e-3, Status::Solved),
        (0.9, Status::Solved),
        (1.1, Status::Infeasible),
    ] {
        let gap = share * tolerance;
        let sum = || vec![1.0, 1.0];
        let empty_row = program(&[(vec![0.0; 2], gap), (sum(), 1.0)], 2);
        let inequalities = program(&[(sum(), 1.0 + gap), (vec![-1.0; 2], gap - 1.0)], 2);
        let equations = program(&[(sum(), 1.0 + gap), (sum(), 1.0 - gap)], 0);
        let earning_loop = problem(&[[1.0, -1.0], [-1.0, 1.0]], &[-gap; 2], &[1; 2]);
        for problem in [empty_row, inequalities, equations, earning_loop] {
            let solution = within(&problem, tolerance);
            assert_eq!(solution.status, status, "{:?}", solution.report);
            match solution.certificate {
                Some(y) => assert!(problem.is_refuted_beyond(&y, tolerance)),
                None => assert!(solution.slack.iter().all(|&s| s >= -tolerance)),
            }
        }
    }
}

#[test]
fn many_excused_conflicts_do_not_hide_a_real_one() {
    let mut constraints = vec![(vec![0.0], 5e-7); 200];
    constraints.extend([(vec![1.0], 4e-6), (vec![-1.0], 0.0)]);
    let solution = within(&program(&constraints, 202), 1e-6);
    assert_eq!(solution.status, Status::Infeasible);
    assert_close(&[solution.report.conflict.unwrap() * 1e6], &[2.0], 1e-6);
}

#[test]
fn an_excused_conflict_leaves_the_least_solution() {
    // The second row is empty, so any x₂ ≥ 0 will do.
    let noisy = problem(&[[1.0, -1.0], [0.0, 0.0]], &[-1.0, -6e-17], &[1, 1]);
    let mut settings = Settings::default();
    settings.absolute_tolerance = 1e-13;
    let mut solver = vlcp::Solver::new(noisy, settings).unwrap();
    for start in [[0.0, 0.0], [6.0, 5.0]] {
        solver.set_start(&start).unwrap();
        let solution = solver.solve().unwrap();
        assert!(solution.status == Status::Solved && solution.report.warnings.is_empty());
        assert_close(&solution.x, &[1.0, 0.0], 1e-12);
    }
}

#[test]
fn a_row_that_contradicts_an_obstacle_problem_needs_no_linear_program() {
    let plain = vlcp::models::Family::Obstacle2d.build(70).unwrap();
    let (n, x) = (plain.variables(), solved(&plain).x);
    let height = |i: usize| x[i] - plain.lower()[i];
    let highest = (0..n).max_by(|&a, &b| height(a).total_cmp(&height(b)));
    let touching = (0..n).find(|&i| height(i) == 0.0);
    for k in [highest.unwrap(), touching.unwrap()] {
        let own = plain.matrix().outer_view(k).unwrap();
        let negated: Vec<_> = own.iter().map(|(c, v)| (c, -v)).collect();
        for (row, constant, status) in [
            (negated, -plain.q()[k] - 1.0, Status::Infeasible),
            (vec![(k, -1.0)], x[k] - 1e-4, Status::Infeasible),
            (vec![(k, -1.0)], x[k] + 1e-4, Status::Solved),
        ] {
            let mut entries = vlcp::sprs::TriMat::new((n + 1, n));
            for (&v, (j, c)) in plain.matrix() {
                entries.add_triplet(j as usize + usize::from(j as usize > k), c as usize, v);
            }
            row.into_iter()
                .for_each(|(c, v)| entries.add_triplet(k + 1, c, v));
            let (mut q, mut blocks) = (plain.q().to_vec(), vec![1; n]);
            q.insert(k + 1, constant);
            blocks[k] = 2;
            let problem = Problem::new(entries.to_csr::<usize>(), q, &blocks).unwrap();
            let problem = problem.with_bounds(plain.lower(), plain.upper()).unwrap();
            let solution = vlcp::solve(&problem, &Settings::default()).unwrap();
            assert!(
                solution.status == status && solution.report.iterations < 60,
                "{:?}",
                solution.report
            );
            assert!(
                solution
                    .certificate
                    .is_none_or(|y| problem.is_refuted_by(&y))
            );
        }
    }
}
