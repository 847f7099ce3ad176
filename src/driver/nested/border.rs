//! Runs without the border of N, whose dense rows and columns would hide the
//! mesh from multigrid and from the prediction of the free boundary.
//!
//! With the border's variables fixed at y, the others have a solution x(y). The border's rows are
//! then piecewise linear in y alone. Broyden's method keeps a linear model of them, whose solution
//! is the next y. Each x(y) is found from the last, so all rounds together cost a few cold solves.

use std::ops::{ControlFlow, Range};

use super::inner::{Depth, Planner, Scope, solve_reduced, take_over};
use crate::driver::ledger::Ledger;
use crate::driver::monitor::Monitor;
use crate::driver::prepared::Workspace;
use crate::driver::request::Request;
use crate::driver::settings::Settings;
use crate::methods::Flow;
use crate::presolve::{Reduction, Variant};
use crate::problem::Problem;
use crate::sparse::is_expander;
use crate::status::Status;

/// Broyden's method takes up to 2k rounds on a linear problem in k variables. So many more are
/// allowed for the changes of the active set.
const FURTHER_ROUNDS: usize = 16;
/// An update leaves at least this share of the model's slope along the step, as in Powell's
/// damping. The slacks may be flat where all other variables are on their bounds.
const LEAST_SLOPE: f64 = 0.1;
/// The first model may be wrong by the condition number of the mesh. So its first steps are cut to
/// this share, one variable at a time, and measure the true slopes.
const PROBE: f64 = 1e-6;
/// Extrapolating by more than this times the last step would magnify the errors of the solutions.
const FARTHEST_EXTRAPOLATION: f64 = 2.0;

/// Returns whether any problem without the border was solved.
pub(in crate::driver) fn without_border(
    monitor: &mut Monitor<'_>,
    workspace: &mut Workspace,
    planner: Planner,
) -> Flow<bool> {
    let problem = monitor.problem;
    let diagnosis = workspace.diagnosis(problem);
    // Policy iteration eliminates such variables last, and long blocks are not on a mesh anyway.
    if diagnosis.pattern.has_long_blocks || diagnosis.is_directed(problem) {
        return Ok(false);
    }
    let variables = diagnosis.pattern.border(problem).to_vec();
    if variables.is_empty() {
        return Ok(false);
    }
    let mut start = monitor.request.start.map(<[f64]>::to_vec);
    let mut first = start.clone().unwrap_or_else(|| problem.nearest_to_zero());
    problem.clamp(&mut first);
    // The hubs of a network hide no mesh, so the rounds would gain nothing.
    let has_mesh = |reduction: &Reduction| {
        let rest = reduction.problem();
        !is_expander(rest.rows(), |i| rest.block(i))
    };
    let find = || Reduction::fixing(problem, |i| !variables.contains(&i), &first).filter(has_mesh);
    let Some(reduced) = workspace
        .without_border
        .get((problem, start.is_some()), find)
    else {
        return Ok(false);
    };
    let y: Vec<f64> = variables.iter().map(|&i| first[i]).collect();
    if reduced
        .reduction
        .move_fixed(problem, &variables, &y)
        .is_none()
    {
        return Ok(false);
    }
    let scope = Scope {
        sets_border_aside: false,
        depth: Depth::Steps,
        ..Scope::WHOLE
    };
    let mut model = Model::new(problem, &variables);
    let mut before = None;

    for round in 0..2 * variables.len() + FURTHER_ROUNDS {
        let mut found = solve_reduced(
            monitor,
            (reduced, Variant::WithoutBorder),
            start.as_deref(),
            (planner, scope),
        );
        found.certificate = None;
        start = found
            .point
            .clone()
            .map(|(x, _)| x)
            .filter(|_| found.status == Status::Solved);
        take_over(monitor, found)?;
        let Some(x) = &start else {
            return Ok(round > 0);
        };
        let Some(y) = model.next(x, planner) else {
            break;
        };
        if reduced
            .reduction
            .move_fixed(problem, &variables, &y)
            .is_none()
        {
            break;
        }
        let predicted = before.and_then(|before: Vec<f64>| extrapolate(&before, x, &variables, &y));
        before = start.clone();
        start = predicted.or(start);
    }
    Ok(true)
}

/// The point on the line through the last two solutions whose border is nearest to `y`, unless it
/// lies far outside them. While the active set stays, that is x(y) if the border is one variable,
/// and it meets the border's rows as exactly as their model does.
fn extrapolate(before: &[f64], last: &[f64], variables: &[usize], y: &[f64]) -> Option<Vec<f64>> {
    let (mut along, mut square) = (0.0, 0.0);
    for (&i, y) in variables.iter().zip(y) {
        along += (y - last[i]) * (last[i] - before[i]);
        square += (last[i] - before[i]).powi(2);
    }
    let share = along / square;
    let moved = |(last, before): (&f64, &f64)| last + share * (last - before);
    (share.abs() <= FARTHEST_EXTRAPOLATION).then(|| last.iter().zip(before).map(moved).collect())
}

