//! Nonlinear problems from Rust.

use std::cell::Cell;

use rand::Rng;
use vlcp::models::Family;
use vlcp::sprs::TriMatI;
use vlcp::{
    Active, Backend, Function, FunctionError, Matrix, Method, NonlinearProblem, ProblemError,
    Sensitivity, Settings, Solution, SolveError, Status, Strategy,
};

use crate::common::{INF, assert_close, seeded, settings};

/// F, and its Jacobian as dense rows. Zeros are not stored, so the pattern changes.
pub struct Exact<F, J>(pub F, pub J);

impl<F: FnMut(&[f64]) -> Vec<f64>, J: FnMut(&[f64]) -> Vec<Vec<f64>>> Function for Exact<F, J> {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        slack.copy_from_slice(&self.0(x));
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let rows = self.1(x);
        let mut entries = TriMatI::<f64, u32>::new((rows.len(), x.len()));
        for (j, row) in rows.iter().enumerate() {
            for (c, &value) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                entries.add_triplet(j, c, value);
            }
        }
        Ok(Some(entries.to_csc()))
    }
}

type Scalar = fn(f64) -> f64;

fn scalar_with(f: [Scalar; 2], lower: f64, start: f64, settings: &Settings) -> Solution {
    let function = Exact(
        |x: &[f64]| vec![f[0](x[0])],
        |x: &[f64]| vec![vec![f[1](x[0])]],
    );
    let mut problem = NonlinearProblem::new(function, &[1]).unwrap();
    problem.set_bounds(&[lower], &[INF]).unwrap();
    problem.solve(&[start], settings).unwrap()
}

fn scalar(f: [Scalar; 2], lower: f64, start: f64) -> Solution {
    scalar_with(f, lower, start, &Settings::default())
}

/// A square problem whose Jacobian is left to differences.
fn square(f: impl Fn(&[f64]) -> Vec<f64>, lower: f64, start: &[f64]) -> Solution {
    let n = start.len();
    let function = |x: &[f64], slack: &mut [f64]| slack.copy_from_slice(&f(x));
    let mut problem = NonlinearProblem::new(function, &vec![1; n]).unwrap();
    problem.set_bounds(&vec![lower; n], &vec![INF; n]).unwrap();
    problem.solve(start, &Settings::default()).unwrap()
}

fn only_testing() -> Settings {
    let mut settings = Settings::default();
    settings.max_iterations = 0;
    settings
}

#[track_caller]
fn assert_solved(solution: &Solution, wanted: &[f64]) {
    assert_eq!(
        solution.status,
        Status::Solved,
        "{}",
        solution.report.message
    );
    assert_close(&solution.x, wanted, 1e-8);
}

#[track_caller]
fn assert_stalled(solution: &Solution, words: &str) {
    let message = &solution.report.message;
    assert!(
        solution.status == Status::Stalled && message.contains(words),
        "{message}"
    );
}

#[test]
fn a_planted_vertical_solution_is_found_by_each_method_within_the_bounds() {
    for seed in 0..20 {
        let mut random = seeded(seed);
        let n = 8;
        // Strictly dominant rows that increase in their own variable, so the solution is unique.
        let wanted: Vec<f64> = (0..n).map(|i| [0.0, 2.0, 0.7, 1.3][i % 4]).collect();
        let mut rows = Vec::new();
        for i in 0..n {
            let least = [0.5, -0.5, 0.0, 0.0][i % 4];
            for slack in [least + 1.0, least] {
                rows.push((
                    i,
                    random.random_range(0..n),
                    random.random_range(-0.9..0.9),
                    slack,
                ));
            }
        }
        let function = |x: &[f64], out: &mut [f64]| {
            assert!(x.iter().all(|x| (0.0..=2.0).contains(x)));
            for (out, &(i, c, weight, slack)) in out.iter_mut().zip(&rows) {
                let at = |x: &[f64]| x[i].exp() + weight * x[c].sin();
                *out = at(x) - at(&wanted) + slack;
            }
        };
        let mut problem = NonlinearProblem::new(function, &[2; 8]).unwrap();
        problem.set_bounds(&[0.0; 8], &[2.0; 8]).unwrap();
        for (method, backend, strategy) in [
            (Method::Auto, Backend::Auto, Strategy::Newton),
            (Method::Auto, Backend::Dense, Strategy::Newton),
            (Method::Pivoting, Backend::Auto, Strategy::Newton),
            (Method::Entropy, Backend::Auto, Strategy::Entropy),
        ] {
            let solution = problem
                .solve(&[5.0; 8], &settings(method, backend))
                .unwrap();
            assert_solved(&solution, &wanted);
            assert_eq!(solution.report.finished_by, strategy);
            assert_eq!(
                solution.active[..3],
                [Active::Lower, Active::Upper, Active::Row(1)]
            );
            assert!(method == Method::Entropy || solution.report.jacobians <= 8);
        }
    }
}

