//! An HJB equation: steer a noisy particle out of (0, 1) in the least expected time.
//!
//! With speed ±1 the time T solves `max over u of (−σ²/2 T″ − u T′ − 1) = 0`. For the value
//! `x = −T` that is a least slack of 0, with one row for each control and no bounds.

use vlcp::sprs::TriMat;
use vlcp::{Active, Problem, Settings, Status};

const POINTS: usize = 9999;
const DIFFUSION: f64 = 0.1;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let density = (POINTS + 1) as f64;
    let control = |speed: f64| {
        let spread = DIFFUSION * density * density;
        let (left, right) = (
            spread + (-speed).max(0.0) * density,
            spread + speed.max(0.0) * density,
        );
        let mut matrix = TriMat::new((POINTS, POINTS));
        (0..POINTS).for_each(|i| matrix.add_triplet(i, i, left + right));
        for i in 1..POINTS {
            matrix.add_triplet(i, i - 1, -left);
            matrix.add_triplet(i - 1, i, -right);
        }
        (matrix.to_csr::<usize>(), vec![1.0; POINTS])
    };
    let problem = Problem::stacked(vec![control(-1.0), control(1.0)])?;
    let problem = problem.with_bounds(&[f64::NEG_INFINITY; POINTS], &[f64::INFINITY; POINTS])?;
    let solution = vlcp::solve(&problem, &Settings::default())?;
    assert_eq!(solution.status, Status::Solved);

    let (time, exact) = (
        -solution.x[POINTS / 2],
        0.5 - DIFFUSION * (1.0 - (-0.5 / DIFFUSION).exp()),
    );
    let turn = solution
        .active
        .iter()
        .take_while(|&&active| active == Active::Row(0))
        .count() as f64
        / density;
    println!(
        "expected time from the middle {time:.5}, exactly {exact:.5}; steer left below {turn:.3}"
    );
    assert!((time - exact).abs() < 1e-3 && (turn - 0.5).abs() < 1e-3);
    Ok(())
}
