//! Monotone problems with many solutions or none: the answer is the limit of value iteration.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::models::Family;
use vlcp::sprs::TriMat;
use vlcp::{Active, Backend, Method, Problem, Settings, Sign, Solver, Status, Strategy};

use crate::common::*;

/// How the rows of a random process are made.
#[derive(Clone, Copy)]
struct Recipe {
    /// The range of the rewards that are not 0.
    rewards: (i32, i32),
    /// Whether the rewards of actions that never end are differences of a potential, so that loops
    /// break even without being free.
    is_shaped: bool,
}

/// An undiscounted process with many loops and ties, in rows of any scale.
fn random_process(random: &mut Pcg64Mcg, recipe: Recipe) -> Problem {
    let n = random.random_range(1..12);
    let blocks: Vec<usize> = (0..n).map(|_| random.random_range(1..4)).collect();
    let potential: Vec<f64> = (0..n)
        .map(|_| f64::from(recipe.is_shaped) * f64::from(random.random_range(-2..3)))
        .collect();
    let mut rows = Vec::new();
    let mut q = Vec::new();
    for i in (0..n).flat_map(|i| vec![i; blocks[i]]) {
        let mut row = vec![0.0; n];
        row[i] = 1.0;
        let chances: &[f64] = match random.random_range(0..7) {
            0 => &[0.5],
            1..4 => &[1.0],
            4 => &[0.25, 0.25, 0.5],
            _ => &[0.5, 0.5],
        };
        for chance in chances {
            row[random.random_range(0..n)] -= chance;
        }
        let is_paid = chances == [0.5] || random.random_bool(0.25);
        let reward = random.random_range(recipe.rewards.0..=recipe.rewards.1);
        let shaping: f64 = row.iter().zip(&potential).map(|(v, h)| v * h).sum();
        let scale = 2f64.powi(random.random_range(-8..8));
        q.push(-scale * (f64::from(is_paid) * f64::from(reward) + shaping));
        rows.push(row.iter().map(|v| v * scale).collect::<Vec<_>>());
    }
    problem(&rows, &q, &blocks)
}

/// Damped value iteration from `x`, or `None` if it runs away.
fn value_iteration(problem: &Problem, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let matrix = problem.matrix();
    for _ in 0..40_000 {
        let slack = problem.slack(&x).unwrap();
        let mut moved = 0.0f64;
        for (i, x) in x.iter_mut().enumerate() {
            let step = |j: usize| {
                -0.9 * slack[j] / matrix.get(j, i).copied().unwrap_or(slack[j].abs() + 1e-300)
            };
            let best = problem.block(i).map(step).fold(-INF, f64::max);
            let new = (*x + best).clamp(problem.lower()[i], problem.upper()[i]);
            moved = moved.max((new - *x).abs());
            *x = new;
        }
        if moved < 1e-14 {
            return Some(x);
        }
        if largest(&x) > 1e3 {
            break;
        }
    }
    None
}

/// Compares with value iteration from the bound, cold and from a start beyond every solution.
fn compare(seeds: u64, recipe: Recipe, bounds: impl Fn(&mut Pcg64Mcg) -> (f64, f64)) {
    let mut finite = 0;
    for seed in 0..seeds {
        let random = &mut seeded(seed);
        let problem = random_process(random, recipe);
        let n = problem.variables();
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(|_| bounds(random)).unzip();
        let problem = problem.with_bounds(&lower, &upper).unwrap();
        let rises = lower[0].is_finite();
        let limit = value_iteration(&problem, if rises { lower } else { upper });
        for start in [None, Some(if rises { 50.0 } else { -50.0 })] {
            let mut solver = Solver::new(problem.clone(), Settings::default()).unwrap();
            if let Some(start) = start {
                solver.set_start(&vec![start; n]).unwrap();
            }
            let found = solver.solve().unwrap();
            let context = format!("seed {seed}, start {start:?}: {:?}, not {limit:?}", found.x);
            let context = format!("{context}\n{problem:?}\n{:?}", found.report.attempts);
            let Some(limit) = &limit else {
                assert!(found.status != Status::Solved, "{context}");
                continue;
            };
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-8;
            assert!(found.status == Status::Solved, "{context}");
            assert!(found.x.iter().zip(limit).all(is_close), "{context}");
        }
        finite += u64::from(limit.is_some());
    }
    assert!(finite > seeds / 10);
}

