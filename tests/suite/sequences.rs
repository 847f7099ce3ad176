//! What a repeated solve is spared, and the methods for a near start.

use std::cell::Cell;

use rand::Rng;
use vlcp::kernels::Preparation;
use vlcp::models::{DecisionProcess, Family};
use vlcp::sprs::TriMat;
use vlcp::{
    Function, FunctionError, Matrix, Method, NonlinearProblem, NonlinearSolver, Problem, Settings,
    Solution, Solver, Status, Strategy,
};

use crate::common::*;

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

#[track_caller]
fn again(solver: &mut Solver) -> Solution {
    let solution = solver.solve().unwrap();
    assert_eq!(solution.status, Status::Solved, "{:?}", solution.report);
    solution
}

#[test]
fn the_steps_that_finish_a_path_take_over_its_order() {
    for method in [Method::Entropy, Method::Barrier] {
        let before = Preparation::Ordering.so_far();
        let mut settings = on_threads(1);
        settings.method = method;
        solved_with(&Family::Plate.build(60).unwrap(), &settings);
        assert_eq!(Preparation::Ordering.so_far(), before + 1, "{method}");
    }
}

#[test]
fn an_update_repeats_no_preparation_that_still_holds() {
    use Preparation::{Ordering, PatternAnalysis, PresolveSearch};
    let plate = Family::Plate.build(40).unwrap();
    let shuffled = disguise(&Family::Obstacle2d.build(40).unwrap(), &mut seeded(1));
    for problem in [plate, shuffled, Family::Hjb.build(40).unwrap()] {
        let counts = || [PresolveSearch, Ordering, PatternAnalysis].map(Preparation::so_far);
        let at_first = counts();
        let mut solver = Solver::new(problem.clone(), on_threads(1)).unwrap();
        let load = |step: u32| scaled(problem.q(), 1.0 + 1e-3 * f64::from(step));
        again(&mut solver);
        solver.update_q(&load(1)).unwrap();
        again(&mut solver);
        let prepared = counts();
        assert!(prepared[0] > at_first[0] && prepared[2] > at_first[2]);
        for step in 2..8 {
            solver.update_q(&load(step)).unwrap();
            assert!(again(&mut solver).report.iterations > 0);
        }
        assert_eq!(counts(), prepared);
        solver
            .update_values(&scaled(problem.matrix().data(), 1.01))
            .unwrap();
        again(&mut solver);
        assert_eq!(counts(), prepared);
    }
}

#[test]
fn all_kinds_of_solve_share_one_pool() {
    let (before, settings) = (Preparation::ThreadPool.so_far(), on_threads(2));
    let problem = Family::Obstacle2d.build(30).unwrap();
    let mut solver = Solver::new(problem.clone(), settings.clone()).unwrap();
    let cubic = |x: &[f64], slack: &mut [f64]| {
        slack
            .iter_mut()
            .zip(x)
            .for_each(|(slack, x)| *slack = x + x.powi(3) - 2.0)
    };
    let mut nonlinear = NonlinearProblem::new(cubic, &[1; 600]).unwrap();
    for _ in 0..2 {
        solver.clear_start();
        again(&mut solver);
        solved_with(&problem, &settings);
        assert_close(
            &nonlinear.solve(&[0.5; 600], &settings).unwrap().x,
            &[1.0; 600],
            1e-9,
        );
    }
    assert_eq!(Preparation::ThreadPool.so_far(), before + 1);
}

