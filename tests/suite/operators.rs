//! `OperatorSolver`, whose answers are tested here on the entries that it has not seen.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

use rand::Rng;
use vlcp::models::Family;
use vlcp::{
    Backend, FunctionError, Method, Operator, OperatorSolver, Problem, Settings, Solution, Status,
    Strategy,
};

use crate::common::*;

/// Hides the entries of a problem. Its preconditioner is exact.
struct Hidden {
    problem: Problem,
    has_diagonal: bool,
    has_preconditioner: bool,
}

impl Operator for Hidden {
    fn multiply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        for (out, row) in out.iter_mut().zip(self.problem.matrix().outer_iterator()) {
            *out = row.iter().map(|(c, v)| v * x[c]).sum();
        }
        Ok(())
    }

    fn diagonal(&mut self) -> Option<Vec<f64>> {
        let entry = |i| *self.problem.matrix().get(i, i).unwrap();
        self.has_diagonal
            .then(|| (0..self.problem.variables()).map(entry).collect())
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) -> Result<bool, FunctionError> {
        if self.has_preconditioner {
            let mut system = self
                .problem
                .clone()
                .with_bounds(&vec![-INF; r.len()], &vec![INF; r.len()])?;
            system.set_q(&r.iter().map(|r| -r).collect::<Vec<_>>())?;
            out.copy_from_slice(&vlcp::solve(&system, &Settings::default())?.x);
        }
        Ok(self.has_preconditioner)
    }
}

fn solver(
    problem: &Problem,
    [has_diagonal, has_preconditioner]: [bool; 2],
    settings: Settings,
) -> OperatorSolver<Hidden> {
    let hidden = Hidden {
        problem: problem.clone(),
        has_diagonal,
        has_preconditioner,
    };
    let mut solver = OperatorSolver::new(hidden, problem.q().to_vec(), settings).unwrap();
    solver
        .update_bounds(problem.lower(), problem.upper())
        .unwrap();
    solver
}

#[track_caller]
fn by_products(problem: &Problem, helps: [bool; 2]) -> Solution {
    let solution = solver(problem, helps, Settings::default()).solve().unwrap();
    assert_eq!(
        solution.status,
        Status::Solved,
        "{}",
        solution.report.message
    );
    let (exact, report) = (problem.residual(&solution.x).unwrap(), &solution.report);
    assert!(
        exact.passes(1e-12)
            && exact.backward <= report.residual + 1e-15
            && exact.local <= report.local_residual + 1e-15
    );
    solution
}

/// `D (I + G Gᵀ + skew (G − Gᵀ))` in a box, which is a P-matrix. D spans so many `decades`.
fn random_problem(seed: u64, n: usize, skew: f64, decades: f64) -> Problem {
    let mut random = seeded(seed);
    let mut vector = || Vec::from_iter((0..n).map(|_| random.random_range(-1.0..1.0)));
    let (q, sizes, g): (_, _, Dense) = (vector(), vector(), (0..n).map(|_| vector()).collect());
    let size = |j: usize| 10f64.powf(sizes[j] * decades / 2.0);
    let entry = |j: usize, c: usize| {
        let gram: f64 = (0..n).map(|k| g[j][k] * g[c][k]).sum();
        size(j) * (f64::from(j == c) + gram / n as f64 + skew * (g[j][c] - g[c][j]))
    };
    let rows: Dense = (0..n)
        .map(|j| (0..n).map(|c| entry(j, c)).collect())
        .collect();
    let q: Vec<f64> = (0..n).map(|j| size(j) * q[j]).collect();
    let bounds = |choices: [f64; 3]| Vec::from_iter((0..n).map(|i| choices[i % 3]));
    problem(&rows, &q, &vec![1; n])
        .with_bounds(&bounds([0.0, -INF, -0.1]), &bounds([INF, 0.2, 0.1]))
        .unwrap()
}

