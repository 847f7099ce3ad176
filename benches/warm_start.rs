//! 200 time steps of an American put: one `Solver` with warm starts against 200 cold solves.

use std::time::Instant;

use vlcp::models::AmericanPut;
use vlcp::{Settings, Solution, Solver, Status};

const STEPS: usize = 200;

/// The seconds, the linear systems for each step, and the last values.
fn march(first_q: &[f64], mut step: impl FnMut(&[f64]) -> Solution) -> (f64, f64, Vec<f64>) {
    let (began, mut q, mut systems) = (Instant::now(), first_q.to_vec(), 0);
    for _ in 0..STEPS {
        let solution = step(&q);
        assert_eq!(solution.status, Status::Solved);
        systems += solution.report.iterations;
        q.iter_mut()
            .zip(&solution.x)
            .for_each(|(q, value)| *q = -value);
    }
    (
        began.elapsed().as_secs_f64(),
        systems as f64 / STEPS as f64,
        q,
    )
}

fn main() {
    println!(
        "{:>7} {:>9} {:>8} {:>9} {:>8} {:>8}",
        "points", "cold s", "systems", "warm s", "systems", "speed-up"
    );
    for points in [1000, 4000, 20_000] {
        let first = AmericanPut::new(points)
            .last_step(1.0 / STEPS as f64)
            .unwrap();
        let race = || {
            let (mut problem, mut solver) = (
                first.clone(),
                Solver::new(first.clone(), Settings::default()).unwrap(),
            );
            let cold = march(first.q(), |q| {
                problem.set_q(q).unwrap();
                vlcp::solve(&problem, &Settings::default()).unwrap()
            });
            let warm = march(first.q(), |q| {
                solver.update_q(q).unwrap();
                solver.solve().unwrap()
            });
            assert!(
                cold.2
                    .iter()
                    .zip(&warm.2)
                    .all(|(cold, warm)| (cold - warm).abs() < 1e-4)
            );
            (cold.0 / warm.0, cold, warm)
        };
        let mut races: Vec<_> = (0..5).map(|_| race()).collect();
        races.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (ratio, cold, warm) = &races[2];
        println!(
            "{points:>7} {:>9.4} {:>8.2} {:>9.4} {:>8.2} {ratio:>7.1}x",
            cold.0, cold.1, warm.0, warm.1
        );
    }
}