#[test]
fn units_change_neither_the_answer_nor_the_status() {
    let tiny = scalar([|x| 1e-12 * (x * x - 4.0), |x| 2e-12 * x], 0.0, 1.0);
    assert_solved(&tiny, &[2.0]);
    let huge = scalar([|x| 1e12 * (x.exp() - 3.3), |x| 1e12 * x.exp()], -INF, 0.0);
    assert_solved(&huge, &[3.3f64.ln()]);

    // A variable of order 1e-12 beside one of order 1.
    for (constant, status) in [(-4.0, Status::Solved), (4.0, Status::Stalled)] {
        let function = Exact(
            |x: &[f64]| vec![x[0] - 1.0, 1e-12 * ((1e12 * x[1]).powi(2) + constant)],
            |x: &[f64]| vec![vec![1.0, 0.0], vec![0.0, 2e12 * x[1]]],
        );
        let mut problem = NonlinearProblem::new(function, &[1, 1]).unwrap();
        problem.set_bounds(&[-INF; 2], &[INF; 2]).unwrap();
        let solution = problem.solve(&[1.0, 1e-12], &Settings::default()).unwrap();
        assert_eq!(solution.status, status);
        assert!(status == Status::Stalled || (1e12 * solution.x[1] - 2.0).abs() < 1e-8);
    }
}

#[test]
fn a_small_residual_far_from_any_root_is_no_solution() {
    let decay: [Scalar; 2] = [|x| (-x).exp(), |x| -(-x).exp()];
    assert_stalled(&scalar(decay, -INF, 0.0), "row 1");
    assert_stalled(&scalar(decay, -INF, 1e9), "underflow");
    assert_stalled(&scalar([f64::recip, |x| -x.powi(-2)], -INF, 1.0), "row 1");
    let steep: [Scalar; 2] = [|x| -1e-9 * (1.0 + x.sqrt()), |x| -0.5e-9 / x.sqrt()];
    assert_stalled(&scalar(steep, 0.0, 0.0), "row 1");
    // A Jacobian that is far too large would account for any residual.
    assert_stalled(&scalar([|_| 1e-7, |_| 1e9], -INF, 1.0), "no change of x");
    // Far enough out, rounding hides that the rows contradict each other.
    let apart = |x: &[f64]| vec![x[0] - x[1], x[0] - x[1] - 1.0 - (-x[0]).exp()];
    assert_stalled(&square(apart, -INF, &[0.0, 0.0]), "natural residual");
}

#[test]
fn far_from_the_start_rounding_excuses_only_an_isolated_solution() {
    // No two numbers near 1e12 differ by 0.3 to within 1e-6.
    let solve = |most: f64| {
        let function = Exact(
            |x: &[f64]| vec![(x[0] - 1e12).min(most), x[0] - x[1] - 0.3],
            |x: &[f64]| vec![vec![f64::from(x[0] - 1e12 < most), 0.0], vec![1.0, -1.0]],
        );
        let mut problem = NonlinearProblem::new(function, &[1, 1]).unwrap();
        problem.set_bounds(&[-INF; 2], &[INF; 2]).unwrap();
        problem.solve(&[1.0, 1.0], &Settings::default()).unwrap()
    };
    assert_eq!(solve(INF).status, Status::Solved);
    assert_stalled(&solve(0.0), "the Jacobian is singular");
}

