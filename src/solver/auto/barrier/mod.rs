//! Continuation with barrier weights: Mehrotra's predictor and corrector with a proximal term.
//!
//! Barrier weights fall like 1/slack where entropy weights fall exponentially, so the Jacobian
//! stays regular on monotone problems that have no interior or many solutions.

mod point;

use super::active_set::{Choice, Effort, finish_on_face};
use super::newton::Newton;
use super::stage::{Stage, Tools};
use crate::linalg::LinalgError;
use crate::problem::max_abs;
use crate::solver::monitor::Flow;
use crate::solver::report::Strategy;
use point::{Equations, Point};

const MOST_STEPS: usize = 300;

/// The path is given up after this many steps in a row without clear progress.
const MOST_IDLE_STEPS: usize = 20;

/// The first proximal weight. It rises when a system cannot be solved.
const PROXIMAL: f64 = 1e-10;

/// The share of the longest possible step that is taken.
const TO_BOUNDARY: f64 = 0.995;

/// The most centring corrections in a step.
const CORRECTIONS: usize = 2;

/// The finish is tried once at most this share of the guesses changes.
const SETTLED: f64 = 0.002;

/// Where the path begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Start {
    /// At the size that a regularised solve suggests, and the matrix's compliance if it has one.
    Near(Option<f64>),
    /// The same, tied to the origin by a proximal term that falls with μ, for P0 matrices whose path is unbounded.
    Tethered,
    /// Far out, which is slower and safer.
    Far,
}

struct Path {
    point: Point,
    step: Point,
    spare: Point,
    equations: Equations,
    /// The wanted change of each pair's product.
    change: Vec<f64>,
    /// The proximal weight is `tether · μ`, and at least `floor`.
    proximal: f64,
    tether: f64,
    floor: f64,
    anchor: Vec<f64>,
    /// What the last predictor took to be active, and how many of those guesses were new.
    guess: Vec<Choice>,
    changes: usize,
}

pub(super) fn follow(stage: &mut Stage<'_, '_>, tools: &mut Tools, start: Start) -> Flow {
    let problem = stage.problem;
    stage.credit = Some(Strategy::Barrier);
    let point = first_point(stage, &mut tools.newton, start);
    let zero = Point { x: vec![0.0; point.x.len()], pairs: vec![Default::default(); point.pairs.len()] };
    let change = vec![0.0; point.pairs.len()];
    let mut path = Path {
        point,
        step: zero.clone(),
        spare: zero,
        equations: Equations::default(),
        change,
        proximal: 0.0,
        floor: PROXIMAL,
        tether: 0.0,
        anchor: stage.frame.point(problem, None),
        guess: vec![Choice::NONE; problem.variables()],
        changes: 0,
    };
    let mut x = path.point.x.clone();
    let first_mu = path.point.mean_product(0.0, &path.step);
    path.tether = f64::from(start == Start::Tethered) / first_mu.max(1e-300);
    let (mut finish_below, mut least, mut idle) = (f64::INFINITY, f64::INFINITY, 0);
    for _ in 0..MOST_STEPS {
        stage.monitor.begin_iteration()?;
        while path.find_step(stage, &mut tools.newton).is_err() {
            stage.monitor.poll()?;
            path.floor *= 100.0;
            if path.floor > 1e-3 {
                return Ok(());
            }
        }
        let length = (TO_BOUNDARY * path.point.longest_step(&path.step)).min(1.0);
        path.point.advance(length, &path.step);
        let mu = path.point.mean_product(0.0, &path.step);
        x.copy_from_slice(&path.point.x);
        x.iter_mut().zip(&path.guess).enumerate().for_each(|(i, (x, guess))| guess.snap(problem, i, x));
        stage.step_to(&x, Strategy::Barrier, mu, length)?;

        let infeasibility = (1.0 - length) * max_abs(&path.equations.residual);
        let settled = path.changes as f64 <= SETTLED * x.len() as f64 && (length == 1.0 || mu < 0.03 * first_mu);
        if (settled || mu < 1e-12 * first_mu) && mu < finish_below {
            x.copy_from_slice(&path.point.x);
            tools.active_set.run(stage, &mut x, Some(&path.guess), Effort::Finish)?;
            finish_below = 0.01 * mu;
            stage.submit(&path.point.x, Strategy::Barrier)?;
        }
        // The proximal term keeps the factorisation stable, and gives way once it holds the point back.
        if path.proximal * max_abs(&path.step.x) > 0.1 * max_abs(&path.equations.residual).max(mu / max_abs(&x)) {
            path.floor = (0.1 * path.floor).max(1e-14);
        }
        let merit = mu + infeasibility;
        (least, idle) = if merit < 0.9 * least { (merit, 0) } else { (least, idle + 1) };
        if idle == MOST_IDLE_STEPS || !(1e-30 * first_mu..1e12 * first_mu).contains(&mu) {
            break;
        }
    }
    stage.submit(&path.point.x, Strategy::Barrier)?;
    let mu = path.point.mean_product(0.0, &path.step);
    if mu < 1e-6 * first_mu { finish_on_face(stage, &path.point.x, mu.sqrt().max(1e-11 * max_abs(&x))) } else { Ok(()) }
}

