//! A load that grows by a thousandth in each of 20 steps: one `Solver` against cold solves.

use std::time::Instant;

use vlcp::models::Family;
use vlcp::{Settings, Solution, Solver, Status};

const STEPS: u32 = 20;

/// The seconds, the iterations for each step, and the last values.
fn follow(first_q: &[f64], mut step: impl FnMut(&[f64]) -> Solution) -> (f64, f64, Vec<f64>) {
    let mut x = step(first_q).x;
    let began = Instant::now();
    let mut iterations = 0;
    for number in 1..=STEPS {
        let factor = |q: f64| 1.0 + 1e-3 * f64::from(number) * f64::from(q < 0.0);
        let q: Vec<f64> = first_q.iter().map(|&q| q * factor(q)).collect();
        let solution = step(&q);
        assert_eq!(solution.status, Status::Solved);
        iterations += solution.report.iterations;
        x = solution.x;
    }
    (
        began.elapsed().as_secs_f64(),
        iterations as f64 / f64::from(STEPS),
        x,
    )
}

fn main() {
    for (family, size) in [
        (Family::AmericanOption, 20_000),
        (Family::Obstacle2d, 150),
        (Family::Hjb, 150),
        (Family::Plate, 60),
    ] {
        let first = family.build(size).unwrap();
        let race = || {
            let mut problem = first.clone();
            let mut solver = Solver::new(first.clone(), Settings::default()).unwrap();
            let cold = follow(first.q(), |q| {
                problem.set_q(q).unwrap();
                vlcp::solve(&problem, &Settings::default()).unwrap()
            });
            let warm = follow(first.q(), |q| {
                solver.update_q(q).unwrap();
                solver.solve().unwrap()
            });
            assert!(
                cold.2
                    .iter()
                    .zip(&warm.2)
                    .all(|(cold, warm)| (cold - warm).abs() < 1e-4)
            );
            (cold.0 / warm.0, cold.1, warm.1)
        };
        let mut races: Vec<_> = (0..5).map(|_| race()).collect();
        races.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (ratio, cold, warm) = races[2];
        println!("| {family}:{size} | {cold:.1} | {warm:.1} | {ratio:.1} |");
    }
}