#[test]
fn inexact_steps_on_a_mesh_cost_at_most_one_more_jacobian() {
    /// Bratu's equation, with the matrix of an obstacle problem for its Laplacian.
    struct Bratu(Matrix);

    impl Bratu {
        fn source(&self, u: f64) -> f64 {
            1.5 * self.0.get(0, 0).unwrap() * u.exp() / self.0.rows() as f64
        }
    }

    impl Function for Bratu {
        fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
            for (i, row) in self.0.outer_iterator().enumerate() {
                slack[i] = row.iter().map(|(c, v)| v * x[c]).sum::<f64>() - self.source(x[i]);
            }
            Ok(())
        }

        fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
            let mut matrix = self.0.clone();
            (0..x.len()).for_each(|i| matrix[[i, i]] -= self.source(x[i]));
            Ok(Some(matrix))
        }
    }

    let laplacian = Family::Obstacle2d.build(100).unwrap().matrix().clone();
    let n = laplacian.rows();
    let mut problem = NonlinearProblem::new(Bratu(laplacian), &vec![1; n]).unwrap();
    let [inexact, exact] = [Backend::Auto, Backend::Faer].map(|backend| {
        problem
            .solve(&vec![0.0; n], &settings(Method::Auto, backend))
            .unwrap()
    });
    assert_solved(&inexact, &exact.x);
    assert_eq!(inexact.report.backend, Backend::Iterative);
    // Newton's method with exact solves and no chord steps takes five.
    assert!(inexact.report.jacobians <= 6 && exact.report.jacobians <= 5);
}

#[test]
fn a_row_that_is_flat_without_underflow_is_solved() {
    let ramp: [Scalar; 2] = [|x| (x - 5.0).max(0.0), |x| f64::from(x > 5.0)];
    assert_solved(&scalar(ramp, -INF, 2.0), &[2.0]);
    assert_solved(
        &scalar([|x| x.powi(8), |x| 8.0 * x.powi(7)], -INF, 0.0),
        &[0.0],
    );
    // The true sign of this one suits its bound.
    assert_solved(
        &scalar([|x| (-x).exp(), |x| -(-x).exp()], 900.0, 900.0),
        &[900.0],
    );
}

#[test]
fn steps_are_stretched_at_a_multiple_root_and_on_an_exponential() {
    let fourfold = scalar(
        [|x| (x - 1.0).powi(4), |x| 4.0 * (x - 1.0).powi(3)],
        -INF,
        3.3,
    );
    let at_zero = scalar(
        [|x| x.powi(3) + x.powi(4), |x| x * x * (3.0 + 4.0 * x)],
        -INF,
        0.9,
    );
    let exponential = scalar([|x| x.exp() - 1.0, f64::exp], -INF, 300.0);
    for (solution, root) in [(fourfold, 1.0), (at_zero, 0.0), (exponential, 0.0)] {
        assert_solved(&solution, &[root]);
        assert!(solution.report.iterations <= 40, "{:?}", solution.report);
    }
}

#[test]
fn an_undefined_point_shortens_the_step_and_an_undefined_start_is_named() {
    let logarithm: [Scalar; 2] = [|x| x.ln() - 1.0, f64::recip];
    assert_solved(&scalar(logarithm, -INF, 50.0), &[1f64.exp()]);
    for lower in [0.0, -INF] {
        let moved = scalar(logarithm, lower, 0.0);
        assert_solved(&moved, &[1f64.exp()]);
        assert!(moved.report.warnings[0].contains("the function is not finite in row 1"));
    }
    let root = scalar([|x| x.sqrt() - 1.0, |x| 0.5 / x.sqrt()], 0.0, 0.0);
    assert!(root.report.warnings[0].contains("the derivative is not finite in row 1"));
    assert_solved(&root, &[1.0]);
    // Here the pole of the derivative is the solution.
    assert_solved(
        &scalar([|x| x.sqrt() + 1.0, |x| 0.5 / x.sqrt()], 0.0, 4.0),
        &[0.0],
    );
    let nowhere = square(|x| vec![x[0], f64::NAN], 0.0, &[1.0, 1.0]);
    assert_stalled(
        &nowhere,
        "At the start, the function is not finite in row 2.",
    );
}

