//! Changes to a problem that must change neither its status nor its answer.

use rand::Rng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use vlcp::sprs::TriMat;
use vlcp::{Problem, Settings, Status};

use crate::common::*;

/// A changed problem, and for each original variable its new place and what one new unit is worth.
type Changed = (Problem, Vec<(usize, f64)>);

fn random_rows(height: usize, width: usize, random: &mut Pcg64Mcg) -> Dense {
    (0..height)
        .map(|_| (0..width).map(|_| random.random_range(-1.0..1.0)).collect())
        .collect()
}

/// By `kind`: a dominant, a positive definite or a linear program's problem, each with one
/// solution, or a program whose rows contradict each other.
fn random_problem(kind: u64, random: &mut Pcg64Mcg) -> Problem {
    let n = random.random_range(2..25);
    let blocks: Vec<usize> = (0..n)
        .map(|_| {
            if kind == 0 {
                random.random_range(1..4)
            } else {
                1
            }
        })
        .collect();
    let mut rows = random_rows(blocks.iter().sum(), n, random);
    let mut q = random_rows(1, rows.len(), random).remove(0);
    match kind {
        0 => {
            let owners = blocks
                .iter()
                .enumerate()
                .flat_map(|(i, &size)| std::iter::repeat_n(i, size));
            for (row, i) in rows.iter_mut().zip(owners) {
                row[i] = 0.1 + row.iter().map(|v| v.abs()).sum::<f64>();
            }
        }
        1 => {
            let gram = |i: usize, c: usize| {
                rows[i]
                    .iter()
                    .zip(&rows[c])
                    .map(|(a, b)| a * b)
                    .sum::<f64>()
            };
            rows = (0..n)
                .map(|i| {
                    (0..n)
                        .map(|c| gram(i, c) + 0.1 * f64::from(i == c))
                        .collect()
                })
                .collect();
        }
        _ => return linear_program(rows, kind == 3, random),
    }
    q[0] = -1.0;
    problem(&rows, &q, &blocks)
}

/// `min cᵀx` with `G x ≥ b` around a planted vertex, and with the opposite of its first row if
/// `contradicted`.
fn linear_program(mut g: Dense, contradicted: bool, random: &mut Pcg64Mcg) -> Problem {
    let n = g.len();
    let mut planted = || {
        (0..n)
            .map(|i| f64::from(2 * i < n) * random.random_range(0.5..2.0))
            .collect::<Vec<_>>()
    };
    let (x, y) = (planted(), planted());
    let mut b: Vec<f64> = (0..n)
        .map(|j| (0..n).map(|c| g[j][c] * x[c]).sum::<f64>() - f64::from(y[j] == 0.0))
        .collect();
    let cost: Vec<f64> = (0..n)
        .map(|c| (0..n).map(|j| g[j][c] * y[j]).sum::<f64>() + f64::from(x[c] == 0.0))
        .collect();
    if contradicted {
        g.push(g[0].iter().map(|v| -v).collect());
        b.push(1.0 - b[0]);
    }
    let size = n + g.len();
    let mut rows = vec![vec![0.0; size]; size];
    for (j, row) in g.iter().enumerate() {
        for (c, &v) in row.iter().enumerate() {
            (rows[n + j][c], rows[c][n + j]) = (v, -v);
        }
    }
    problem(
        &rows,
        &cost
            .into_iter()
            .chain(b.iter().map(|b| -b))
            .collect::<Vec<_>>(),
        &vec![1; size],
    )
}

fn unmoved(problem: &Problem) -> Vec<(usize, f64)> {
    (0..problem.variables()).map(|i| (i, 1.0)).collect()
}

fn in_other_units(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    let size = 2f64.powi(random.random_range(-60..=60));
    let mut powers = |count: usize| {
        (0..count)
            .map(|_| 2f64.powi(random.random_range(-8..=8)))
            .collect::<Vec<_>>()
    };
    let (rows, columns) = (powers(problem.row_count()), powers(problem.variables()));
    let mut changed = problem.clone();
    let values = problem
        .matrix()
        .iter()
        .map(|(v, (j, c))| v * rows[j as usize] * columns[c as usize]);
    changed.set_values(&values.collect::<Vec<_>>()).unwrap();
    changed
        .set_q(
            &problem
                .q()
                .iter()
                .zip(&rows)
                .map(|(q, row)| q * row * size)
                .collect::<Vec<_>>(),
        )
        .unwrap();
    (
        changed,
        columns
            .iter()
            .map(|column| column / size)
            .enumerate()
            .collect(),
    )
}