/// An implicit step of this `length` on a grid of k × k, with a control for each of the
/// `diffusivities` across it.
fn heat_step(k: usize, length: f64, diffusivities: &[f64]) -> Problem {
    let rows = diffusivities.len();
    let mut matrix = TriMat::new((k * k * rows, k * k));
    for j in 0..k * k * rows {
        let (i, across) = (j / rows, length * diffusivities[j % rows]);
        matrix.add_triplet(j, i, 1.0 + 2.0 * (length + across));
        let links = [
            (i % k > 0, i.wrapping_sub(1), across),
            (i % k < k - 1, i + 1, across),
            (i >= k, i.wrapping_sub(k), length),
            (i + k < k * k, i + k, length),
        ];
        for (_, c, weight) in links.into_iter().filter(|link| link.0) {
            matrix.add_triplet(j, c, -weight);
        }
    }
    let q = (0..k * k * rows)
        .map(|j| ((j / rows % k) as f64 / 5.0).sin() - 0.5)
        .collect();
    Problem::new(matrix.to_csr::<usize>(), q, &vec![rows; k * k]).unwrap()
}

/// The solves of 20 steps, whose answers are compared with fresh ones.
fn march(problem: &Problem) -> Vec<Solution> {
    let mut solver = Solver::new(problem.clone(), Settings::default()).unwrap();
    again(&mut solver);
    let step = |number: i32| {
        let q: Vec<f64> = problem
            .q()
            .iter()
            .map(|q| q - 0.02 * f64::from(number))
            .collect();
        solver.update_q(&q).unwrap();
        let warm = again(&mut solver);
        assert_close(&warm.x, &solved(solver.problem()).x, 1e-7);
        warm
    };
    (1..=20).map(step).collect()
}

#[test]
fn short_time_steps_need_no_factors() {
    for diffusivities in [&[1.0][..], &[0.3, 1.0, 2.0]] {
        for solution in march(&heat_step(40, 0.3, diffusivities)) {
            assert_eq!(solution.report.factorizations, 0);
        }
    }
}

#[test]
fn sweeps_give_way_on_long_time_steps_and_are_then_seldom_tried() {
    let solutions = march(&heat_step(40, 1e4, &[1.0]));
    let attempts = || {
        solutions
            .iter()
            .flat_map(|solution| &solution.report.attempts)
    };
    let sweeps = || attempts().filter(|made| made.strategy == Strategy::Sweeps);
    assert!((1..=3).contains(&sweeps().count()));
    let wasted: f64 = sweeps().map(|made| made.work).sum();
    assert!(wasted < 0.2 * solutions.iter().map(work).sum::<f64>());
}

/// The answer after q has changed from the problem's own to this one.
fn after_change(problem: &Problem, q: &[f64], settings: Settings) -> Solution {
    let mut solver = Solver::new(problem.clone(), settings).unwrap();
    again(&mut solver);
    solver.update_q(q).unwrap();
    again(&mut solver)
}

#[test]
fn sweeps_by_subdomains_do_not_depend_on_the_threads_or_the_units() {
    let problem = heat_step(150, 0.5, &[0.5, 2.0]);
    let [one, three] = [1, 3].map(|threads| {
        let mut solver = Solver::new(problem.clone(), on_threads(threads)).unwrap();
        solver.set_start(&vec![0.1; problem.variables()]).unwrap();
        again(&mut solver)
    });
    assert_eq!((one.report.factorizations, &one.x), (0, &three.x));
    // The correction is in single precision, whose range these exceed.
    for unit in [1e-60, 1e60] {
        let mut other = problem.clone();
        other.set_q(&scaled(problem.q(), 1.1 * unit)).unwrap();
        let solution = after_change(&other, &scaled(problem.q(), unit), on_threads(1));
        assert_close(&scaled(&solution.x, unit.recip()), &one.x, 1e-9);
        assert_eq!(solution.report.factorizations, 0);
    }
}

#[test]
fn sweeps_find_a_source_far_from_all_that_has_moved() {
    let problem = heat_step(60, 0.5, &[1.0]);
    let (mut q, mut solver) = (
        vec![1.0; 3600],
        Solver::new(problem, on_threads(1)).unwrap(),
    );
    for step in 0..12 {
        q[610] = -20.0 - f64::from(step);
        q[3000] = if step < 8 { 1.0 } else { -30.0 };
        solver.update_q(&q).unwrap();
        let warm = again(&mut solver);
        assert_close(&warm.x, &solved(solver.problem()).x, 1e-9);
        assert!(step == 0 || warm.report.factorizations == 0);
    }
}

