use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::exp::exp_in_place;
use super::{Entropy, Options, paper, solve};
use crate::linalg::Backend;
use crate::methods::newton::Newton;
use crate::methods::slacks::Slacks;
use crate::methods::testing::Alone;
use crate::models::Family;
use crate::problem::{Blocks, Jacobian, Problem};
use crate::sparse::{Csr, Rows};

fn smoothed(problem: &Problem, x: &[f64], mu: f64) -> Entropy {
    let mut entropy = Entropy::default();
    entropy.evaluate(problem.blocks(), x, &problem.slack(x).unwrap(), mu);
    entropy
}

fn point(n: usize, seed: u64) -> Vec<f64> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

#[test]
fn exponential_is_right_to_rounding() {
    let arguments: Vec<f64> = (0..20_001).map(|k| -0.0114 * f64::from(k)).collect();
    let mut values = arguments.clone();
    exp_in_place(&mut values);
    assert!(
        arguments
            .iter()
            .zip(&values)
            .all(|(x, value)| (value / x.exp() - 1.0).abs() < 4.0 * f64::EPSILON)
    );
    let mut ends = [0.0, -1e3, -1e300, f64::NEG_INFINITY];
    exp_in_place(&mut ends);
    assert_eq!(ends, [1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn derivatives_match_finite_differences() {
    let n = 30;
    let mu = 0.7;
    let h = 1e-6;
    let plain = Family::Planted.build(n).unwrap();
    let lower: Vec<f64> = (0..n)
        .map(|i| [0.0, f64::NEG_INFINITY, -0.5][i % 3])
        .collect();
    let upper: Vec<f64> = (0..n).map(|i| [0.4, f64::INFINITY][i % 2]).collect();
    for problem in [plain.clone(), plain.with_bounds(&lower, &upper).unwrap()] {
        let x = point(n, 1);
        let mut jacobian = Jacobian::default();
        let at = smoothed(&problem, &x, mu);
        jacobian
            .assemble(
                at.weighing(problem.blocks(), problem.rows()),
                &Default::default(),
            )
            .unwrap();
        for c in 0..n {
            let moved = |by: f64| {
                (0..n)
                    .map(|i| x[i] + if i == c { by } else { 0.0 })
                    .collect::<Vec<_>>()
            };
            let ahead = smoothed(&problem, &moved(h), mu);
            let behind = smoothed(&problem, &moved(-h), mu);
            for i in 0..n {
                assert!(
                    ((ahead.value[i] - behind.value[i]) / (2.0 * h) - jacobian.rows().entry(i, c))
                        .abs()
                        < 1e-7
                );
            }
        }
        let ahead = smoothed(&problem, &x, mu + h);
        let behind = smoothed(&problem, &x, mu - h);
        assert!(
            (0..n).all(
                |i| ((ahead.value[i] - behind.value[i]) / (2.0 * h) - at.slope[i]).abs() < 1e-7
            )
        );
    }
}

#[test]
fn lemma_1_bounds_hold_without_overflow() {
    let problem = Family::Planted.build(200).unwrap();
    let mus = [1e-200, 1e-9, 1e-2, 1.0, 50.0];
    for size in [1.0, 1e6] {
        let x: Vec<f64> = point(200, 2).iter().map(|x| x * size).collect();
        let slack = problem.slack(&x).unwrap();
        let values = mus.map(|mu| smoothed(&problem, &x, mu).value);
        let rounding = 1e-13 * size;
        for (mu, value) in mus.iter().zip(&values) {
            for i in 0..200 {
                let exact = slack[problem.block(i)]
                    .iter()
                    .fold(x[i], |least, &s| least.min(s));
                let most = mu * (problem.block(i).len() as f64 + 1.0).ln();
                assert!(
                    (0.0..=most + rounding).contains(&(exact - value[i])),
                    "part (i)"
                );
            }
        }
        for (mu, value) in mus.windows(2).zip(values.windows(2)) {
            let distance = value[0]
                .iter()
                .zip(&value[1])
                .map(|(a, b)| (a - b).powi(2))
                .sum::<f64>()
                .sqrt();
            assert!(
                distance <= 200f64.sqrt() * (6f64.ln() * (mu[1] - mu[0]) + rounding),
                "part (v)"
            );
        }
    }
}

#[test]
fn the_path_and_the_papers_algorithm_each_solve_a_p_matrix() {
    let problem = Family::Planted.build(50).unwrap();
    let mut alone = Alone::new(&problem, 1e-9);
    let mut newton = Newton::new(Backend::Auto);
    let outcome = solve(
        &problem,
        vec![0.0; 50],
        &mut newton,
        &Options::default(),
        &mut alone,
    );
    assert!(alone.solved(outcome) <= 15);

    let mut alone = Alone::new(&problem, 1e-12);
    let options = paper::Options {
        parameters: &Default::default(),
        backend: Backend::Auto,
        tolerance: 1e-12,
    };
    let mut algorithm = paper::Algorithm::new(&problem, vec![1.0; 50], options).unwrap();
    let outcome = algorithm.solve(&mut alone);
    assert!(alone.solved(outcome) <= 15);
}

/// `F_j(x) = g³ + g`, where g is slack j of a problem. It has the same solutions.
struct Cubic<'a>(&'a Problem);

impl Slacks for Cubic<'_> {
    fn blocks(&self) -> Blocks<'_> {
        self.0.blocks()
    }

    fn evaluate(&self, x: &[f64], slack: &mut [f64]) {
        self.0.evaluate(x, slack);
        slack.iter_mut().for_each(|g| *g += g.powi(3));
    }

    fn jacobian<'a>(&'a self, x: &[f64], storage: &'a mut Csr) -> Rows<'a> {
        *storage = self.0.rows().to_csr();
        for (j, g) in self.0.slack(x).unwrap().into_iter().enumerate() {
            let row = &mut storage.values[self.0.rows().span(j)];
            row.iter_mut().for_each(|value| *value *= 3.0 * g * g + 1.0);
        }
        storage.rows()
    }
}

#[test]
fn the_path_needs_only_the_slacks_and_their_jacobian() {
    let problem = Family::Planted.build(50).unwrap();
    let mut alone = Alone::new(&problem, 1e-9);
    let mut newton = Newton::new(Backend::Auto);
    let outcome = solve(
        &Cubic(&problem),
        vec![0.0; 50],
        &mut newton,
        &Options::default().patient(),
        &mut alone,
    );
    assert!(alone.solved(outcome) <= 30);
}