const SEEDS: u64 = 300;

fn recipes(rewards: (i32, i32)) -> [Recipe; 2] {
    [false, true].map(|is_shaped| Recipe { rewards, is_shaped })
}

#[test]
fn with_lower_bounds_the_answer_is_the_least() {
    for recipe in recipes((-3, 2)) {
        compare(SEEDS, recipe, |_| (0.0, INF));
        compare(SEEDS, recipe, |random| {
            (random.random_range(-9..2).into(), INF)
        });
        compare(SEEDS, recipe, |random| {
            (-4.0, random.random_range(0..4).into())
        });
    }
}

#[test]
fn with_upper_bounds_the_answer_is_the_greatest() {
    for recipe in recipes((-3, 0)).into_iter().chain(recipes((-3, 2))) {
        compare(SEEDS, recipe, |_| (-INF, 0.0));
        compare(SEEDS, recipe, |random| {
            (-INF, random.random_range(0..6).into())
        });
    }
}

#[test]
fn every_method_and_back_end_gives_the_least() {
    // The two variables may pass to each other for nothing, and the second may end for 1/2.
    let rows = [[1.0, -1.0], [-1.0, 1.0], [0.0, 1.0]];
    let problem = problem(&rows, &[0.0, 0.0, -0.5], &[1, 2]);
    for method in [Method::Auto, Method::Paper] {
        for backend in [
            Backend::Auto,
            Backend::Faer,
            Backend::Dense,
            Backend::Iterative,
        ] {
            let solution = solved_with(&problem, &settings(method, backend));
            assert_eq!(solution.x, [0.5, 0.5]);
            assert_eq!(solution.active, [Active::Row(0), Active::Row(1)]);
        }
    }
}

#[test]
fn a_floating_membrane_rests_on_its_bound() {
    let floating = diffusion(50, 1.0, 1.0, 0.0, 0.0);
    let lowest = floating.clone().with_bounds(&[-3.0; 50], &[INF; 50]);
    assert_close(&solved(&lowest.unwrap()).x, &[-3.0; 50], 1e-12);
    let highest = floating.with_bounds(&[-INF; 50], &[2.0; 50]);
    assert_close(&solved(&highest.unwrap()).x, &[2.0; 50], 1e-12);
}

#[test]
fn rows_that_are_not_dominant_give_the_least_too() {
    let problem = problem(&[[1.0, -2.0], [-2.0, 1.0]], &[1.0, 1.0], &[1, 1]);
    let mut solver = Solver::new(problem, Settings::default()).unwrap();
    solver.set_start(&[1.0, 1.0]).unwrap();
    assert_eq!(solver.solve().unwrap().x, [0.0, 0.0]);
}

#[test]
fn an_infinite_value_is_named() {
    let rows = [
        [1.0, 0.0, 0.0],
        [0.0, 1.0, -1.0],
        [0.0, -1.0, 1.0],
        [0.0, 0.0, 0.0],
    ];
    let outcome = |constant: f64, lower: f64, upper: f64| {
        let problem = problem(&rows, &[0.0, constant, 0.0, 1.0], &[1, 1, 2]);
        let problem = problem.with_bounds(&[lower; 3], &[upper; 3]).unwrap();
        let solution = vlcp::solve(&problem, &Settings::default()).unwrap();
        let value = solution.report.infinite.unwrap();
        assert!(
            solution
                .report
                .message
                .contains("variable 2, counted from 1")
        );
        (solution.status, value.variable, value.sign)
    };
    assert_eq!(outcome(-1.0, 0.0, INF), (Status::Infeasible, 1, Sign::Plus));
    assert_eq!(outcome(1.0, -INF, 0.0), (Status::Stalled, 1, Sign::Minus));
}

#[test]
fn steps_hardly_grow_with_the_grid() {
    let cases = [
        (Family::Eikonal, [40, 120], 1),
        (Family::Gridworld, [50, 150], 6),
        (Family::Impulse, [1000, 20_000], 12),
    ];
    for (family, sizes, most) in cases {
        for size in sizes {
            let report = solved(&family.build(size).unwrap()).report;
            assert_eq!(
                (report.finished_by, report.attempts.len()),
                (Strategy::Marching, 1)
            );
            assert!(report.iterations <= most, "{family}:{size}: {report:?}");
        }
    }
}

