//! The single pass on tridiagonal M-matrices.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use vlcp::sprs::TriMat;
use vlcp::{Backend, Method, Problem, Strategy};

use crate::common::*;

/// A chain with some links missing and some variables without a bound. Each row leaks this much.
fn chain(random: &mut Pcg64Mcg, leak: f64, is_upper: bool) -> Problem {
    let n = random.random_range(1..60);
    let mut matrix = TriMat::new((n, n));
    for i in 0..n {
        let neighbours = [i.wrapping_sub(1), i + 1].into_iter().filter(|&c| c < n);
        matrix.add_triplet(i, i, leak);
        for c in neighbours {
            let link = f64::from(random.random_range(0..8u8));
            matrix.add_triplet(i, c, -link);
            matrix.add_triplet(i, i, link);
        }
    }
    let sign = if is_upper { -1.0 } else { 1.0 };
    let mut bound = || {
        if leak > 0.0 && random.random_bool(0.2) {
            -INF
        } else {
            random.random_range(-2.0..2.0)
        }
    };
    let bounds: Vec<f64> = (0..n).map(|_| sign * bound()).collect();
    let least = if leak > 0.0 { -1 } else { 0 };
    let q = (0..n)
        .map(|_| sign * f64::from(random.random_range(least..2)))
        .collect();
    let problem = Problem::lcp(matrix.to_csr::<usize>(), q).unwrap();
    let none = vec![sign * INF; n];
    if is_upper {
        problem.with_bounds(&none, &bounds)
    } else {
        problem.with_bounds(&bounds, &none)
    }
    .unwrap()
}

#[test]
fn one_pass_agrees_with_active_set_steps() {
    for seed in 0..400 {
        let problem = chain(&mut seeded(seed), 0.1, seed % 2 == 0);
        let found = solved(&problem);
        let [attempt] = found.report.attempts[..] else {
            panic!("{seed}: {:?}", found.report)
        };
        assert_eq!(attempt.strategy, Strategy::Tridiagonal);
        let wanted = solved_with(&problem, &settings(Method::Auto, Backend::Faer));
        assert_close(&found.x, &wanted.x, 1e-11);
    }
}

#[test]
fn of_many_solutions_it_gives_the_one_nearest_to_the_bounds() {
    for seed in 0..2000 {
        let problem = chain(&mut seeded(seed), 0.0, seed % 2 == 0);
        let found = solved(&problem);
        let wanted = solved_with(&problem, &settings(Method::Auto, Backend::Faer));
        assert_close(&found.x, &wanted.x, 1e-9);
    }
}