#[test]
fn random_p_matrices_are_solved_to_the_test_of_their_entries() {
    let mut strategies = Vec::new();
    for seed in 0..300 {
        let [skew, decades] = [[0.0, 0.3, 10.0][seed % 3], [0.0, 6.0][seed % 2]];
        let problem = random_problem(seed as u64, 1 + seed % 37, skew, decades);
        let attempts = by_products(&problem, [seed % 5 == 0, false])
            .report
            .attempts;
        strategies.extend(attempts.last().map(|attempt| attempt.strategy));
    }
    assert!(
        [Strategy::Projection, Strategy::ActiveSet, Strategy::Entropy]
            .iter()
            .all(|one| strategies.contains(one))
    );
}

#[test]
fn a_preconditioner_or_the_diagonal_spares_products() {
    let products = |problem: &Problem, helps| by_products(problem, helps).report.evaluations;
    let membrane = Family::Obstacle2d.build(30).unwrap();
    let with_drift = with_entries(
        &membrane,
        &Vec::from_iter((1..900).flat_map(|i| [(i, i - 1, -100.0), (i, i, 100.0)])),
    );
    for problem in [&membrane, &with_drift] {
        assert!(3 * products(problem, [false, true]) < 2 * products(problem, [false; 2]));
    }
    let uneven = random_problem(1, 60, 0.0, 1.2);
    assert!(products(&uneven, [true, false]) < products(&uneven, [false; 2]));
}

#[test]
fn a_problem_without_a_solution_is_stalled() {
    let contradiction = problem(&[[1.0, -1.0], [-1.0, 1.0]], &[-1.0, -1.0], &[1, 1]);
    for (lower, start) in [
        (0.0, [0.0; 2]),
        (0.0, [1e17; 2]),
        (1e17, [1e17 + 16.0, 1e17]),
    ] {
        let problem = contradiction
            .clone()
            .with_bounds(&[lower; 2], &[INF; 2])
            .unwrap();
        let mut solver = solver(&problem, [false; 2], Settings::default());
        solver.set_start(&start).unwrap();
        let solution = solver.solve().unwrap();
        assert_eq!(
            (solution.status, solution.certificate),
            (Status::Stalled, None)
        );
    }
}

#[test]
fn a_solver_starts_from_its_answer_and_notices_a_changed_operator() {
    let factor = Cell::new(1e9);
    let scaled = |x: &[f64], out: &mut [f64]| {
        out.iter_mut()
            .zip(x)
            .for_each(|(out, x)| *out = factor.get() * x)
    };
    let mut solver = OperatorSolver::new(scaled, vec![-1e9, 1.0], Settings::default()).unwrap();
    assert_close(&solver.solve().unwrap().x, &[1.0, 0.0], 1e-11);
    assert!(solver.solve().unwrap().report.evaluations <= 2);
    // Beside the old norms of the rows, this change of x would pass for rounding.
    factor.set(1.0);
    solver.update_q(&[-1.0 - 1e-7, 1.0]).unwrap();
    assert_close(&solver.solve().unwrap().x, &[1.0 + 1e-7, 0.0], 1e-11);
}

#[test]
fn limits_end_the_run_with_its_best_point() {
    let problem = Family::Obstacle2d.build(20).unwrap();
    let mut settings = Settings::default();
    settings.max_iterations = 1;
    let limited = solver(&problem, [false; 2], settings.clone())
        .solve()
        .unwrap();
    assert!(limited.status == Status::IterationLimit && limited.report.residual < 1e-3);
    settings.time_limit = Some(Duration::ZERO);
    let late = solver(&problem, [false; 2], settings).solve().unwrap();
    assert!(late.status == Status::TimeLimit && late.slack.iter().all(|slack| slack.is_finite()));
    let stopped =
        solver(&problem, [false; 2], Settings::default()).solve_with(|_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap().status, Status::Interrupted);
}

#[test]
fn a_bad_product_and_what_needs_entries_are_errors() {
    let spoilt = |_: &[f64], out: &mut [f64]| out.copy_from_slice(&[1.0, f64::NAN]);
    let new = |settings| OperatorSolver::new(spoilt, vec![-1.0; 2], settings);
    let refusal = |settings| {
        new(settings)
            .and_then(|mut solver| solver.solve())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(Settings::default()).contains("value 2 of the product of the operator is NaN"));
    assert!(refusal(settings(Method::Paper, Backend::Auto)).contains("`paper` needs the entries"));
    assert!(refusal(settings(Method::Auto, Backend::Dense)).contains("`dense` needs the entries"));
}
