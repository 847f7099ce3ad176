//! Ordinary models on which a careless test gives the wrong status, each with its right answer.

use std::sync::{Arc, atomic::AtomicBool};
use std::{ops::ControlFlow, time::Duration};

use vlcp::models::{DecisionProcess, Family};
use vlcp::sprs::TriMat;
use vlcp::{Backend, Criterion, Method, Problem, Settings, Solver, Status, Strategy};

use crate::common::*;

const CLASH: [[f64; 2]; 2] = [[1.0, -1.0], [-1.0, 1.0]];

/// `x₁ − x₂ ≥ 1` and `x₂ − x₁ ≥ 1`, above the bound `lower`.
fn clash(lower: f64) -> Problem {
    problem(&CLASH, &[-1.0; 2], &[1; 2])
        .with_bounds(&[lower; 2], &[INF; 2])
        .unwrap()
}

/// `min x` with `x ≥ least` and `x ≤ cap`, as an LCP in x and the two multipliers.
fn capped_program(least: f64, cap: f64) -> Problem {
    problem(
        &[[0.0, -1.0, 1.0], [1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]],
        &[1.0, -least, cap],
        &[1; 3],
    )
}

fn every_way() -> impl Iterator<Item = Settings> {
    let backends = Backend::ALL
        .iter()
        .copied()
        .filter(|backend| backend.is_built_in());
    backends
        .flat_map(|backend| [Method::Auto, Method::Paper].map(|method| settings(method, backend)))
}

#[test]
fn each_of_the_three_errors_refuses_a_point_that_the_others_pass() {
    let failure = |problem: &Problem, x: &[f64]| {
        let shortfall = problem.shortfall(x, 1e-12).unwrap().unwrap();
        assert!(!problem.residual(x).unwrap().passes(1e-12));
        (shortfall.criterion, shortfall.worst[0].row)
    };
    assert_eq!(
        failure(&problem(&[[1.0]], &[-1.0], &[1]), &[1.0 + 1e-10]),
        (Criterion::Backward, 0)
    );
    let tied = problem(
        &[[1.0, -1.0], [0.0, 1.0], [0.0, 1.0]],
        &[-1e13, 5.0, -1.0],
        &[1, 2],
    );
    assert_eq!(failure(&tied, &[1e13, 0.0]), (Criterion::Local, 2));
    assert_eq!(failure(&clash(0.0), &[1e15; 2]), (Criterion::Plain, 0));
}

#[test]
fn neither_an_idle_row_nor_another_part_excuses_a_violation() {
    let idle = problem(
        &[CLASH[0], CLASH[1], [-1.0, 0.0]],
        &[-1.0, -1.0, 1e19],
        &[1, 2],
    );
    assert_eq!(idle.residual(&[1e15; 2]).unwrap().plain, 1.0);
    assert_eq!(
        beside(&clash(0.0), 1e12)
            .residual(&[1e15, 1e15, 1e12])
            .unwrap()
            .plain,
        1.0
    );
    assert!(
        !beside(&problem(&[[1.0]], &[-1e-20], &[1]), 1.0)
            .residual(&[0.0, 1.0])
            .unwrap()
            .passes(1e-12)
    );
}

#[test]
fn a_tolerance_loosens_the_limits_in_proportion_up_to_a_point() {
    let limits = |tolerance| {
        [Criterion::Backward, Criterion::Local, Criterion::Plain]
            .map(|c| c.limit(tolerance).log10())
    };
    assert_close(&limits(1e-14), &[-14.0, -9.0, -6.0], 1e-12);
    assert_close(&limits(1e-10), &[-10.0, -7.0, -4.0], 1e-12);
    assert_close(&limits(1e-4), &[-4.0, -1.0, -2.0], 1e-12);
}

#[test]
fn a_cap_that_is_not_reached_changes_nothing() {
    for cap in [1e3, 1e7, 1e13, 1e19, 1e100] {
        assert_each_close(
            &solved(&capped_program(1.0, cap)).x,
            &[1.0, 1.0, 0.0],
            1e-12,
        );
    }
    for settings in every_way() {
        let solution = vlcp::solve(&capped_program(1.0, 1e13), &settings).unwrap();
        if solution.status != Status::Stalled {
            assert_each_close(&solution.x, &[1.0, 1.0, 0.0], 1e-9);
        }
    }
}

#[test]
fn a_cap_that_is_reached_is_kept() {
    // max x with x ≥ 1 and x ≤ 1e13: the cap looks idle, but is not.
    let mut program = capped_program(1.0, 1e13);
    program.set_q(&[-1.0, -1.0, 1e13]).unwrap();
    assert_each_close(&solved(&program).x, &[1e13, 0.0, 1.0], 1e-9);
}