/// A state, a reward, and successors with their chances.
type Action = (usize, f64, Vec<(usize, f64)>);

/// A problem with a lower bound of 0 whose row j is `x_i − Σ chance · x_c − reward`.
fn process(actions: Vec<Action>) -> Problem {
    let mut blocks = vec![0; actions[actions.len() - 1].0 + 1];
    let mut matrix = TriMat::new((actions.len(), blocks.len()));
    for (j, (state, _, moves)) in actions.iter().enumerate() {
        blocks[*state] += 1;
        matrix.add_triplet(j, *state, 1.0);
        for &(next, chance) in moves {
            matrix.add_triplet(j, next, -chance);
        }
    }
    let q = actions.iter().map(|action| -action.1).collect();
    Problem::new(matrix.to_csr::<usize>(), q, &blocks).unwrap()
}

#[test]
fn a_circling_flow_takes_few_steps_and_no_factors() {
    let side = 150usize;
    let cell = |cell: usize| {
        let place = [cell / side, cell % side];
        let [a, b] = place.map(|k| 2.0 * (k as f64 + 0.5) / side as f64 - 1.0);
        let speeds = [-b * (1.0 - a * a), a * (1.0 - b * b)];
        let total = speeds[0].abs() + speeds[1].abs() + 0.08;
        let mut moves = Vec::new();
        for (axis, stride) in [side, 1].into_iter().enumerate() {
            if place[axis] > 0 {
                moves.push((cell - stride, (0.02 - speeds[axis].min(0.0)) / total));
            }
            if place[axis] + 1 < side {
                moves.push((cell + stride, (0.02 + speeds[axis].max(0.0)) / total));
            }
        }
        (cell, ((3.0 * a).sin() - 0.1) / total, moves)
    };
    let report = solved(&process((0..side * side).map(cell).collect())).report;
    assert_eq!(
        (report.finished_by, report.linear_solver),
        (Strategy::Marching, "krylov")
    );
    assert!(report.iterations <= 9, "{report:?}");
}

#[test]
fn a_protocol_with_resets_is_swept_in_its_own_order() {
    // Each stage may hurry or take care, which risk a restart and an end. The stages are scattered.
    let n = 5000;
    let name = |stage: usize| stage * 1777 % n;
    let mut actions = vec![(name(n - 1), 1.0, vec![])];
    for stage in 0..n - 1 {
        let next = name(stage + 1);
        let risk = if stage % 10 == 9 { 1e-3 } else { 0.0 };
        let hurry = [(next, 1.0 - risk), (name(0), risk)];
        actions.push((name(stage), 0.0, vec![(next, 0.999)]));
        actions.push((
            name(stage),
            0.0,
            hurry.into_iter().filter(|step| step.1 > 0.0).collect(),
        ));
    }
    actions.sort_by_key(|action| action.0);
    let solution = solved(&process(actions));
    assert_close(&solution.x, &vec![1.0; n], 1e-12);
    assert!(solution.report.iterations <= 3, "{:?}", solution.report);
}

#[test]
fn a_chain_that_mixes_fast_needs_only_jacobi_steps() {
    let n = 3000;
    let free = Family::Mdp.build(n).unwrap();
    let free = free.with_bounds(&vec![-INF; n], &vec![INF; n]).unwrap();
    let solution = solved(&free);
    assert_eq!(solution.report.linear_solver, "jacobi");
    let krylov = solved_with(&free, &settings(Method::Auto, Backend::Iterative));
    assert_close(&solution.x, &krylov.x, 1e-9);
}

#[test]
fn a_start_shortens_the_march() {
    let problem = Family::Impulse.build(2000).unwrap();
    let mut solver = Solver::new(problem.clone(), Settings::default()).unwrap();
    let cold = solver.solve().unwrap();
    assert_eq!(solver.solve().unwrap().report.iterations, 0);
    let q: Vec<f64> = problem.q().iter().map(|q| 1.001 * q).collect();
    solver.update_q(&q).unwrap();
    let warm = solver.solve().unwrap();
    assert_eq!(warm.status, Status::Solved);
    assert!(work(&warm) < work(&cold));
}
