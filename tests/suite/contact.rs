//! Symmetric problems that are not dominant, and steps on large meshes.

use rand::Rng;
use vlcp::models::Family;
use vlcp::sprs::TriMat;
use vlcp::{Backend, Method, Problem, Settings, Solution, Solver, Status, Strategy};

use crate::common::*;

fn by_factors(problem: &Problem) -> Solution {
    solved_with(problem, &settings(Method::Auto, Backend::Faer))
}

/// The problem of the variables in `order` alone, numbered so.
fn renumbered(problem: &Problem, order: &[usize]) -> Problem {
    let mut place = vec![None; problem.variables()];
    for (k, &i) in order.iter().enumerate() {
        place[i] = Some(k);
    }
    let mut matrix = TriMat::new((order.len(), order.len()));
    for (&v, (j, c)) in problem.matrix() {
        if let (Some(j), Some(c)) = (place[j as usize], place[c as usize]) {
            matrix.add_triplet(j, c, v);
        }
    }
    let pick = |values: &[f64]| order.iter().map(|&i| values[i]).collect::<Vec<_>>();
    let picked = Problem::lcp(matrix.to_csr::<usize>(), pick(problem.q())).unwrap();
    picked
        .with_bounds(&pick(problem.lower()), &pick(problem.upper()))
        .unwrap()
}

#[test]
fn an_elastic_body_gets_multigrid_by_nodes_or_by_fields() {
    let by_nodes = Family::Elastic.build(11).unwrap();
    let n = by_nodes.variables();
    let order: Vec<usize> = (0..3).flat_map(|axis| (axis..n).step_by(3)).collect();
    for problem in [&by_nodes, &renumbered(&by_nodes, &order)] {
        let Solution { x, report, .. } = solved(problem);
        assert_eq!(
            (report.finished_by, report.linear_solver),
            (Strategy::ActiveSet, "krylov")
        );
        assert!(report.iterations <= 6, "{report:?}");
        assert_close(&x, &by_factors(problem).x, 1e-9);
    }
}

#[test]
fn a_body_on_rollers_hides_its_fields_and_still_needs_no_factors() {
    let whole = Family::Elastic.build(13).unwrap();
    let rolls = |i: usize| i / 3 % 13 == 5 && i.is_multiple_of(3);
    let order: Vec<usize> = (0..whole.variables()).filter(|&i| !rolls(i)).collect();
    let report = solved(&renumbered(&whole, &order)).report;
    assert_eq!(
        (report.finished_by, report.factorizations),
        (Strategy::Projection, 0)
    );
}

#[test]
fn projection_solves_dense_and_singular_matrices_within_any_bounds() {
    let rough = Family::Rough.build(28).unwrap();
    let capped = rough
        .clone()
        .with_bounds(rough.lower(), &[0.3; 784])
        .unwrap();
    let heap = Family::Heap.build(12).unwrap();
    for (problem, method) in [
        (rough, Method::Auto),
        (capped, Method::Auto),
        (heap, Method::Projection),
    ] {
        let Solution { slack, report, .. } =
            solved_with(&problem, &settings(method, Backend::Auto));
        assert_eq!(
            (report.finished_by, report.factorizations),
            (Strategy::Projection, 0),
            "{report:?}"
        );
        // The impulses of a heap are not unique, but its velocities are.
        assert_close(&slack, &by_factors(&problem).slack, 1e-7);
    }
}

/// Non-negative least squares for stars on a square, seen through a binomial blur.
fn blurred_stars(side: usize, ridge: f64) -> Problem {
    let n = side * side;
    let taps = |at: usize| {
        let weights = [1.0, 4.0, 6.0, 4.0, 1.0].into_iter().enumerate();
        weights.filter_map(move |(k, w)| {
            Some(((at + k).checked_sub(2).filter(|&c| c < side)?, w / 16.0))
        })
    };
    let mut blur = sprs::TriMat::new((n, n));
    for i in 0..n {
        for (a, u) in taps(i / side) {
            taps(i % side).for_each(|(b, v)| blur.add_triplet(i, a * side + b, u * v));
        }
    }
    let blur: sprs::CsMat<f64> = blur.to_csr();
    let normal = &(&blur * &blur) + &sprs::CsMat::eye(n).map(|one: &f64| ridge * one);
    let star = |i: usize| ((i * i) as f64).sin().powi(40) + 1e-3 * (i as f64).cos();
    let seen = |row: sprs::CsVecView<'_, f64>| -row.iter().map(|(c, v)| v * star(c)).sum::<f64>();
    let q = normal.outer_iterator().map(seen).collect();
    Problem::lcp(normal, q).unwrap()
}