/// The values of a growth model in which consuming nothing is marked by the reward `forbidden`.
fn growth_values(least_capital: f64, forbidden: f64) -> Vec<f64> {
    let n = 60;
    let capital = |i: usize| least_capital + 2.0 * i as f64 / n as f64;
    let mut moves = TriMat::new((n * n, n));
    let mut rewards = Vec::new();
    for pair in 0..n * n {
        let eaten = capital(pair / n).powf(0.65) - capital(pair % n);
        rewards.push(if eaten > 0.0 { eaten.ln() } else { forbidden });
        moves.add_triplet(pair, pair % n, 1.0);
    }
    let states: Vec<usize> = (0..n * n).map(|pair| pair / n).collect();
    let process = DecisionProcess::new(&states, &rewards, moves.to_csr::<usize>(), 0.95).unwrap();
    let policy = process.solve(&Settings::default()).unwrap();
    assert_eq!(policy.status, Status::Solved);
    policy.values
}

#[test]
fn a_penalty_gives_the_values_of_a_ban() {
    let banned = growth_values(1e-3, -INF);
    // Without capital every choice is forbidden, so state 0 pays the penalty once.
    let mild = growth_values(0.0, -1e3);
    for penalty in [-1e8, -1e12, -1e20, -1e100] {
        assert_each_close(&growth_values(1e-3, penalty), &banned, 1e-11);
        let values = growth_values(0.0, penalty);
        assert_each_close(
            &values,
            &[&[mild[0] + 1e3 + penalty], &mild[1..]].concat(),
            1e-11,
        );
    }
}

#[test]
fn a_large_variable_leaves_the_rest_as_they_are() {
    for family in [Family::Obstacle2d, Family::Plate, Family::Hjb] {
        let problem = family.build(20).unwrap();
        let alone = solved(&problem).x;
        for value in [1e9, 1e12, 1e19] {
            let wanted = [&alone[..], &[value]].concat();
            assert_each_close(&solved(&beside(&problem, value)).x, &wanted, 1e-9);
            let tied = with_entries(&beside(&problem, value), &[(problem.row_count(), 0, -1e-9)]);
            let solution = solved(&tied);
            assert_each_close(&solution.x, &wanted, 1e-8);
            // Pivoting would not do for a problem of any size.
            assert_ne!(solution.report.finished_by, Strategy::Pivoting);
        }
    }
}

#[test]
fn a_contradiction_is_found_whatever_stands_beside_it() {
    let mut cases = vec![clash(0.0)];
    for large in [1e6, 1e10, 1e13, 1e16] {
        let with_tie = with_entries(&beside(&clash(0.0), large), &[(2, 0, -0.5)]);
        cases.extend([
            clash(-large),
            clash(large),
            beside(&clash(0.0), large),
            beside(&clash(0.0), -large),
            with_tie,
        ]);
    }
    for (case, problem) in cases.iter().enumerate() {
        for tolerance in [1e-12, 1e-6, 0.1] {
            for mut settings in every_way() {
                settings.tolerance = tolerance;
                let solution = vlcp::solve(problem, &settings).unwrap();
                let must_prove = settings.method == Method::Auto;
                let is_right = solution.status == Status::Infeasible
                    || solution.status != Status::Solved && !must_prove;
                assert!(is_right, "case {case}, {settings:?}: {:?}", solution.report);
            }
        }
    }
}

#[test]
fn noise_in_the_constants_is_no_contradiction() {
    let noisy = problem(&CLASH, &[-1e-16, 0.0], &[1; 2])
        .with_bounds(&[1.0; 2], &[INF; 2])
        .unwrap();
    assert_eq!(solved(&noisy).x, [1.0; 2]);
}

#[test]
fn bounds_alone_can_drive_a_problem() {
    for (points, height, load) in [(101, 1.0, 1e-16), (1001, 1e4, 0.0), (20_001, 1e-6, 0.0)] {
        let place = |i: usize| (i + 1) as f64 / (points + 1) as f64;
        let hill = |t: f64| height * (1.0 - 20.0 * (t - 0.5).powi(2));
        let lower: Vec<f64> = (0..points).map(|i| hill(place(i))).collect();
        let string = diffusion(points, 1.0, 2.0, 0.0, load)
            .with_bounds(&lower, &vec![INF; points])
            .unwrap();
        // The string runs straight from each end to the steepest point of the hill that it sees.
        let slope = (0..points).map(|i| lower[i] / place(i)).fold(0.0, f64::max);
        let x = solved(&string).x;
        assert_close(
            &[x[points / 10] / height, x[points / 2] / height],
            &[slope * place(points / 10) / height, 1.0],
            1e-7,
        );
    }
}

#[test]
fn an_ill_conditioned_problem_is_not_infeasible() {
    // An insulated rod with the condition numbers 1e13 and 4e15. Its solution is 1 throughout.
    for conductivity in [1e10, 4e12] {
        let rod = diffusion(15, conductivity, 1.0, 1.0, -1.0);
        let solution = vlcp::solve(&rod, &Settings::default()).unwrap();
        assert!(
            matches!(solution.status, Status::Solved | Status::Stalled),
            "{:?}",
            solution.report
        );
        assert_close(&solution.x, &[1.0; 15], 0.5);
    }
    assert!(!diffusion(15, 1e10, 1.0, 1.0, -1.0).is_refuted_by(&[1.0; 15]));

    // Positive definite, but not dominant.
    let tilted = problem(&[[1.0, -2.0], [-2.0, 4.0 + 1e-12]], &[-1.1, -1.3], &[1; 2]);
    assert!(!tilted.is_refuted_by(&[1.0, 0.5]));
    assert_ne!(
        vlcp::solve(&tilted, &Settings::default()).unwrap().status,
        Status::Infeasible
    );
}

