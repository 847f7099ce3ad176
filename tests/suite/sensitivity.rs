use rand::Rng;
use vlcp::models::Family;
use vlcp::{Problem, Sensitivity, Settings, SolveError};

use crate::common::*;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Checks a forward derivative against a one-sided difference, and returns it with its direction.
fn check_forward(problem: &Problem) -> (Sensitivity, [Vec<f64>; 3]) {
    let (mut random, solution, step) = (seeded(9), solved(problem), 1e-6);
    let [dq, dvalues] = [problem.row_count(), problem.matrix().nnz()]
        .map(|count| (0..count).map(|_| random.random_range(-1.0..1.0)).collect::<Vec<f64>>());
    let (mut moved, along) = (problem.clone(), |from: &[f64], by: &[f64]| {
        from.iter().zip(by).map(|(a, b)| a + step * b).collect::<Vec<_>>()
    });
    moved.set_q(&along(problem.q(), &dq)).unwrap();
    moved.set_values(&along(problem.matrix().data(), &dvalues)).unwrap();
    let difference: Vec<f64> = solved(&moved).x.iter().zip(&solution.x).map(|(new, old)| (new - old) / step).collect();
    let mut sensitivity = Sensitivity::new(problem, &solution, &Settings::default()).unwrap();
    let dx = sensitivity.forward(Some(&dq), Some(&dvalues)).unwrap();
    assert!(largest(&dx) > 1e-3);
    assert_close(&dx, &difference, 1e-3 * largest(&dx).min(1.0));
    (sensitivity, [dq, dvalues, dx])
}

#[test]
fn forward_matches_differences_and_adjoint_matches_forward() {
    for (family, size) in [(Family::Hjb, 9), (Family::Torsion, 9), (Family::Mdp, 80)] {
        let (mut sensitivity, [dq, dvalues, dx]) = check_forward(&family.build(size).unwrap());
        assert!(sensitivity.degenerate_blocks().is_empty());
        let weights: Vec<f64> = (0..dx.len()).map(|i| (i as f64).cos()).collect();
        let gradient = sensitivity.adjoint(&weights).unwrap();
        assert_close(&[dot(&gradient.q, &dq) + dot(&gradient.values, &dvalues)], &[dot(&weights, &dx)], 1e-10);
    }
}

#[test]
fn a_degenerate_solution_has_one_sided_derivatives() {
    assert!(!check_forward(&Family::Planted.build(60).unwrap()).0.degenerate_blocks().is_empty());
    let kink = problem(&[[2.0]], &[0.0], &[1]);
    let mut sensitivity = Sensitivity::new(&kink, &solved(&kink), &Settings::default()).unwrap();
    assert_eq!(sensitivity.degenerate_blocks(), [0]);
    assert_eq!([-1.0, 1.0].map(|dq| sensitivity.forward(Some(&[dq]), None).unwrap()[0]), [0.5, 0.0]);
}

#[test]
fn a_point_that_is_no_solution_has_no_derivative() {
    let [one, other] = [-1.0, -2.0].map(|q| problem(&[[1.0]], &[q], &[1]));
    assert!(matches!(Sensitivity::new(&one, &solved(&other), &Settings::default()), Err(SolveError::NoDerivative(_))));
}
