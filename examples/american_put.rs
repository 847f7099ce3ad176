//! Steps an American put back through time with warm starts, and checks it against a binomial tree.

use vlcp::models::AmericanPut;
use vlcp::{Active, Settings, Solver, Status};

const YEARS: f64 = 1.0;
const STEPS: usize = 1000;

/// The value at the money by the tree of Cox, Ross and Rubinstein.
fn binomial(put: &AmericanPut, steps: usize) -> f64 {
    let step = YEARS / steps as f64;
    let (up, growth) = (
        (put.volatility * step.sqrt()).exp(),
        (put.rate * step).exp(),
    );
    let chance = (growth - up.recip()) / (up - up.recip());
    let payoff =
        |level: usize, ups: usize| put.strike * (1.0 - up.powi(2 * ups as i32 - level as i32));
    let mut values: Vec<f64> = (0..=steps).map(|ups| payoff(steps, ups).max(0.0)).collect();
    for level in (0..steps).rev() {
        for ups in 0..=level {
            values[ups] = ((chance * values[ups + 1] + (1.0 - chance) * values[ups]) / growth)
                .max(payoff(level, ups));
        }
    }
    values[0]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let put = AmericanPut::new(2000);
    let mut solver = Solver::new(put.last_step(YEARS / STEPS as f64)?, Settings::default())?;
    let mut solution = solver.solve()?;
    let mut systems = solution.report.factorizations;
    for _ in 1..STEPS {
        solver.update_q(&solution.x.iter().map(|value| -value).collect::<Vec<_>>())?;
        solution = solver.solve()?;
        assert_eq!(solution.status, Status::Solved);
        systems += solution.report.factorizations;
    }
    let (value, tree) = (solution.x[put.points / 4], binomial(&put, 2000));
    let exercised = solution
        .active
        .iter()
        .take_while(|&&active| active == Active::Lower)
        .count();
    println!("value at the money {value:.4}, binomial tree {tree:.4}");
    println!(
        "exercise below a price of {:.1}; {systems} linear systems in {STEPS} steps",
        put.prices()[exercised]
    );
    assert!((value - tree).abs() < 5e-3);
    Ok(())
}