#[test]
fn active_set_steps_finish_a_slow_projection_and_not_a_fast_one() {
    let strategies = |ridge| {
        let attempts = solved(&blurred_stars(100, ridge)).report.attempts;
        attempts
            .iter()
            .map(|attempt| attempt.strategy)
            .collect::<Vec<_>>()
    };
    assert_eq!(strategies(1e-2), [Strategy::Projection]);
    assert_eq!(
        strategies(1e-6),
        [Strategy::Projection, Strategy::ActiveSet]
    );
}

#[test]
fn a_variable_without_entries_does_not_stop_projection() {
    let heap = Family::Heap.build(12).unwrap();
    let n = heap.variables() + 1;
    let matrix = entries_of(&heap, (n, n)).to_csr::<usize>();
    let problem = Problem::lcp(matrix, [heap.q(), &[0.5]].concat()).unwrap();
    let named = solved_with(&problem, &settings(Method::Projection, Backend::Auto));
    assert_eq!(named.report.finished_by, Strategy::Projection);
    let first = solved(&problem).report.attempts[0];
    assert!(first.strategy == Strategy::Projection && first.iterations > 0);
}

#[test]
fn a_descent_finds_a_local_minimum_of_an_indefinite_quadratic() {
    let n = 4100;
    let mut random = seeded(1);
    let mut matrix = TriMat::new((n, n));
    for i in 0..n {
        matrix.add_triplet(
            i,
            i,
            f64::from(i as u32 + 1) * if i < n / 2 { 2.0 } else { -4.0 },
        );
        for c in [(i + 1) % n, (i + 17) % n] {
            let value = (i + 1) as f64 * random.random_range(0.2..1.0);
            matrix.add_triplet(i, c, value);
            matrix.add_triplet(c, i, value);
        }
    }
    let q = (0..n).map(|_| random.random_range(-1.0..1.0)).collect();
    let program = Problem::lcp(matrix.to_csr::<usize>(), q).unwrap();
    let report = solved(&program.with_bounds(&vec![0.1; n], &vec![10.0; n]).unwrap()).report;
    assert_eq!(report.attempts.last().unwrap().strategy, Strategy::Descent);
}

/// The convex sequence nearest to a wave. Its multipliers are as large as the square of its length.
#[test]
fn huge_multipliers_are_not_held_back() {
    let points = 6000;
    let n = 2 * points - 2;
    let mut matrix = TriMat::new((n, n));
    (0..points).for_each(|i| matrix.add_triplet(i, i, 1.0));
    for bend in 0..points - 2 {
        for (i, weight) in (bend..).zip([1.0, -2.0, 1.0]) {
            matrix.add_triplet(points + bend, i, weight);
            matrix.add_triplet(i, points + bend, -weight);
        }
    }
    let wave = |i: usize| (12.0 * i as f64 / points as f64).sin() + 0.1 * (i as f64).sin();
    let q = (0..n)
        .map(|i| if i < points { -wave(i) } else { 0.0 })
        .collect();
    let lower: Vec<f64> = (0..n)
        .map(|i| if i < points { -INF } else { 0.0 })
        .collect();
    let program = Problem::lcp(matrix.to_csr::<usize>(), q).unwrap();
    let x = solved(&program.with_bounds(&lower, &vec![INF; n]).unwrap()).x;
    assert!(largest(&x[points..]) > 1e5);
}

#[test]
fn a_finer_mesh_needs_hardly_more_steps() {
    let steps = |side| {
        solved(&Family::Obstacle2d.build(side).unwrap())
            .report
            .iterations
    };
    assert!(steps(500) <= steps(125) + 2);
}

#[test]
fn rows_that_stay_in_place_follow_every_update() {
    for family in [Family::Torsion, Family::Hjb] {
        let mut solver = Solver::new(family.build(70).unwrap(), Settings::default()).unwrap();
        for round in 0..5 {
            let found = solver.solve().unwrap();
            assert_eq!(
                (found.status, found.report.linear_solver),
                (Status::Solved, "krylov")
            );
            assert_close(&found.x, &by_factors(solver.problem()).x, 1e-8);
            let problem = solver.problem();
            if round % 2 == 0 {
                let q: Vec<f64> = problem.q().iter().map(|q| q - 0.3).collect();
                solver.update_q(&q).unwrap();
            } else {
                let weaken = |&v: &f64| if v < 0.0 { 0.999 * v } else { v };
                let values: Vec<f64> = problem.matrix().data().iter().map(weaken).collect();
                solver.update_values(&values).unwrap();
            }
        }
    }
}
