use vlcp::{Problem, Settings, Status};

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
