//! Follows the path `H(x, μ) = 0` of the entropy smoothing from the size of the data towards μ = 0.

use super::active_set::{Choice, Effort};
use super::stage::{Stage, Tools};
use crate::parallel;
use crate::problem::Problem;
use crate::smoothing::Entropy;
use crate::solver::monitor::Flow;
use crate::solver::report::Strategy;

const MOST_STEPS: usize = 60;

/// The path is given up after this many steps in a row that leave μ as it is.
const MOST_SHORT_STEPS: usize = 6;

/// A point is near the path if the root mean square of H is at most this many times μ.
const WIDTH: f64 = 0.4;

/// Slacks are multiplied by this power of the compliance, which puts them halfway to the size of x.
const GAIN_POWER: f64 = 0.55;

/// The finish is tried once at most this share of the blocks changes its least entry.
const SETTLED: f64 = 0.005;

/// The cuts in μ that a prediction tries, boldest first.
const CUTS: [f64; 6] = [0.03, 0.1, 0.2, 0.35, 0.5, 0.75];

/// A point with its slacks times the gain.
#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    slack: Vec<f64>,
}

impl Point {
    fn set_slack(&mut self, problem: &Problem, gain: f64, offset: f64) {
        let (rows, x) = (problem.rows(), &self.x);
        parallel::fill(&mut self.slack, |j| gain * (rows.dot(j, x) + offset * problem.q()[j]));
    }

    /// `self = from − length · newton + drop · tangent`.
    fn predict(&mut self, from: &Self, length: f64, newton: &Self, drop: f64, tangent: &Self) {
        parallel::fill(&mut self.x, |i| from.x[i] - length * newton.x[i] + drop * tangent.x[i]);
        parallel::fill(&mut self.slack, |j| from.slack[j] - length * newton.slack[j] + drop * tangent.slack[j]);
    }
}

/// Each factorisation gives the Newton step and the tangent dx/dμ, and the smallest μ whose predicted
/// point is near the path is taken. Without a `compliance` the matrix is singular, and a proximal
/// term that falls with μ holds the steps.
pub(super) fn follow(stage: &mut Stage<'_, '_>, tools: &mut Tools, compliance: Option<f64>) -> Flow {
    let problem = stage.problem;
    stage.credit = Some(Strategy::Entropy);
    let (n, m) = (problem.variables(), problem.row_count());
    let mut point = Point { x: stage.frame.point(problem, None), slack: vec![0.0; m] };
    let (mut newton, mut tangent, mut trial) = (point.clone(), point.clone(), point.clone());
    let (mut entropy, mut guess) = (Entropy::default(), vec![Choice::NONE; n]);
    let gain = compliance.map_or(1.0, |compliance| compliance.powf(GAIN_POWER));
    point.set_slack(problem, gain, 1.0);
    let width = WIDTH * (n as f64).sqrt();
    let mut mu = entropy.evaluate(problem, &point.x, &point.slack, 1e-9) / width;
    let (first_mu, mut finish_below, mut short) = (mu, f64::INFINITY, 0);
    for _ in 0..MOST_STEPS {
        stage.monitor.begin_iteration()?;
        point.set_slack(problem, gain, 1.0);
        let norm = entropy.evaluate(problem, &point.x, &point.slack, mu);
        entropy.weights.iter_mut().for_each(|weight| *weight *= gain);
        let proximal = (compliance.map_or(0.1, |compliance| 1e-3 / compliance) * mu / first_mu).max(1e-13);
        let solved = tools.newton.factor(stage, &entropy.own, &entropy.weights, proximal).and_then(|()| {
            tools.newton.solve(stage, &entropy.value, &mut newton.x, 1e-3)?;
            tools.newton.solve(stage, &entropy.slope, &mut tangent.x, 1e-3)
        });
        if solved.is_err() {
            return stage.monitor.poll();
        }
        newton.set_slack(problem, gain, 0.0);
        tangent.set_slack(problem, gain, 0.0);
        let cut = CUTS.into_iter().find(|cut| {
            trial.predict(&point, 1.0, &newton, (1.0 - cut) * mu, &tangent);
            entropy.evaluate(problem, &trial.x, &trial.slack, cut * mu) <= width * cut * mu
        });
        let mut lengths = (0..20).map(|k| 0.5f64.powi(k));
        let length = cut.map(|_| 1.0).or_else(|| {
            lengths.find(|&length| {
                trial.predict(&point, length, &newton, 0.0, &tangent);
                entropy.evaluate(problem, &trial.x, &trial.slack, mu) <= (1.0 - 1e-3 * length) * norm
            })
        });
        let Some(length) = length else { return Ok(()) };
        std::mem::swap(&mut point, &mut trial);
        mu *= cut.unwrap_or(1.0);
        stage.step_to(&point.x, Strategy::Entropy, mu, length)?;

        let changes = update_guess(problem, &point, &mut guess);
        if changes as f64 <= SETTLED * n as f64 && mu < finish_below && cut.is_some() {
            trial.x.copy_from_slice(&point.x);
            tools.active_set.run(stage, &mut trial.x, Some(&guess), Effort::Finish)?;
            finish_below = 0.03 * mu;
        }
        short = if cut.is_some() { 0 } else { short + 1 };
        if short == MOST_SHORT_STEPS || mu < 1e-14 * first_mu {
            break;
        }
    }
    Ok(())
}

/// Sets `guess` to the least entry of each block and counts the changes.
fn update_guess(problem: &Problem, point: &Point, guess: &mut [Choice]) -> usize {
    let mut changes = 0;
    for (i, guess) in guess.iter_mut().enumerate() {
        let block = problem.block(i);
        let row =
            block.clone().fold(block.start, |least, j| if point.slack[j] < point.slack[least] { j } else { least });
        let new = match point.slack[row] {
            slack if point.x[i] - problem.lower()[i] <= slack => Choice::LOWER,
            slack if point.x[i] - problem.upper()[i] >= slack => Choice::UPPER,
            _ => Choice::of_row(row),
        };
        changes += usize::from(std::mem::replace(guess, new) != new);
    }
    changes
}
