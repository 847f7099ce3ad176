use vlcp::models::Family;
use vlcp::{Backend, Method, Settings, SolveError};

use crate::common::*;

#[test]
fn every_back_end_agrees_with_dense_mode() {
    for (family, size) in [
        (Family::Obstacle2d, 14),
        (Family::Hjb, 12),
        (Family::Plate, 10),
        (Family::Mdp, 150),
        (Family::Planted, 200),
    ] {
        let problem = family.build(size).unwrap();
        for method in [Method::Auto, Method::Paper] {
            let dense = solved_with(&problem, &settings(method, Backend::Dense));
            for &backend in Backend::ALL.iter().filter(|backend| backend.is_built_in()) {
                let sparse = solved_with(&problem, &settings(method, backend));
                assert_close(&sparse.x, &dense.x, 1e-8);
                assert!(backend == Backend::Auto || sparse.report.backend == backend);
            }
        }
    }
}

#[test]
fn auto_chooses_from_the_matrix() {
    let chosen = |family: Family, size| solved(&family.build(size).unwrap()).report.linear_solver;
    assert_eq!(chosen(Family::AmericanOption, 1000), "tridiagonal");
    assert_eq!(chosen(Family::Plate, 30), "multifrontal");
    assert_eq!(
        [chosen(Family::Obstacle3d, 14), chosen(Family::Mdp, 10_000)],
        ["krylov"; 2]
    );
}

#[test]
fn threads_do_not_change_the_answer() {
    for (family, size) in [
        (Family::Hjb, 110),
        (Family::Planted, 20_000),
        (Family::Gridworld, 200),
        (Family::Plate, 60),
    ] {
        let problem = family.build(size).unwrap();
        let [one, three] = [1, 3].map(|threads| {
            let mut settings = Settings::default();
            settings.threads = Some(threads);
            solved_with(&problem, &settings).x
        });
        assert_close(
            &one,
            &three,
            if family == Family::Plate { 1e-10 } else { 0.0 },
        );
    }
}

#[test]
fn dense_mode_refuses_what_cannot_fit() {
    let outcome = vlcp::solve(
        &Family::Obstacle1d.build(1_000_000).unwrap(),
        &settings(Method::Auto, Backend::Dense),
    );
    assert!(matches!(outcome, Err(SolveError::TooLargeForDense { .. })));
}

#[test]
#[cfg(not(feature = "suitesparse"))]
fn a_missing_back_end_says_how_to_get_it() {
    let error = vlcp::solve(
        &problem(&[[1.0]], &[1.0], &[1]),
        &settings(Method::Auto, Backend::Klu),
    )
    .unwrap_err();
    assert!(error.to_string().contains("--features suitesparse"));
}

#[test]
fn a_budget_allows_for_the_cost_of_dense_mode() {
    let problem = Family::Obstacle2d.build(52).unwrap();
    let report = solved_with(&problem, &settings(Method::Auto, Backend::Dense)).report;
    assert!(
        report.attempts.len() == 1 && report.attempts[0].work > 2e9,
        "{report:?}"
    );
}

#[test]
fn rigid_motions_let_multigrid_solve_a_body_and_bad_ones_are_refused() {
    let mut body = Family::Elastic.build(10).unwrap();
    let n = body.variables();
    let iterative = settings(Method::Auto, Backend::Iterative);
    let wanted = solved_with(&body, &iterative).x;
    assert!(body.set_node_size(0).is_err() && body.set_node_size(n + 1).is_err());
    assert!(
        body.set_near_nullspace(&[]).is_err()
            && body.set_near_nullspace(&[vec![f64::NAN; n]]).is_err()
    );
    let translation = |axis| (0..n).map(|i| f64::from(i % 3 == axis)).collect();
    // A vector that repeats another, or is 0, adds nothing and does no harm.
    let modes = [
        translation(0),
        translation(1),
        translation(2),
        translation(2),
        vec![0.0; n],
    ];
    body.set_near_nullspace(&modes).unwrap();
    assert_close(&solved_with(&body, &iterative).x, &wanted, 1e-8);
    body.set_node_size(3).unwrap();
    let solution = solved_with(&body, &iterative);
    assert_eq!(
        (
            solution.report.linear_solver,
            solution.report.attempts.len()
        ),
        ("krylov", 1)
    );
}
