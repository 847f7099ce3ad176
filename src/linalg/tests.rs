use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::method::LinearMethod;
use super::*;
use crate::models::Family;
use crate::sparse::{Csr, Rows, max_abs};
use crate::stop::Stop;

fn from_rows(height: usize, width: usize, mut row: impl FnMut(usize) -> Vec<(usize, f64)>) -> Csr {
    let mut matrix = Csr::with_width(width);
    for j in 0..height {
        matrix.push_summed(&mut row(j));
    }
    matrix
}

fn product(matrix: Rows<'_>, x: &[f64]) -> Vec<f64> {
    (0..matrix.height()).map(|j| matrix.dot(j, x)).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    max_abs(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

fn wavy(n: usize) -> Vec<f64> {
    (0..n).map(|i| (i as f64).cos()).collect()
}

fn backends() -> impl Iterator<Item = Backend> {
    Backend::ALL
        .iter()
        .copied()
        .filter(|backend| backend.is_built_in())
}

/// The first row of each block of a family.
fn square_of(family: Family, size: usize) -> Csr {
    let problem = family.build(size).unwrap();
    from_rows(problem.variables(), problem.variables(), |i| {
        problem.rows().row(problem.block(i).start).collect()
    })
}

#[test]
fn multigrid_that_was_too_slow_in_place_is_not_tried_on_the_copy() {
    let matrix = square_of(Family::Obstacle2d, 60);
    let square = Square::new(matrix.rows(), Symmetry::Symmetric);
    for was_slow in [false, true] {
        let (mut system, mut usage) = (System::new(Backend::Auto), Usage::default());
        if was_slow {
            system.note_slow_in_place();
        }
        system.factor(square, &mut usage).unwrap();
        assert_eq!(usage.method != Some(LinearMethod::Krylov.names()), was_slow);
    }
}

#[test]
fn every_method_solves_on_its_own() {
    let cases = [
        (Family::Obstacle1d, 1, Symmetry::Symmetric),
        (Family::Obstacle1d, 200, Symmetry::General),
        (Family::Obstacle2d, 2, Symmetry::General),
        (Family::Obstacle3d, 9, Symmetry::Symmetric),
        (Family::Hjb, 20, Symmetry::General),
        (Family::Mdp, 300, Symmetry::General),
    ];
    for (family, size, symmetry) in cases {
        let matrix = square_of(family, size);
        let square = Square::new(matrix.rows(), symmetry);
        let wanted = wavy(matrix.width);
        for method in [
            LinearMethod::Banded,
            LinearMethod::Frontal,
            LinearMethod::SparseLu,
            LinearMethod::Dense,
            LinearMethod::Krylov,
            LinearMethod::Incomplete,
        ] {
            let mut solver = method.build();
            let mut x = vec![0.0; matrix.width];
            let stop = Stop::default();
            solver
                .analyse(square, &Stop::default())
                .and_then(|()| solver.factor(square, &stop))
                .unwrap();
            let outcome = solver.solve(
                matrix.rows(),
                &product(matrix.rows(), &wanted),
                &mut x,
                1e-13,
                &mut pace::Pace::new(f64::INFINITY, None),
                &stop,
            );
            assert!(
                outcome.is_ok() && distance(&x, &wanted) < 1e-8,
                "{method:?} on {family}:{size}: {outcome:?}"
            );
        }
    }
}

/// Refinement would hide a slightly wrong factor, so this tests it bare, with many tasks.
#[test]
fn multifrontal_factors_are_exact() {
    use super::direct::Factorization;
    for (family, symmetry) in [
        (Family::Obstacle2d, Symmetry::Symmetric),
        (Family::Hjb, Symmetry::General),
    ] {
        let matrix = square_of(family, 150);
        let mut frontal = super::direct::Frontal::default();
        let square = Square::new(matrix.rows(), symmetry);
        let wanted = wavy(matrix.width);
        let mut x = product(matrix.rows(), &wanted);
        frontal
            .analyse(square, &Stop::default())
            .and_then(|()| frontal.factor(square, &Stop::default()))
            .unwrap();
        frontal.solve_in_place(&mut x).unwrap();
        assert!(distance(&x, &wanted) < 1e-10);
    }
}

fn solve_with(
    backend: Backend,
    matrix: &Csr,
    rhs: &[f64],
) -> Result<(Vec<f64>, &'static str), LinalgError> {
    let mut system = System::new(backend);
    let mut usage = Usage::default();
    let mut x = vec![0.0; rhs.len()];
    let square = Square::new(matrix.rows(), Symmetry::General);
    system.factor(square, &mut usage)?;
    system.solve(square, rhs, &mut x, 1e-12, &mut usage)?;
    Ok((x, usage.method.unwrap().1))
}

#[test]
fn a_singular_matrix_is_an_error() {
    let n = 120;
    let cycle = from_rows(n, n, |i| {
        vec![(i, 0.7), ((i + 1) % n, -0.3), ((i + 50) % n, -0.4)]
    });
    let zero_row = from_rows(n, n, |i| vec![(i, f64::from(i != 7))]);
    for (backend, matrix) in
        backends().flat_map(|backend| [(backend, &cycle), (backend, &zero_row)])
    {
        assert!(
            solve_with(backend, matrix, &vec![1.0; n]).is_err(),
            "{backend}"
        );
    }
}

#[test]
fn a_zero_diagonal_falls_back_to_pivoting() {
    let shift = from_rows(100, 100, |i| vec![(i, 0.0), ((i + 30) % 100, 2.0)]);
    let (x, method) = solve_with(Backend::Auto, &shift, &[1.0; 100]).unwrap();
    assert_eq!((x, method), (vec![0.5; 100], "sparse_lu"));
}

#[test]
fn a_dense_row_and_column_do_not_fill_in() {
    let n = 30_000;
    let arrow = from_rows(n, n, |i| {
        if i == 0 {
            (0..n).map(|c| (c, 1.0)).collect()
        } else {
            vec![(0, -3.0), (i, 1.0)]
        }
    });
    let (x, method) = solve_with(Backend::Faer, &arrow, &product(arrow.rows(), &wavy(n))).unwrap();
    assert!(method == "multifrontal" && distance(&x, &wavy(n)) < 1e-9);
}

#[test]
fn least_squares_finds_rank_and_solution() {
    let mut random = Pcg64Mcg::seed_from_u64(3);
    // Sizes on both sides of the switch to sparse QR. Copies of rows and columns add no rank.
    for (rank, more_rows, more_columns) in [
        (1, 0, 0),
        (12, 5, 0),
        (12, 0, 5),
        (12, 4, 4),
        (400, 60, 0),
        (400, 0, 60),
        (400, 30, 30),
    ] {
        let base = from_rows(rank, rank, |i| {
            vec![
                (i, 4.0),
                ((i + 1) % rank, random.random_range(0.5..1.0)),
                (random.random_range(0..rank), random.random_range(-1.0..1.0)),
            ]
        });
        let matrix = from_rows(rank + more_rows, rank + more_columns, |j| {
            let row = base
                .rows()
                .row(j % rank)
                .map(|(c, v)| (c, v * 10f64.powi(j as i32 % 7 - 3)));
            row.clone()
                .chain(
                    row.filter(|&(c, _)| c < more_columns)
                        .map(|(c, v)| (rank + c, -2.0 * v)),
                )
                .collect()
        });
        let rhs = product(matrix.rows(), &wavy(matrix.width));
        for backend in backends() {
            let found = least_squares(matrix.rows(), &rhs, backend, &Stop::default()).unwrap();
            assert_eq!(
                found.rank, rank,
                "{backend}, {more_rows} more rows, {more_columns} more columns"
            );
            assert!(
                distance(&product(matrix.rows(), &found.x), &rhs) < 1e-12 * max_abs(&rhs).max(1.0)
            );
        }
    }
}

#[test]
fn least_squares_peels_singletons_and_skips_empty_lines() {
    let rows = [
        vec![(0, 2.0)],
        vec![(0, 1.0), (1, 4.0)],
        vec![],
        vec![(2, 1.0), (3, 1.0)],
        vec![(2, 2.0), (3, 2.0)],
        vec![(3, 1.0), (5, 3.0)],
    ];
    let matrix = from_rows(6, 6, |j| rows[j].clone());
    let rhs = product(matrix.rows(), &[1.0; 6]);
    let found = least_squares(matrix.rows(), &rhs, Backend::Auto, &Stop::default()).unwrap();
    assert_eq!((found.rank, found.x[4]), (4, 0.0));
    assert!(distance(&product(matrix.rows(), &found.x), &rhs) < 1e-14);
}

/// Mostly short rows near the diagonal, with a few long ones, as in a linear program.
fn ragged_rectangle(seed: u64) -> Csr {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let height = random.random_range(200..700);
    let width = random.random_range(210..700);
    from_rows(height, width, |_| {
        let centre: usize = random.random_range(0..width);
        let length = if random.random_bool(0.02) { 30 } else { 3 };
        let mut entry = || {
            let is_near = random.random_bool(0.9);
            let column = if is_near {
                (centre + random.random_range(0..10)) % width
            } else {
                random.random_range(0..width)
            };
            (column, random.random_range(-1.0..1.0))
        };
        (0..length).map(|_| entry()).collect()
    })
}

#[test]
fn least_squares_declines_just_the_patterns_that_faer_fails_on() {
    let mut declined = Vec::new();
    for seed in 200..300 {
        let matrix = ragged_rectangle(seed);
        let rhs = product(matrix.rows(), &wavy(matrix.width));
        match least_squares(matrix.rows(), &rhs, Backend::Auto, &Stop::default()) {
            Ok(found) => assert!(
                distance(&product(matrix.rows(), &found.x), &rhs) < 1e-9,
                "seed {seed}"
            ),
            Err(cause) => declined.push((seed, cause)),
        }
    }
    assert_eq!(
        declined,
        [206, 283, 289].map(|seed| (seed, LinalgError::Unsuited))
    );
}

/// A random walk on a cube that drifts towards one corner, with hardly any discount.
fn drifting_chain(side: usize, share_up: f64) -> Csr {
    from_rows(side.pow(3), side.pow(3), |i| {
        let mut row = vec![(i, 1.0)];
        for stride in [1, side, side * side] {
            let place = i / stride % side;
            let up = if place + 1 < side { i + stride } else { i };
            let down = if place > 0 { i - stride } else { i };
            row.extend(
                [(up, share_up), (down, 1.0 - share_up)].map(|(c, p)| (c, -0.9999 * p / 3.0)),
            );
        }
        row
    })
}

/// The rate at which a `method` solves a system with `matrix`.
fn rate_of(method: LinearMethod, matrix: &Csr) -> f64 {
    let square = Square::new(matrix.rows(), Symmetry::General);
    let (wanted, stop) = (wavy(matrix.width), Stop::default());
    let mut solver = method.build();
    solver.factor(square, &stop).unwrap();
    let mut x = vec![0.0; matrix.width];
    let mut pace = pace::Pace::new(f64::INFINITY, None);
    let rhs = product(matrix.rows(), &wanted);
    solver
        .solve(matrix.rows(), &rhs, &mut x, 1e-12, &mut pace, &stop)
        .unwrap();
    assert!(distance(&x, &wanted) < 1e-6);
    pace.rate()
}

#[test]
fn incomplete_factors_solve_a_chain_with_drift() {
    let rate = rate_of(LinearMethod::Incomplete, &drifting_chain(24, 0.75));
    assert!(rate < 100.0, "{rate}");
}

#[test]
fn multigrid_holds_under_weak_and_strong_drift_on_any_mesh() {
    for (side, share_up) in [(16, 0.6), (40, 0.6), (16, 0.8), (40, 0.8)] {
        let rate = rate_of(LinearMethod::Krylov, &drifting_chain(side, share_up));
        assert!(rate < 40.0, "{side} {share_up}: {rate}");
    }
}

/// A diffusion in a square whose coefficient is `contrast` on scattered islands, and 1 elsewhere.
fn islands(side: usize, contrast: f64) -> Csr {
    let is_island = |i: usize| {
        let (a, b) = ((i / side) as f64, (i % side) as f64);
        (0.37 * a).sin() * (0.41 * b).sin() + (0.23 * a + 0.11 * b).sin() > 0.7
    };
    from_rows(side * side, side * side, |i| {
        let (a, b) = (i / side, i % side);
        let others = [
            (a.wrapping_sub(1), b),
            (a + 1, b),
            (a, b.wrapping_sub(1)),
            (a, b + 1),
        ];
        let inside = others.into_iter().filter(|&(a, b)| a < side && b < side);
        let link = |c: usize| {
            if is_island(i) && is_island(c) {
                contrast
            } else {
                1.0
            }
        };
        let mut row: Vec<_> = inside
            .map(|(a, b)| (a * side + b, -link(a * side + b)))
            .collect();
        let walls = (4 - row.len()) as f64;
        row.push((i, walls - row.iter().map(|entry| entry.1).sum::<f64>()));
        row
    })
}

#[test]
fn multigrid_holds_on_islands_of_a_high_coefficient() {
    let [plain, high] =
        [1.0, 1e4].map(|contrast| rate_of(LinearMethod::Krylov, &islands(200, contrast)));
    assert!(high < 2.0 * plain, "{plain} {high}");
}

#[test]
fn block_substitution_takes_small_cycles_and_declines_a_large_one() {
    let cycles = |length: usize| {
        from_rows(1200, 1200, |i| {
            let next = i / length * length + (i + 1) % length;
            vec![(i, 1.0), (next, -0.6), ((i + 7 * length).min(1199), -0.3)]
        })
    };
    let stop = Stop::default();
    let solve = |matrix: Csr| {
        let square = Square::new(matrix.rows(), Symmetry::General);
        let mut solver = LinearMethod::BlockTriangular.build();
        solver.analyse(square, &stop)?;
        solver.factor(square, &stop)?;
        let mut x = vec![0.0; 1200];
        let mut pace = pace::Pace::new(f64::INFINITY, None);
        solver.solve(
            matrix.rows(),
            &product(matrix.rows(), &wavy(1200)),
            &mut x,
            1e-13,
            &mut pace,
            &stop,
        )?;
        Ok(distance(&x, &wavy(1200)) < 1e-12)
    };
    assert_eq!(
        [1, 6, 600].map(|length| solve(cycles(length))),
        [Ok(true), Ok(true), Err(LinalgError::Unsuited)]
    );
}

#[test]
fn the_schur_complement_has_the_solution_of_the_whole() {
    for (family, symmetry) in [
        (Family::Obstacle2d, Symmetry::Symmetric),
        (Family::Hjb, Symmetry::General),
    ] {
        let matrix = square_of(family, 60);
        let square = Square::new(matrix.rows(), symmetry);
        let is_kept: Vec<bool> = (0..matrix.width).map(|i| i % 17 == 0).collect();
        let mut usage = Usage::default();
        let mut schur = Schur::analyse(square, &is_kept, &mut usage).unwrap();
        assert_eq!(schur.factor(square, &mut usage), Ok(vec![]));
        let wanted = wavy(matrix.width);
        let rhs = product(matrix.rows(), &wanted);
        let kept: Vec<f64> = schur.kept().iter().map(|&i| wanted[i as usize]).collect();
        let image: Vec<f64> = schur
            .complement()
            .chunks(kept.len())
            .map(|row| crate::sparse::dot(row, &kept))
            .collect();
        assert!(distance(&image, schur.reduce(&rhs)) < 1e-11 * max_abs(&rhs));
        assert!(distance(&schur.expand(&rhs, &kept), &wanted) < 1e-10);
    }
}
