//! A `Batch`, and derivatives in the bounds.

use rand::Rng;
use vlcp::models::Family;
use vlcp::{
    Batch, Direction, NonlinearProblem, Problem, Sensitivity, Settings, SolveError, Status,
};

use crate::common::*;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn sensitivity(problem: &Problem) -> Sensitivity {
    Sensitivity::new(problem, &solved(problem), &Settings::default()).unwrap()
}

fn along_bounds(
    sensitivity: &mut Sensitivity,
    lower: &[f64],
    upper: &[f64],
) -> Result<Vec<f64>, SolveError> {
    let mut direction = Direction::default();
    (direction.lower, direction.upper) = (Some(lower), Some(upper));
    sensitivity
        .along(&[direction])
        .map(|mut changes| changes.remove(0))
}

#[test]
fn derivatives_in_the_bounds_match_differences() {
    let mut random = seeded(4);
    for family in [Family::Hjb, Family::Torsion, Family::Obstacle2d] {
        let problem = family.build(9).unwrap();
        let [lower, upper, weights] = [(); 3].map(|()| {
            Vec::from_iter((0..problem.variables()).map(|_| random.random_range(-1.0..1.0)))
        });
        let moved = |bounds: &[f64], by: &[f64]| {
            Vec::from_iter(bounds.iter().zip(by).map(|(a, b)| a + 1e-7 * b))
        };
        let near = problem.clone().with_bounds(
            &moved(problem.lower(), &lower),
            &moved(problem.upper(), &upper),
        );
        let (old, new) = (solved(&problem).x, solved(&near.unwrap()).x);
        let difference: Vec<f64> = new
            .iter()
            .zip(old)
            .map(|(new, old)| (new - old) / 1e-7)
            .collect();

        let mut sensitivity = sensitivity(&problem);
        let change = along_bounds(&mut sensitivity, &lower, &upper).unwrap();
        assert!(largest(&change) > 0.1);
        assert_close(&change, &difference, 1e-4);
        let gradient = sensitivity.adjoint(&weights).unwrap();
        let by_adjoint = dot(&gradient.lower, &lower) + dot(&gradient.upper, &upper);
        assert_close(&[by_adjoint], &[dot(&weights, &change)], 1e-10);
    }
}

#[test]
fn a_bound_that_only_touches_pushes_but_does_not_pull() {
    let touching = problem(&[[1.0]], &[0.0], &[1]);
    let mut free_above = sensitivity(&touching);
    assert_eq!(along_bounds(&mut free_above, &[1.0], &[0.0]), Ok(vec![1.0]));
    assert_eq!(
        along_bounds(&mut free_above, &[-1.0], &[0.0]),
        Ok(vec![0.0])
    );

    let mut fixed = sensitivity(&touching.with_bounds(&[0.0], &[0.0]).unwrap());
    assert_eq!(along_bounds(&mut fixed, &[-1.0], &[1.0]), Ok(vec![0.0]));
    assert_eq!(along_bounds(&mut fixed, &[2.0], &[2.0]), Ok(vec![2.0]));
    assert!(along_bounds(&mut fixed, &[1.0], &[-1.0]).is_err());
}

#[test]
fn a_bound_at_which_a_function_is_infinitely_steep_has_no_derivative() {
    struct Root;

    impl vlcp::Function for Root {
        fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), vlcp::FunctionError> {
            slack.copy_from_slice(&[1.0, x[1] - 1.0 - x[0].sqrt()]);
            Ok(())
        }

        fn jacobian(&mut self, x: &[f64]) -> Result<Option<vlcp::Matrix>, vlcp::FunctionError> {
            Ok(Some(vlcp::Matrix::new(
                (2, 2),
                vec![0, 0, 2],
                vec![0, 1],
                vec![-0.5 / x[0].sqrt(), 1.0],
            )))
        }
    }

    let mut problem = NonlinearProblem::new(Root, &[1, 1]).unwrap();
    let mut sensitivity =
        Sensitivity::nonlinear(&mut problem, &[0.0, 1.0], &Settings::default()).unwrap();
    let gradient = sensitivity.adjoint(&[0.0, 1.0]).unwrap();
    assert!(gradient.lower[0].is_nan() && gradient.q == [0.0, -1.0]);
    assert!(along_bounds(&mut sensitivity, &[1.0, 0.0], &[0.0; 2]).is_err());
    assert!(along_bounds(&mut sensitivity, &[0.0, 1.0], &[0.0; 2]).is_ok());
}

#[test]
fn a_batch_gives_what_its_problems_give_one_by_one() {
    let shared = Family::Torsion.build(7).unwrap();
    let (n, mut random) = (shared.variables(), seeded(5));
    let q: Vec<f64> = shared
        .q()
        .repeat(6)
        .iter()
        .map(|q| q * random.random_range(0.0..2.0))
        .collect();
    let weights: Vec<f64> = (0..q.len()).map(|_| random.random()).collect();
    let batch = Batch::new(&shared, 6).with_q(&q).unwrap();
    let solutions = batch.solve(None, &on_threads(2)).unwrap();
    let x: Vec<f64> = solutions
        .iter()
        .flat_map(|solution| solution.x.clone())
        .collect();
    let all = batch.adjoint(&x, &weights, &on_threads(2)).unwrap();

    let mut by_values = vec![0.0; all.values.len()];
    for (k, solution) in solutions.iter().enumerate() {
        let (mut problem, own) = (shared.clone(), k * n..(k + 1) * n);
        problem.set_q(&q[own.clone()]).unwrap();
        assert_eq!(solution.x, solved(&problem).x);
        let one = sensitivity(&problem)
            .adjoint(&weights[own.clone()])
            .unwrap();
        assert_eq!(
            [&all.q, &all.lower, &all.upper].map(|all| &all[own.clone()]),
            [one.q, one.lower, one.upper]
        );
        by_values
            .iter_mut()
            .zip(one.values)
            .for_each(|(sum, value)| *sum += value);
    }
    assert_close(&all.values, &by_values, 1e-12);
}

#[test]
fn a_problem_without_a_derivative_is_named_unless_its_gradient_is_zero() {
    let shared = problem(&[[0.0]], &[0.0], &[1]);
    let batch = Batch::new(&shared, 3)
        .with_dense_matrices(&[1.0, -1.0, 1.0])
        .unwrap();
    let batch = batch.with_q(&[-1.0, -1.0, 0.0]).unwrap();
    let solutions = batch.solve(None, &Settings::default()).unwrap();
    assert_eq!(solutions[1].status, Status::Infeasible);
    let adjoint =
        |gradient: [f64; 3]| batch.adjoint(&[1.0, 0.0, 0.0], &gradient, &Settings::default());
    assert!(matches!(
        adjoint([1.0; 3]),
        Err(SolveError::InBatch { index: 1, .. })
    ));
    let found = adjoint([1.0, 0.0, 1.0]).unwrap();
    assert_eq!((found.q, found.degenerate), (vec![-1.0, 0.0, 0.0], vec![2]));
}