/// `AᵀA + shift · I`, where A is the Laplacian of a grid of 50 × 50. It is not dominant.
fn bending(shift: f64) -> Problem {
    let step = heat_step(50, 1.0, &[1.0]);
    let identity = Matrix::eye(step.variables());
    let laplacian = step.matrix() - &identity;
    let matrix = &(&laplacian * &laplacian) + &identity.map(|one| shift * one);
    Problem::lcp(matrix, step.q().to_vec()).unwrap()
}

#[test]
fn conjugate_gradients_from_a_start_give_way_only_if_they_are_slow() {
    let [stiff, soft] = [0.2, 1e-6].map(|shift| {
        let problem = bending(shift);
        let q: Vec<f64> = problem.q().iter().map(|q| q - 0.05).collect();
        after_change(&problem, &q, Settings::default())
    });
    assert_eq!(stiff.report.factorizations, 0, "{:?}", stiff.report);
    let attempts = soft.report.attempts.iter();
    let by_projection = attempts.filter(|made| made.strategy == Strategy::Projection);
    let wasted: f64 = by_projection.map(|made| made.work).sum();
    assert!(soft.report.factorizations > 0 && wasted < 0.2 * work(&soft));
}

#[test]
fn kept_factors_replace_a_long_iteration_only_while_the_active_set_stays() {
    let problem = bending(0.05);
    let [still, moving] = [1e-7, 0.1].map(|change| {
        let mut solver = Solver::new(problem.clone(), Settings::default()).unwrap();
        let step = |number: u32| {
            let shift = change * f64::from(number);
            let q: Vec<f64> = problem.q().iter().map(|q| q + shift).collect();
            solver.update_q(&q).unwrap();
            again(&mut solver)
        };
        (0..8).map(step).collect::<Vec<_>>().split_off(4)
    });
    let passes = |solution: &Solution| work(solution) / problem.matrix().nnz() as f64;
    assert!(still.iter().all(|solution| passes(solution) < 50.0));
    let iterates =
        |solution: &Solution| passes(solution) > 50.0 && solution.report.factorizations == 0;
    assert!(moving.iter().all(iterates));
}

#[test]
fn a_long_sequence_still_gets_the_least_of_many_solutions() {
    let rows = [vec![1.0, -1.0], vec![-1.0, 1.0]];
    let mut solver = Solver::new(problem(&rows, &[0.0; 2], &[1; 2]), on_threads(1)).unwrap();
    for _ in 0..12 {
        solver.set_start(&[1.0; 2]).unwrap();
        assert_eq!(again(&mut solver).x, [0.0; 2]);
    }
}

#[test]
fn only_a_long_solve_makes_the_next_wake_threads() {
    let pools = [(30, 0.3), (300, 30.0)].map(|(k, length)| {
        let problem = heat_step(k, length, &[1.0]);
        let mut solver = Solver::new(problem.clone(), on_threads(1)).unwrap();
        again(&mut solver);
        // No pool of this size exists yet.
        solver.set_settings(on_threads(2 + k / 100)).unwrap();
        solver.update_q(&scaled(problem.q(), 1.01)).unwrap();
        let before = Preparation::ThreadPool.so_far();
        again(&mut solver);
        Preparation::ThreadPool.so_far() - before
    });
    assert_eq!(pools, [0, 1]);
}