#[test]
fn an_economy_without_a_numeraire_has_a_singular_jacobian_and_is_solved() {
    // Two traders own one good each, and spend 30% and 60% of their income on the first.
    let excess = |p: &[f64]| {
        let first = 0.3 * p[0] + 0.6 * p[1];
        vec![1.0 - first / p[0], 1.0 - (p[0] + p[1] - first) / p[1]]
    };
    let solution = square(excess, 0.0, &[5.0, 0.2]);
    assert_eq!(solution.status, Status::Solved);
    assert_close(&[solution.x[0] / solution.x[1]], &[6.0 / 7.0], 1e-8);
}

#[test]
fn a_restart_leaves_a_local_minimum_of_the_merit_function() {
    let solution = scalar(
        [|x| (x - 1.0).powi(2) - 1.01, |x| 2.0 * (x - 1.0)],
        0.0,
        0.0,
    );
    assert_solved(&solution, &[1.0 + 1.01f64.sqrt()]);
    assert!(solution.report.attempts.len() > 1);
}

#[test]
fn a_start_where_the_linearised_equations_contradict_each_other_is_left() {
    let rows = |x: &[f64]| {
        vec![
            x[0] * x[1] - 6.0,
            x[1] + x[0] * x[0] - 7.0,
            2.0 - x[2] * x[0],
        ]
    };
    let solution = square(rows, -INF, &[0.0; 3]);
    assert_eq!(solution.status, Status::Solved);
    assert_close(&rows(&solution.x), &[0.0; 3], 1e-9);
}

#[test]
fn an_energy_guides_the_steps_where_the_residual_saturates() {
    // A string of least length over a bump, from a ragged start.
    let n = 200;
    let tension = |x: &[f64], slack: &mut [f64]| {
        let at = |i: usize| x.get(i.wrapping_sub(1)).copied().unwrap_or(0.0);
        let pull = |i: usize| (at(i + 1) - at(i)) / (at(i + 1) - at(i)).hypot(1.0 / 201.0);
        (0..n).for_each(|i| slack[i] = pull(i) - pull(i + 1));
    };
    let mut lower = vec![-1.0; n];
    lower[66] = 1.0;
    let mut random = seeded(0);
    let start: Vec<f64> = (0..n).map(|_| random.random_range(0.0..0.3)).collect();
    let mut problem = NonlinearProblem::new(tension, &vec![1; n]).unwrap();
    problem.set_bounds(&lower, &vec![INF; n]).unwrap();
    let solution = problem.solve(&start, &Settings::default()).unwrap();
    let tent = |i: usize| (i as f64 / 67.0).min((201 - i) as f64 / 134.0);
    assert_solved(&solution, &(1..=n).map(tent).collect::<Vec<_>>());
    assert_eq!(solution.report.attempts.len(), 1);
}

#[test]
fn a_failure_names_the_empty_rows_and_columns() {
    let solution = square(|x| vec![x[0] * x[0] - 4.0, 1.0], -INF, &[1.0, 1.0]);
    assert_stalled(&solution, "worst in row");
    assert_stalled(&solution, "an empty row for row 2");
    assert_stalled(&solution, "an empty column for variable 2");
}