fn renumbered(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    let mut order: Vec<usize> = (0..problem.variables()).collect();
    order.shuffle(random);
    let place = |i: usize| order.iter().position(|&other| other == i).unwrap();
    let mut matrix = TriMat::new(problem.matrix().shape());
    let mut q = Vec::new();
    for j in order.iter().flat_map(|&i| problem.block(i).rev()) {
        for (c, &v) in problem.matrix().outer_view(j).unwrap().iter() {
            matrix.add_triplet(q.len(), place(c), v);
        }
        q.push(problem.q()[j]);
    }
    let blocks: Vec<usize> = order.iter().map(|&i| problem.block(i).len()).collect();
    (
        Problem::new(matrix.to_csr::<usize>(), q, &blocks).unwrap(),
        (0..order.len()).map(|i| (place(i), 1.0)).collect(),
    )
}

fn huge(random: &mut Pcg64Mcg) -> f64 {
    10f64.powf(random.random_range(9.0..25.0))
}

/// The last block gains a row in all the variables that is far from binding.
fn with_idle_row(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    let (m, n) = problem.matrix().shape();
    let mut matrix = entries_of(problem, (m + 1, n));
    for c in 0..n {
        matrix.add_triplet(m, c, random.random_range(-1.0..1.0));
    }
    let mut blocks = problem.block_sizes();
    blocks[n - 1] += 1;
    let q = [problem.q(), &[huge(random)]].concat();
    (
        Problem::new(matrix.to_csr::<usize>(), q, &blocks).unwrap(),
        unmoved(problem),
    )
}

fn with_large_variable(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    (beside(problem, huge(random)), unmoved(problem))
}

/// The large variable depends on the first, and nothing depends on it. Beyond 1e14, where its
/// rounding is as large as the other variables, some linear programs stall.
fn with_large_total(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    let total = 10f64.powf(random.random_range(9.0..14.0));
    (
        with_entries(&beside(problem, total), &[(problem.row_count(), 0, -1.0)]),
        unmoved(problem),
    )
}

/// Each variable gets an upper bound, and each that is not on its lower bound has that moved, far
/// out.
fn with_far_bounds(problem: &Problem, random: &mut Pcg64Mcg) -> Changed {
    let solution = vlcp::solve(problem, &Settings::default()).unwrap();
    if solution.status != Status::Solved {
        return (problem.clone(), unmoved(problem));
    }
    let far = huge(random);
    let lower: Vec<f64> = solution
        .x
        .iter()
        .map(|&x| if x > 0.0 { -far } else { 0.0 })
        .collect();
    (
        problem
            .clone()
            .with_bounds(&lower, &vec![far; lower.len()])
            .unwrap(),
        unmoved(problem),
    )
}

#[track_caller]
fn assert_invariant(change: fn(&Problem, &mut Pcg64Mcg) -> Changed) {
    for seed in 0..200 {
        let random = &mut seeded(seed);
        let problem = random_problem(seed % 4, random);
        let (changed, places) = change(&problem, random);
        let [before, after] =
            [&problem, &changed].map(|problem| vlcp::solve(problem, &Settings::default()).unwrap());
        let status = if seed % 4 == 3 {
            Status::Infeasible
        } else {
            Status::Solved
        };
        assert_eq!(
            (before.status, after.status),
            (status, status),
            "seed {seed}: {:?}",
            after.report
        );
        if status == Status::Solved {
            println!("seed {seed}");
            assert_close(
                &places
                    .iter()
                    .map(|&(k, unit)| after.x[k] * unit)
                    .collect::<Vec<_>>(),
                &before.x,
                1e-8,
            );
        }
    }
}

#[test]
fn powers_of_two_in_the_units() {
    assert_invariant(in_other_units);
}

#[test]
fn a_renumbering() {
    assert_invariant(renumbered);
}

#[test]
fn an_idle_row_with_a_huge_constant() {
    assert_invariant(with_idle_row);
}

#[test]
fn an_unrelated_large_variable() {
    assert_invariant(with_large_variable);
}

#[test]
fn a_large_variable_that_depends_on_the_rest() {
    assert_invariant(with_large_total);
}

#[test]
fn far_bounds_in_place_of_none() {
    assert_invariant(with_far_bounds);
}