/// Planar Coulomb friction on a half-plane. Each contact has its normal force, its tangential one
/// plus μ times that, and its slip backwards. Most bases are singular.
fn friction(contacts: usize, mu: f64) -> Problem {
    let mut rows = vec![vec![0.0; 3 * contacts]; 3 * contacts];
    for i in 0..contacts {
        for c in 0..contacts {
            let compliance = 1.0 / (1.0 + i.abs_diff(c) as f64);
            rows[3 * i][3 * c] = compliance;
            (rows[3 * i + 1][3 * c], rows[3 * i + 1][3 * c + 1]) = (-mu * compliance, compliance);
        }
        rows[3 * i + 1][3 * i + 2] = 1.0;
        (rows[3 * i + 2][3 * i], rows[3 * i + 2][3 * i + 1]) = (2.0 * mu, -1.0);
    }
    problem(&rows, &vec![0.0; 3 * contacts], &vec![1; 3 * contacts])
}

#[test]
fn load_steps_with_friction_update_their_factors() {
    let (contacts, steps) = (50, 60);
    let mut solver = Solver::new(friction(contacts, 0.4), Settings::default()).unwrap();
    let mut factorizations = 0;
    for step in 0..steps {
        let time = step as f64 / 10.0;
        let gap = |i: usize| (i as f64 / 25.0 - 1.0).powi(2) - 0.4 - 0.05 * time;
        let q: Vec<f64> = (0..contacts)
            .flat_map(|i| [gap(i), 0.1 * time.sin(), 0.0])
            .collect();
        solver.update_q(&q).unwrap();
        let report = again(&mut solver).report;
        factorizations += if step > 0 { report.factorizations } else { 0 };
    }
    assert!(factorizations < steps, "{factorizations}");
}