#[test]
fn a_limit_of_no_iterations_tests_the_start() {
    let parabola: [Scalar; 2] = [|x| x * x - 4.0, |x| 2.0 * x];
    let off = scalar_with(parabola, 0.0, 1.5, &only_testing());
    assert_eq!(
        (off.status, off.report.residual),
        (Status::IterationLimit, 1.75)
    );
    assert_eq!(off.x, [1.5]);
    assert_solved(
        &scalar_with(parabola, 0.0, 2.0 + 1e-10, &only_testing()),
        &[2.0],
    );
    let near = scalar_with(parabola, 0.0, 2.0 + 1e-8, &only_testing());
    assert!(near.status == Status::IterationLimit && near.report.residual < 1e-6);
}

#[test]
fn an_error_or_a_panic_of_the_function_reaches_the_caller_from_any_size() {
    struct Failing<'a>(&'a Cell<usize>, bool);

    impl Function for Failing<'_> {
        fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
            (0..x.len()).for_each(|i| slack[i] = x[i] - 1.0);
            self.0.set(self.0.get() + 1);
            match self.0.get() {
                3 if self.1 => panic!("the third call"),
                3 => Err("the third call".into()),
                _ => Ok(()),
            }
        }
    }

    for n in [4, 600] {
        let calls = Cell::new(0);
        let solve = |panics: bool| {
            calls.set(0);
            let mut problem = NonlinearProblem::new(Failing(&calls, panics), &vec![1; n]).unwrap();
            problem.solve(&vec![0.0; n], &Settings::default())
        };
        let cause = ProblemError::Function("the third call".into());
        assert_eq!((solve(false), calls.get()), (Err(cause.into()), 3));
        let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| solve(true)));
        assert_eq!(caught.unwrap_err().downcast_ref(), Some(&"the third call"));
    }
}

#[test]
fn the_check_of_a_jacobian_finds_a_missing_entry() {
    let check = |entry: f64| {
        let function = Exact(
            |x: &[f64]| vec![x[0].powi(3), x[1] + 1e-3 * x[2].sin(), x[2].exp()],
            move |x: &[f64]| {
                let last = vec![0.0, 0.0, x[2].exp()];
                vec![
                    vec![3.0 * x[0] * x[0], 0.0, 0.0],
                    vec![0.0, 1.0, entry],
                    last,
                ]
            },
        );
        let mut problem = NonlinearProblem::new(function, &[1; 3]).unwrap();
        problem.check_jacobian(&[0.0, 1.0, 0.0]).unwrap()
    };
    assert!(check(1e-3).passes() && !check(1.01e-3).passes());
    let missing = check(0.0);
    assert_eq!((missing.row, missing.column, missing.given), (1, 2, 0.0));
    assert_close(&[missing.estimated], &[1e-3], 1e-6);
}

#[test]
fn sensitivity_follows_the_active_row_and_leaves_a_bound_alone() {
    // x₀ = ∛p at p = 8, and x₁ = 0, where the derivative of its root is infinite.
    let function = Exact(
        |x: &[f64]| {
            vec![
                x[0] + 1.0,
                x[0].powi(3) - 8.0 + x[1].sqrt(),
                1.0 + x[1].sqrt(),
            ]
        },
        |x: &[f64]| {
            let root = 0.5 / x[1].sqrt();
            vec![
                vec![1.0, 0.0],
                vec![3.0 * x[0] * x[0], root],
                vec![0.0, root],
            ]
        },
    );
    let mut problem = NonlinearProblem::new(function, &[2, 1]).unwrap();
    let settings = Settings::default();
    let solution = problem.solve(&[1.0, 1.0], &settings).unwrap();
    assert_solved(&solution, &[2.0, 0.0]);
    let mut sensitivity = Sensitivity::nonlinear(&mut problem, &solution.x, &settings).unwrap();
    let change = sensitivity.forward(Some(&[5.0, -1.0, 5.0]), None).unwrap();
    assert_close(&change, &[1.0 / 12.0, 0.0], 1e-9);
    let elsewhere = Sensitivity::nonlinear(&mut problem, &[1.0, 0.0], &settings);
    assert!(matches!(elsewhere, Err(SolveError::NoDerivative(_))));
}
