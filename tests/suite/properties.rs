use rand::{Rng, seq::IndexedRandom};
use rand_pcg::Pcg64Mcg;
use vlcp::{Backend, Method, Problem, Settings, Status};

use crate::common::*;

fn sparse(random: &mut Pcg64Mcg, height: usize, width: usize) -> Dense {
    let mut entry = || {
        if random.random_range(0..width) < 3 {
            random.random_range(-1.0..1.0)
        } else {
            0.0
        }
    };
    (0..height)
        .map(|_| (0..width).map(|_| entry()).collect())
        .collect()
}

fn dominant(random: &mut Pcg64Mcg, blocks: &[usize]) -> Dense {
    let mut rows = sparse(random, blocks.iter().sum(), blocks.len());
    let owners = blocks
        .iter()
        .enumerate()
        .flat_map(|(i, &size)| std::iter::repeat_n(i, size));
    rows.iter_mut()
        .zip(owners)
        .for_each(|(row, i)| row[i] = 0.01 + row.iter().map(|v| v.abs()).sum::<f64>());
    rows
}

/// A matrix of one of five classes within P0, with its block sizes.
fn matrix_of_class(class: u64, n: usize, random: &mut Pcg64Mcg) -> (Dense, Vec<usize>) {
    let (half, whole) = (sparse(random, n, n.div_ceil(2)), sparse(random, n, n));
    let gram = |i: usize, c: usize| {
        half[i]
            .iter()
            .zip(&half[c])
            .map(|(a, b)| a * b)
            .sum::<f64>()
    };
    let entry = |i: usize, c: usize| match class {
        0 => gram(i, c),
        1 => whole[i][c] - whole[c][i],
        2 => gram(i, c) + whole[i][c] - whole[c][i],
        _ => f64::from(i == c) + if c < i { whole[i][c] } else { 0.0 },
    };
    if class == 4 {
        let blocks: Vec<usize> = (0..n).map(|_| random.random_range(1..4)).collect();
        return (dominant(random, &blocks), blocks);
    }
    (
        (0..n)
            .map(|i| (0..n).map(|c| entry(i, c)).collect())
            .collect(),
        vec![1; n],
    )
}

/// Sets q, and bounds if wanted, so that a point with many ties is a solution.
fn plant(mut problem: Problem, bounded: bool, random: &mut Pcg64Mcg) -> Problem {
    let kinds = [
        (0.0, INF),
        (-INF, INF),
        (-1.0, 1.0),
        (-INF, 0.5),
        (2.0, 2.0),
    ];
    let (lower, upper): (Vec<_>, Vec<_>) = (0..problem.variables())
        .map(|_| kinds[random.random_range(0..if bounded { 5 } else { 1 })])
        .unzip();
    let x: Vec<f64> = lower
        .iter()
        .zip(&upper)
        .map(|(&low, &high)| random.random_range(-2.0..2.0f64).clamp(low, high))
        .collect();
    let mut q = problem.slack(&x).unwrap();
    for i in 0..x.len() {
        let least = random.random_range(problem.block(i));
        for j in problem.block(i) {
            let size = f64::from(random.random_bool(0.7)) * random.random::<f64>();
            let slack = if j != least || x[i] == lower[i] {
                size
            } else if x[i] == upper[i] {
                -size
            } else {
                0.0
            };
            q[j] = slack - q[j];
        }
    }
    problem.set_q(&q).unwrap();
    problem.with_bounds(&lower, &upper).unwrap()
}

#[test]
fn planted_solutions_are_found_in_any_units() {
    for seed in 0..400 {
        let random = &mut seeded(seed);
        let (rows, blocks) =
            matrix_of_class(seed % 5, *[2, 5, 20, 60].choose(random).unwrap(), random);
        let planted = plant(
            problem(&rows, &vec![0.0; rows.len()], &blocks),
            seed % 2 == 1,
            random,
        );
        println!("seed {seed}");
        solved(&planted);
        solved(&disguise(&planted, random));
    }
}

#[test]
fn unique_solutions_agree_with_enumeration() {
    for seed in 0..150 {
        let random = &mut seeded(seed);
        let blocks: Vec<usize> = (0..random.random_range(1..6))
            .map(|_| random.random_range(1..4))
            .collect();
        let rows = dominant(random, &blocks);
        let q: Vec<f64> = rows
            .iter()
            .map(|_| random.random_range(-1.0..1.0))
            .collect();
        let wanted = enumerate(&rows, &q, &blocks).unwrap();
        for method in [Method::Auto, Method::Paper] {
            assert_close(
                &solved_with(
                    &problem(&rows, &q, &blocks),
                    &settings(method, Backend::Auto),
                )
                .x,
                &wanted,
                1e-9,
            );
        }
    }
}

#[test]
fn small_problems_outside_p0_are_solved_if_enumeration_can() {
    let mut endings = Vec::new();
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let blocks: Vec<usize> = (0..random.random_range(1..6))
            .map(|_| 1 + usize::from(random.random_bool(0.2)))
            .collect();
        let mut whole = |count| {
            (0..count)
                .map(|_| f64::from(random.random_range(-3..=3)))
                .collect::<Vec<_>>()
        };
        let rows: Dense = (0..blocks.iter().sum())
            .map(|_| whole(blocks.len()))
            .collect();
        let q = whole(rows.len());
        let solution = vlcp::solve(&problem(&rows, &q, &blocks), &Settings::default()).unwrap();
        assert!(
            solution.status == Status::Solved || enumerate(&rows, &q, &blocks).is_none(),
            "seed {seed}"
        );
        endings.push(solution.report.finished_by);
    }
    assert!(
        endings.contains(&vlcp::Strategy::Pivoting)
            && endings.contains(&vlcp::Strategy::Certificate)
    );
}

#[test]
fn extreme_data_never_panic_or_deceive() {
    let values = [
        0.0,
        0.0,
        1.0,
        -1.0,
        3.0,
        5e-324,
        -1e-300,
        1e-150,
        1e150,
        -1e300,
        f64::MAX,
    ];
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let n = [1, 2, 3, 12][seed as usize % 4];
        let mut any = |count| {
            (0..count)
                .map(|_| *values.choose(random).unwrap())
                .collect::<Vec<_>>()
        };
        let rows: Dense = (0..n).map(|_| any(n)).collect();
        let problem = problem(&rows, &any(n), &vec![1; n]);
        let backends: Vec<_> = Backend::ALL
            .iter()
            .filter(|backend| backend.is_built_in())
            .collect();
        let mut settings = settings(
            [Method::Auto, Method::Auto, Method::Paper][seed as usize % 3],
            **backends.choose(random).unwrap(),
        );
        settings.max_iterations = 200;
        let solution = vlcp::solve(&problem, &settings).unwrap();
        let residual = problem.residual(&solution.x).unwrap();
        assert!(
            residual.within_bounds && residual.passes(1e-12) == (solution.status == Status::Solved),
            "seed {seed}"
        );
    }
}