/// The slacks of the border's rows as a linear function of its variables.
struct Model<'a> {
    problem: &'a Problem,
    variables: &'a [usize],
    rows: Vec<usize>,
    /// The derivative, row after row.
    slopes: Vec<f64>,
    /// The last y, and its slacks.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The variables whose slopes have yet to be measured.
    unprobed: Range<usize>,
}

impl<'a> Model<'a> {
    /// Begins with the Schur complement `D − C A⁻¹ B`, where A is taken for its diagonal.
    fn new(problem: &'a Problem, variables: &'a [usize]) -> Self {
        let matrix = problem.rows();
        let rows: Vec<usize> = variables.iter().flat_map(|&i| problem.block(i)).collect();
        let response = |c: usize, i: usize| {
            let j = problem.block(c).start;
            let response = if variables.contains(&c) {
                f64::from(c == i)
            } else {
                -matrix.entry(j, i) / matrix.entry(j, c)
            };
            if response.is_finite() { response } else { 0.0 }
        };
        let slope = |j: usize, i: usize| matrix.fold(j, 0.0, |sum, c, v| sum + v * response(c, i));
        let slopes = rows
            .iter()
            .flat_map(|&j| variables.iter().map(move |&i| slope(j, i)))
            .collect();
        Self {
            problem,
            variables,
            rows,
            slopes,
            last: None,
            unprobed: 0..variables.len(),
        }
    }

    /// Takes in the solution `x` for the last y, and returns the next y.
    fn next(&mut self, x: &[f64], planner: Planner) -> Option<Vec<f64>> {
        let problem = self.problem;
        let of_border = |values: &[f64]| {
            self.variables
                .iter()
                .map(|&i| values[i])
                .collect::<Vec<_>>()
        };
        let y = of_border(x);
        let slacks: Vec<f64> = self
            .rows
            .iter()
            .map(|&j| problem.rows().dot(j, x) + problem.q()[j])
            .collect();
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        if let Some((old_y, old_slacks)) = self.last.replace((y.clone(), slacks.clone())) {
            let step: Vec<f64> = y.iter().zip(old_y).map(|(new, old)| new - old).collect();
            let predicted: Vec<f64> = self
                .slopes
                .chunks_exact(y.len())
                .map(|row| product(row, &step))
                .collect();
            let actual: Vec<f64> = slacks
                .iter()
                .zip(old_slacks)
                .map(|(new, old)| new - old)
                .collect();
            let ratio = product(&actual, &predicted) / product(&predicted, &predicted);
            let damping = if ratio.abs() < LEAST_SLOPE {
                (1.0 - LEAST_SLOPE) / (1.0 - ratio)
            } else {
                1.0
            };
            for (k, row) in self.slopes.chunks_exact_mut(y.len()).enumerate() {
                let miss = damping * (actual[k] - predicted[k]) / product(&step, &step);
                row.iter_mut()
                    .zip(&step)
                    .for_each(|(slope, step)| *slope += miss * step);
            }
        }
        // The model is solved for the step, so that its rounding is small beside that.
        let [lower, upper] = [problem.lower(), problem.upper()].map(of_border);
        let from_y = |bounds: &[f64]| {
            bounds
                .iter()
                .zip(&y)
                .map(|(bound, y)| bound - y)
                .collect::<Vec<_>>()
        };
        let (least, most) = (from_y(&lower), from_y(&upper));
        let sizes: Vec<usize> = self
            .variables
            .iter()
            .map(|&i| problem.block(i).len())
            .collect();
        let linear = Problem::dense(&self.slopes, slacks, &sizes)
            .ok()?
            .with_bounds(&least, &most)
            .ok()?;
        let mut step = solve_small(&linear, planner)?;
        if let Some(probed) = self.unprobed.find(|&k| step[k] != 0.0) {
            step.iter_mut()
                .enumerate()
                .for_each(|(k, step)| *step *= if k == probed { PROBE } else { 0.0 });
        }
        let moved = |k: usize| match step[k] {
            step if step == least[k] => lower[k],
            step if step == most[k] => upper[k],
            step => (y[k] + step).clamp(lower[k], upper[k]),
        };
        Some((0..y.len()).map(moved).collect())
    }
}

/// Solves a problem of a few variables, outside the limits and the report of the run.
fn solve_small(problem: &Problem, planner: Planner) -> Option<Vec<f64>> {
    let settings = Settings::default();
    let mut callback = |_: &_| ControlFlow::Continue(());
    let mut ledger = Ledger::new(&settings);
    let mut monitor = Monitor::new(
        problem,
        &settings,
        Request::new(None),
        &mut callback,
        &mut ledger,
    );
    let status = planner(&mut monitor, &mut Workspace::default(), Scope::WHOLE);
    monitor
        .best()
        .map(|(x, _)| x.to_vec())
        .filter(|_| status == Status::Solved)
}