#[test]
fn pivots_from_the_last_basis_agree_with_fresh_solves() {
    let mut random = seeded(32);
    for _ in 0..150 {
        // A large skew part makes block steps cycle. The rows of a block differ only a little.
        let n = random.random_range(3..25);
        let blocks: Vec<usize> = (0..n).map(|_| random.random_range(1..3)).collect();
        let mut numbers = |count: usize| -> Vec<f64> {
            (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
        };
        let skew = numbers(n * n);
        let mut rows = Vec::new();
        for i in (0..n).flat_map(|i| std::iter::repeat_n(i, blocks[i])) {
            let noise = numbers(n);
            let entry = |c: usize| {
                f64::from(c == i)
                    + 3.0 * (skew[i * n + c] - skew[c * n + i])
                    + 0.5 * noise[c] / n as f64
            };
            rows.push((0..n).map(entry).collect::<Vec<_>>());
        }
        let mut solver = Solver::new(
            problem(&rows, &numbers(rows.len()), &blocks),
            Settings::default(),
        )
        .unwrap();
        for step in 0..8 {
            let side = |value: f64| if value > 0.5 { INF } else { 0.5 - value };
            let [lower, upper] = [-1.0, 1.0].map(|sign| {
                numbers(n)
                    .into_iter()
                    .map(|value| sign * side(value))
                    .collect::<Vec<_>>()
            });
            if step % 3 == 0 {
                solver.update_bounds(&lower, &upper).unwrap();
            }
            solver.update_q(&scaled(&numbers(rows.len()), 3.0)).unwrap();
            let warm = again(&mut solver);
            assert_close(&warm.x, &solved(solver.problem()).x, 1e-9);
            assert!(
                step == 0 || warm.report.attempts.len() <= 1,
                "{:?}",
                warm.report
            );
        }
    }
}

#[test]
fn a_nonlinear_solver_follows_a_load_and_its_bounds() {
    let load = Cell::new(1.0);
    let function = |x: &[f64], slack: &mut [f64]| {
        slack[0] = x[0].powi(3) + x[1] - load.get();
        slack[1] = x[1].exp() - x[0] - 1.0;
    };
    let mut problem = NonlinearProblem::new(function, &[1, 1]).unwrap();
    let mut solver =
        NonlinearSolver::new(problem.clone(), &[5.0, 5.0], Settings::default()).unwrap();
    solver.solve().unwrap();
    for step in 1..5 {
        load.set(1.0 + 0.1 * f64::from(step));
        let (warm, cold) = (
            solver.solve().unwrap(),
            problem.solve(&[5.0, 5.0], &Settings::default()).unwrap(),
        );
        assert_eq!(warm.status, Status::Solved);
        assert_close(&warm.x, &cold.x, 1e-9);
        assert!(warm.report.iterations < cold.report.iterations);
    }
    solver
        .problem_mut()
        .set_bounds(&[0.0; 2], &[0.5, INF])
        .unwrap();
    assert_close(&solver.solve().unwrap().x, &[0.5, 1.5f64.ln()], 1e-9);
    assert!(solver.set_start(&[1.0]).is_err());
}

#[test]
fn a_decision_solver_takes_new_costs_for_unsorted_and_forbidden_pairs() {
    let (n, mut random) = (200, seeded(3));
    let states: Vec<usize> = (0..3 * n).map(|pair| pair % n).collect();
    let mut moves = TriMat::new((3 * n, n));
    for pair in (0..3 * n).flat_map(|pair| [pair; 3]) {
        moves.add_triplet(pair, random.random_range(0..n), 0.33);
    }
    let mut costs = || -> Vec<f64> {
        (0..3 * n)
            .map(|pair| if pair % 7 == 0 { INF } else { random.random() })
            .collect()
    };
    for discount in [0.9, 1.0] {
        let process = |costs: &[f64]| {
            DecisionProcess::minimizing(&states, costs, moves.to_csr::<usize>(), discount).unwrap()
        };
        let mut solver = process(&costs()).into_solver(Settings::default()).unwrap();
        for _ in 0..3 {
            let mut new = costs();
            solver.update_rewards(&new).unwrap();
            let fresh = process(&new).solve(&Settings::default()).unwrap();
            for (pair, cost) in [(0, 1.0), (1, INF), (2, f64::NAN)] {
                let old = std::mem::replace(&mut new[pair], cost);
                assert!(solver.update_rewards(&new).is_err());
                new[pair] = old;
            }
            let warm = solver.solve().unwrap();
            assert_eq!((warm.status, &warm.pairs), (Status::Solved, &fresh.pairs));
            assert_close(&warm.values, &fresh.values, 1e-10);
            solver.set_start(&fresh.values).unwrap();
            assert!(discount == 1.0 || solver.solve().unwrap().report.iterations <= 1);
        }
    }
}

/// `F = A x + x³ − 1` for a dense A, with its Jacobian.
struct Cubic(Problem);

impl Function for Cubic {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        slack.copy_from_slice(&self.0.slack(x)?);
        slack
            .iter_mut()
            .zip(x)
            .for_each(|(slack, x)| *slack += x.powi(3));
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let mut matrix = self.0.matrix().clone();
        for (i, x) in x.iter().enumerate() {
            matrix.data_mut()[i * (self.0.variables() + 1)] += 3.0 * x * x;
        }
        Ok(Some(matrix))
    }
}

#[test]
fn chord_steps_spare_jacobians_only_where_factors_are_costly() {
    let [small, large] = [20, 300].map(|n: usize| {
        let entry = |k: usize| {
            if k.is_multiple_of(n + 1) {
                1.0
            } else {
                ((k as f64).sin() + 1.5) / (3 * n) as f64
            }
        };
        let values: Vec<f64> = (0..n * n).map(entry).collect();
        let linear = Problem::dense(&values, vec![-1.0; n], &vec![1; n]).unwrap();
        let mut problem = NonlinearProblem::new(Cubic(linear), &vec![1; n]).unwrap();
        let solution = problem.solve(&vec![0.7; n], &Settings::default()).unwrap();
        assert_eq!(solution.status, Status::Solved);
        solution.report
    });
    assert!(
        large.jacobians < small.jacobians && large.evaluations > small.evaluations,
        "{small:?} {large:?}"
    );
}