/// Solves `(N̄ + I) x = −q̄` for the mean row of each block, and moves inside by the size of the violations.
fn first_point(stage: &mut Stage<'_, '_>, newton: &mut Newton, start: Start) -> Point {
    let problem = stage.problem;
    let (n, mut x) = (problem.variables(), stage.frame.point(problem, None));
    let (mut slack, mut step) = (vec![0.0; problem.row_count()], vec![0.0; n]);
    problem.slack_into(&x, &mut slack);
    let own: Vec<f64> = (0..n).map(|i| problem.block(i).len() as f64).collect();
    let rhs: Vec<f64> = (0..n).map(|i| -slack[problem.block(i)].iter().sum::<f64>()).collect();
    if newton
        .factor(stage, &own, &vec![1.0; slack.len()], 0.0)
        .and_then(|()| newton.solve(stage, &rhs, &mut step, 1e-3))
        .is_err()
    {
        step.fill(0.0);
    }
    let mean = step.iter().map(|step| step * step).sum::<f64>() / n as f64;
    let size = mean.sqrt().max(1.0) * if start == Start::Far { 1e3 } else { 1.0 };
    x.iter_mut().zip(step).for_each(|(x, step)| *x += step);
    Point::inside(
        problem,
        &x,
        size * if let Start::Near(Some(compliance)) = start { compliance.sqrt() } else { 1.0 },
        size,
    )
}

impl Path {
    /// One factorisation serves the predictor, the corrector and Gondzio's centring corrections.
    fn find_step(&mut self, stage: &mut Stage<'_, '_>, newton: &mut Newton) -> Result<(), LinalgError> {
        self.point.linearise(stage.problem, &mut self.equations);
        let mu = self.point.mean_product(0.0, &self.step);
        self.proximal = self.floor.max(self.tether * mu);
        newton.factor(stage, &self.equations.own, &self.equations.weights, self.proximal)?;
        self.change.iter_mut().zip(&self.point.pairs).for_each(|(change, pair)| *change = -pair.product());
        self.solve(stage, newton)?;
        self.changes = self.point.update_guess(stage.problem, &self.step, &mut self.guess);
        let reach = self.point.longest_step(&self.step).min(1.0);
        if mu == 0.0 {
            return Ok(());
        }
        let target = mu * (self.point.mean_product(reach, &self.step) / mu).powi(3).clamp(1e-6, 1.0);
        self.point.pull_towards(stage.problem, &self.anchor, self.tether * target, &mut self.equations);
        let curvature = if reach < 0.1 { reach } else { 1.0 };
        self.change
            .iter_mut()
            .zip(&self.step.pairs)
            .for_each(|(change, step)| *change += target - curvature * step.product());
        self.solve(stage, newton)?;
        for _ in 0..CORRECTIONS {
            let reach = self.point.longest_step(&self.step);
            if reach > 0.9 {
                break;
            }
            let aim = (1.5 * reach + 0.2).min(1.0);
            for ((change, pair), step) in self.change.iter_mut().zip(&self.point.pairs).zip(&self.step.pairs) {
                let product = pair.moved(aim, *step).product();
                *change += (product.clamp(0.1 * target, 10.0 * target) - product).max(-10.0 * target);
            }
            std::mem::swap(&mut self.step, &mut self.spare);
            if self.solve(stage, newton).is_err() || self.point.longest_step(&self.step) < 1.01 * reach {
                std::mem::swap(&mut self.step, &mut self.spare);
                break;
            }
        }
        Ok(())
    }

    fn solve(&mut self, stage: &mut Stage<'_, '_>, newton: &mut Newton) -> Result<(), LinalgError> {
        self.point.write_rhs(stage.problem, &self.change, &mut self.equations);
        newton.solve(stage, &self.equations.rhs, &mut self.step.x, 1e-8)?;
        self.point.complete(stage.problem, &self.change, &self.equations, self.proximal, &mut self.step);
        Ok(())
    }
}