#[test]
fn a_stall_names_its_test_its_row_and_a_remedy() {
    let mut rod = diffusion(15, 1e10, 1.0, 1.0, 0.0);
    rod.set_q(
        &(0..15)
            .map(|i| -1.0 - 0.1 * f64::from(i).sin())
            .collect::<Vec<_>>(),
    )
    .unwrap();
    let solution = vlcp::solve(&rod, &Settings::default()).unwrap();
    let row = rod.shortfall(&solution.x, 1e-12).unwrap().unwrap().worst[0].row;
    assert_eq!(solution.status, Status::Stalled);
    for words in [
        "plain residual",
        &format!("row {} of N", row + 1),
        "loosen the tolerance",
    ] {
        assert!(
            solution.report.message.contains(words),
            "{}",
            solution.report.message
        );
    }
}

#[test]
fn the_estimate_shows_an_error_that_the_residual_does_not() {
    let rod = diffusion(200, 1e3, 1.0, 1.0, -1.0);
    let estimate = |x: &[f64]| {
        vlcp::estimate_error(&rod, x, &Settings::default())
            .unwrap()
            .unwrap()
    };
    let shifted = [1.0 + 5e-7; 200];
    assert!(rod.residual(&shifted).unwrap().passes(1e-12));
    assert!((5e-7..1e-6).contains(&estimate(&shifted)) && estimate(&[1.0; 200]) < 1e-7);

    let mut settings = Settings::default();
    let problem = beside(&Family::Hjb.build(20).unwrap(), 1e12);
    assert_eq!(solved_with(&problem, &settings).report.error_estimate, None);
    let exact = solved_with(
        &problem,
        &crate::common::settings(Method::Auto, Backend::Faer),
    )
    .x;
    (settings.estimate_error, settings.tolerance) = (true, 1e-5);
    let rough = vlcp::solve(&problem, &settings).unwrap();
    let error = largest(
        &rough
            .x
            .iter()
            .zip(&exact)
            .map(|(a, b)| a - b)
            .collect::<Vec<_>>()[..400],
    ) / largest(&exact[..400]);
    assert!(
        (error..1e3 * error.max(1e-14)).contains(&rough.report.error_estimate.unwrap()),
        "{error} {:?}",
        rough.report
    );
}

/// Settings under which no iteration may begin, each with its status.
fn limits() -> [(Settings, Status); 3] {
    let mut limited = [(); 3].map(|()| Settings::default());
    limited[0].time_limit = Some(Duration::ZERO);
    limited[1].max_iterations = 0;
    limited[2].interrupt = Some(Arc::new(AtomicBool::new(true)));
    let [time, iterations, interrupt] = limited;
    [
        (time, Status::TimeLimit),
        (iterations, Status::IterationLimit),
        (interrupt, Status::Interrupted),
    ]
}

#[test]
fn a_limit_in_the_search_for_a_hidden_contradiction_is_the_status() {
    let far_out = clash(1e17);
    assert!(far_out.residual(&[1e17; 2]).unwrap().passes(1e-12));
    for (mut settings, status) in limits() {
        for method in [Method::Auto, Method::Paper] {
            settings.method = method;
            let solution = vlcp::solve(&far_out, &settings).unwrap();
            assert_eq!(solution.status, status, "{:?}", solution.report);
            assert!(solution.report.message.contains("contradiction"));
        }
    }
    let mut solver = Solver::new(far_out, Settings::default()).unwrap();
    let stopped = solver.solve_with(|_| ControlFlow::Break(())).unwrap();
    assert_ne!(stopped.status, Status::Solved);
    assert_eq!(solver.solve().unwrap().status, Status::Infeasible);
}

#[test]
fn a_limit_in_the_search_for_the_least_solution_is_the_status() {
    // Every x₁ = x₂ ≥ 1 is a solution.
    let rows = [CLASH[0], [1.0, 0.0], CLASH[1]];
    let many = problem(&rows, &[0.0, -1.0, 0.0], &[2, 1]);
    for (settings, status) in limits() {
        let mut solver = Solver::new(many.clone(), settings.clone()).unwrap();
        solver.set_start(&[5.0; 2]).unwrap();
        let solution = solver.solve().unwrap();
        assert_eq!(solution.status, status, "{:?}", solution.report);
        assert!(solution.report.message.contains("other solutions"));

        // The point 0 needs no search if it is a solution.
        let at_rest = problem(&CLASH, &[1.0; 2], &[1; 2]);
        solved_with(&at_rest, &settings);
    }
}

#[test]
fn no_iteration_limit_gives_a_wrong_status() {
    for max_iterations in 0..40 {
        let mut settings = Settings::default();
        settings.max_iterations = max_iterations;
        let status = vlcp::solve(&clash(-1e17), &settings).unwrap().status;
        assert!(
            matches!(status, Status::Infeasible | Status::IterationLimit),
            "{status} within {max_iterations}"
        );
    }
}
