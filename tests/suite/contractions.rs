//! Games and other contractions, given to `solve` as plain problems.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::models::Family;
use vlcp::sprs::TriMat;
use vlcp::{Backend, Method, Problem, Solution, Solver, Status, Strategy};

use crate::common::{
    INF, assert_close, disguise, enumerate, problem, seeded, settings, solved, solved_with, work,
};

fn from_entries(matrix: TriMat<f64>, q: Vec<f64>, rows: usize) -> Problem {
    let n = matrix.cols();
    let problem = Problem::new(matrix.to_csr::<usize>(), q, &vec![rows; n]).unwrap();
    problem.with_bounds(&vec![-INF; n], &vec![INF; n]).unwrap()
}

fn random_signs(random: &mut Pcg64Mcg, n: usize) -> Vec<f64> {
    (0..n)
        .map(|_| [1.0, -1.0][random.random_range(0..2)])
        .collect()
}

/// Each cell of a square belongs to one of the players, who pushes a token to a neighbour. It slips
/// at random one time in five, and the edge pays. The minimiser's values are negated.
fn tug_of_war(side: usize) -> Problem {
    let n = side * side;
    let signs = random_signs(&mut seeded(1), n);
    let (mut matrix, mut q) = (TriMat::new((4 * n, n)), vec![0.0; 4 * n]);
    for (row, q) in q.iter_mut().enumerate() {
        let cell = row / 4;
        matrix.add_triplet(row, cell, 1.0);
        for (way, (down, across)) in [(1, 0), (-1, 0), (0, 1), (0, -1)].into_iter().enumerate() {
            let p = if way == row % 4 { 0.85 } else { 0.05 };
            let i = (cell / side).wrapping_add_signed(down);
            let j = (cell % side).wrapping_add_signed(across);
            if i < side && j < side {
                matrix.add_triplet(row, i * side + j, -signs[cell] * signs[i * side + j] * p);
            } else {
                *q -= signs[cell] * p * (6.0 * cell as f64 / n as f64).sin();
            }
        }
    }
    from_entries(matrix, q, 4)
}

/// Each row has so many entries beside its diagonal, whose magnitudes add up to `discount`. Their
/// signs are those of a game, or else random.
fn on_random_graph(n: usize, entries: usize, discount: f64, is_game: bool) -> Problem {
    let mut random = seeded(2);
    let signs = random_signs(&mut random, n);
    let mut matrix = TriMat::new((2 * n, n));
    for row in 0..2 * n {
        matrix.add_triplet(row, row / 2, 1.0);
        for sign in random_signs(&mut random, entries) {
            let next = random.random_range(0..n);
            let sign = if is_game {
                -signs[row / 2] * signs[next]
            } else {
                sign
            };
            matrix.add_triplet(row, next, sign * discount / entries as f64);
        }
    }
    let q = (0..2 * n).map(|_| random.random_range(-1.0..1.0)).collect();
    from_entries(matrix, q, 2)
}

fn passes(problem: &Problem, solution: &Solution) -> f64 {
    work(solution) / problem.matrix().nnz() as f64
}

#[test]
fn games_are_found_in_any_order_and_units() {
    let mut random = seeded(3);
    for game in [
        tug_of_war(30),
        on_random_graph(3000, 1, 0.999, true),
        on_random_graph(3000, 3, 0.99, true),
        Family::Isaacs.build(20).unwrap(),
    ] {
        for game in [disguise(&game, &mut random), game] {
            let solution = solved(&game);
            assert_eq!(solution.report.finished_by, Strategy::StrategyIteration);
            assert!(passes(&game, &solution) < 2e4, "{:?}", solution.report);
        }
    }
}

