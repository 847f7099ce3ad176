use rand::Rng;
use vlcp::models::Family;
use vlcp::{Backend, Method, Problem, Sensitivity, Settings, SolveError};

use crate::common::*;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Checks a forward derivative against a one-sided difference, and returns it with its direction.
fn check_forward(problem: &Problem) -> (Sensitivity, [Vec<f64>; 3]) {
    let (mut random, solution, step) = (seeded(9), solved(problem), 1e-6);
    let [dq, dvalues] = [problem.row_count(), problem.matrix().nnz()].map(|count| {
        (0..count)
            .map(|_| random.random_range(-1.0..1.0))
            .collect::<Vec<f64>>()
    });
    let (mut moved, along) = (problem.clone(), |from: &[f64], by: &[f64]| {
        from.iter()
            .zip(by)
            .map(|(a, b)| a + step * b)
            .collect::<Vec<_>>()
    });
    moved.set_q(&along(problem.q(), &dq)).unwrap();
    moved
        .set_values(&along(problem.matrix().data(), &dvalues))
        .unwrap();
    let difference: Vec<f64> = solved(&moved)
        .x
        .iter()
        .zip(&solution.x)
        .map(|(new, old)| (new - old) / step)
        .collect();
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
        assert_close(
            &[dot(&gradient.q, &dq) + dot(&gradient.values, &dvalues)],
            &[dot(&weights, &dx)],
            1e-10,
        );
    }
}

#[test]
fn a_degenerate_solution_has_one_sided_derivatives() {
    assert!(
        !check_forward(&Family::Planted.build(60).unwrap())
            .0
            .degenerate_blocks()
            .is_empty()
    );
    let kink = problem(&[[2.0]], &[0.0], &[1]);
    let mut sensitivity = Sensitivity::new(&kink, &solved(&kink), &Settings::default()).unwrap();
    assert_eq!(sensitivity.degenerate_blocks(), [0]);
    assert_eq!(
        [-1.0, 1.0].map(|dq| sensitivity.forward(Some(&[dq]), None).unwrap()[0]),
        [0.5, 0.0]
    );
}

#[test]
fn a_point_that_is_no_solution_has_no_derivative() {
    let [one, other] = [-1.0, -2.0].map(|q| problem(&[[1.0]], &[q], &[1]));
    assert!(matches!(
        Sensitivity::new(&one, &solved(&other), &Settings::default()),
        Err(SolveError::NoDerivative(_))
    ));
}

/// A path with uneven weights and free variables: a solution plus any constant is one too.
fn floating_path(n: usize, grounding: f64) -> Problem {
    let mut rows = vec![vec![0.0; n]; n];
    for i in 1..n {
        let weight = 0.1 * (1 + i % 7) as f64;
        for (a, b) in [(i - 1, i), (i, i - 1)] {
            rows[a][a] += weight;
            rows[a][b] -= weight;
        }
    }
    rows[0][0] += grounding;
    let mut q = vec![0.0; n];
    (q[0], q[n - 1]) = (1.0, -1.0);
    problem(&rows, &q, &vec![1; n])
        .with_bounds(&vec![-INF; n], &vec![INF; n])
        .unwrap()
}

#[test]
fn a_singular_active_system_has_no_derivative() {
    let backends = Backend::ALL.iter().filter(|backend| backend.is_built_in());
    for (n, &backend) in backends.flat_map(|backend| [2, 5, 300].map(|n| (n, backend))) {
        let derivatives = |problem: &Problem| {
            let mut sensitivity =
                Sensitivity::new(problem, &solved(problem), &settings(Method::Auto, backend))
                    .unwrap();
            // q adds up to 0, so it lies in the range of the singular matrix.
            [
                sensitivity.adjoint(problem.q()).map(drop),
                sensitivity.forward(Some(problem.q()), None).map(drop),
            ]
        };
        let refused = derivatives(&floating_path(n, 0.0));
        assert!(
            refused
                .iter()
                .all(|outcome| matches!(outcome, Err(SolveError::NoDerivative(_)))),
            "{backend}, {n}"
        );
        assert_eq!(
            derivatives(&floating_path(n, 1e-3)),
            [Ok(()), Ok(())],
            "{backend}, {n}"
        );
    }
}

#[test]
fn neither_units_nor_a_large_variable_spoil_a_derivative() {
    let lopsided = problem(&[[1.0, 1e-15], [1.0, 2e-15]], &[-2.0, -3.0], &[1, 1]);
    let mut sensitivity =
        Sensitivity::new(&lopsided, &solved(&lopsided), &Settings::default()).unwrap();
    assert!(sensitivity.degenerate_blocks().is_empty());
    assert_close(
        &sensitivity.adjoint(&[1.0, 0.0]).unwrap().q,
        &[-2.0, 1.0],
        1e-12,
    );
    assert_close(
        &sensitivity.forward(Some(&[1.0, 0.0]), None).unwrap(),
        &[-2.0, 1e15],
        1e-12,
    );
}