#[test]
fn free_variables_and_equations_may_have_either_sign() {
    for (plain, strategy) in [
        (tug_of_war(20), Strategy::StrategyIteration),
        (
            Family::Isaacs.build(12).unwrap(),
            Strategy::StrategyIteration,
        ),
        (on_random_graph(500, 3, 0.9, false), Strategy::ActiveSet),
    ] {
        let signs = random_signs(&mut seeded(6), plain.variables());
        let mut matrix = TriMat::new(plain.matrix().shape());
        for (&v, (j, c)) in plain.matrix() {
            matrix.add_triplet(j as usize, c as usize, v * signs[c as usize]);
        }
        let signed = Problem::new(
            matrix.to_csr::<usize>(),
            plain.q().to_vec(),
            &plain.block_sizes(),
        );
        let signed = signed.unwrap().with_bounds(plain.lower(), plain.upper());
        let solution = solved(&signed.unwrap());
        assert_eq!(solution.report.finished_by, strategy);
        let restored: Vec<f64> = solution.x.iter().zip(&signs).map(|(x, s)| x * s).collect();
        assert_close(&restored, &solved(&plain).x, 1e-9);
    }
}

#[test]
fn rows_that_no_scaling_makes_dominant_are_not_played_as_a_game() {
    // Each entry is small beside the diagonal, but their magnitudes add up to more.
    let solution = solved(&on_random_graph(400, 40, 2.5, false));
    let attempts = solution.report.attempts.iter();
    let mut games = attempts.filter(|attempt| attempt.strategy == Strategy::StrategyIteration);
    assert!(games.all(|attempt| attempt.iterations == 0));
}

#[test]
fn either_player_may_have_the_right_to_stop() {
    let game = on_random_graph(2000, 1, 0.999, true);
    let bound = |every: usize, value: f64| -> Vec<f64> {
        let of_variable = |i: usize| {
            if i.is_multiple_of(every) {
                value
            } else {
                value * INF
            }
        };
        (0..2000).map(of_variable).collect()
    };
    let game = game.with_bounds(&bound(7, -3.0), &bound(5, 4.0)).unwrap();
    let solution = solved(&game);
    assert_eq!(solution.report.finished_by, Strategy::StrategyIteration);
    assert!(solution.x.contains(&-3.0) && solution.x.contains(&4.0));
}

#[test]
fn a_game_goes_on_from_a_start_and_may_be_given_to_policy_iteration() {
    let game = tug_of_war(20);
    let named = solved_with(&game, &settings(Method::Marching, Backend::Auto));
    let mut solver = Solver::new(game, settings(Method::Marching, Backend::Auto)).unwrap();
    let near: Vec<f64> = named.x.iter().map(|x| x * 1.0001).collect();
    solver.set_start(&near).unwrap();
    let warm = solver.solve().unwrap();
    assert_eq!(warm.status, Status::Solved);
    assert_close(&warm.x, &named.x, 1e-9);
    assert!(2 * warm.report.iterations < named.report.iterations);
}

#[test]
fn the_entropy_path_of_a_game_is_followed_through_its_bends() {
    let game = tug_of_war(30);
    let smoothed = solved_with(&game, &settings(Method::Entropy, Backend::Auto));
    assert_close(&smoothed.x, &solved(&game).x, 1e-9);
}

#[test]
fn tiny_dominant_rows_with_mixed_signs_agree_with_enumeration() {
    let mut random = seeded(4);
    for round in 0..2000 {
        let n = 2 + round % 4;
        let blocks: Vec<usize> = (0..n).map(|_| random.random_range(1..4)).collect();
        let (mut rows, mut q) = (Vec::new(), Vec::new());
        for i in (0..n).flat_map(|i| vec![i; blocks[i]]) {
            let mut row: Vec<f64> = (0..n).map(|_| random.random_range(-2..3).into()).collect();
            row[i] = 0.0;
            row[i] = 0.01 + row.iter().map(|entry| entry.abs()).sum::<f64>();
            rows.push(row);
            q.push(random.random_range(-3..2).into());
        }
        let problem = problem(&rows, &q, &blocks);
        assert_close(
            &solved(&problem).x,
            &enumerate(&rows, &q, &blocks).unwrap(),
            1e-9,
        );
        solved(&disguise(&problem, &mut random));
    }
}

#[test]
fn large_dominant_rows_with_mixed_signs_are_solved_in_any_units() {
    let mut random = seeded(5);
    for (entries, discount) in [(1, 0.999), (1, 0.999_999), (2, 0.9999)] {
        let problem = on_random_graph(5000, entries, discount, false);
        for problem in [disguise(&problem, &mut random), problem] {
            let solution = solved(&problem);
            assert!(passes(&problem, &solution) < 2e4, "{:?}", solution.report);
        }
    }
}
